// The arrays that packing.py has written as text.

async function inflated(text) {
  const characters = atob(text);
  const bytes = new Uint8Array(characters.length);
  for (let at = 0; at < bytes.length; at++) bytes[at] = characters.charCodeAt(at);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Response(stream).arrayBuffer();
}

async function unpackedIntegers(text) {
  const bytes = new Uint8Array(await inflated(text));
  const count = bytes.length / 4;
  const words = new Int32Array(count);
  let slope = 0;
  let word = 0;
  for (let at = 0; at < count; at++) {
    const secondDifference =
      bytes[at] | (bytes[count + at] << 8) | (bytes[2 * count + at] << 16) | (bytes[3 * count + at] << 24);
    slope = (slope + secondDifference) | 0; // "| 0" wraps around at 32 bits
    word = (word + slope) | 0;
    words[at] = word;
  }
  return words;
}

async function unpackedLabels(text) {
  return new Float64Array(await inflated(text));
}

const floatBits = new DataView(new ArrayBuffer(8));

/** The float whose upper 32 bits are `word`. */
function floatOf(word) {
  floatBits.setInt32(0, word);
  return floatBits.getFloat64(0);
}
