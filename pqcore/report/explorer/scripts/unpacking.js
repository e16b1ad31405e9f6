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

const NUMBERS_IN_A_DECADE = 900000;
const LOWEST_EXPONENT = -324;
const WORD_OF_INFINITY = 2 ** 31 - 2;
const WORD_OF_NAN = 2 ** 31 - 1;

/** The number of six digits that `word` stands for. */
function floatOf(word) {
  if (word === 0) return 0;
  if (word === WORD_OF_NAN) return NaN;
  if (Math.abs(word) === WORD_OF_INFINITY) return Math.sign(word) * Infinity;
  const rank = Math.abs(word) - 1;
  const digits = 100000 + (rank % NUMBERS_IN_A_DECADE);
  const exponent = LOWEST_EXPONENT + Math.floor(rank / NUMBERS_IN_A_DECADE);
  return Math.sign(word) * Number(`${digits}e${exponent - 5}`);
}
