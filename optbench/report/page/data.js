// Unpacks what payload.py packed. A run is known by its position.

async function unpacked(id) {
  const text = atob(document.getElementById(id).textContent);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

function interleaved(planes) {
  const count = planes.length / 4;
  const bytes = new Uint8Array(planes.length);
  for (let plane = 0; plane < 4; plane++)
    for (let i = 0; i < count; i++) bytes[4 * i + plane] = planes[plane * count + i];
  return new Float32Array(bytes.buffer);
}

const data = JSON.parse(new TextDecoder().decode(await unpacked("packed-tables")));
const floats = interleaved(await unpacked("packed-curves"));
const starts = [0];
for (const length of data.lengths) starts.push(starts.at(-1) + length);
const allRuns = data.ids.map((_, run) => run);

const decoded = (column, row) => column.levels[column.codes[row]];
const field = (name, run) =>
  name in data.texts ? decoded(data.texts[name], run) : data.numbers[name][run];

// As stored: counts as they are, everything else as log10 of its size.
function slice(name, run) {
  const offset = data.series.indexOf(name) * starts.at(-1);
  return floats.subarray(offset + starts[run], offset + starts[run + 1]);
}

// Without constraints, the KKT residual is the gradient's norm.
const storedName = (name, run) => (name === "kkt" && slice(name, run).every(Number.isNaN) ? "grad_norm" : name);
const stored = (name, run) => slice(storedName(name, run), run);

function groupBy(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(item);
  }
  return groups;
}

// Text always goes in as a text node, never as markup.
function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

const byId = (id) => document.getElementById(id);
