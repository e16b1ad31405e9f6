// The numbers that contents.py has packed. Each is followed by a space.

async function unpacked(text) {
  const bytes = Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return Float64Array.from((await new Response(stream).text()).split(" ").slice(0, -1), Number);
}
