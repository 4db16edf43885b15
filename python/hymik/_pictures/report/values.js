// Decoding, formatting and colours. Labels reach the page through textContent alone.

const byId = (id) => document.getElementById(id);
const clamp = (x, low, high) => Math.min(Math.max(x, low), high);

function unpack(text, Type) {
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = binary.charCodeAt(i);
  return new Type(bytes.buffer);
}

const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([name, value]) => [name, change(value)]));
const unpackFloats = (arrays) => mapValues(arrays, (text) => unpack(text, Float32Array));

const LINKS = {
  log: { forward: Math.log, inverse: Math.exp },
  logit: { forward: (p) => Math.log(p / (1 - p)), inverse: (x) => 1 / (1 + Math.exp(-x)) },
  identity: { forward: (x) => x, inverse: (x) => x },
};

function formatNumber(x, digits = 3) {
  if (Number.isNaN(x)) return "–";
  if (!Number.isFinite(x)) return x > 0 ? "∞" : "−∞";
  if (x === 0) return "0";
  const size = Math.abs(x);
  if (size < 1e-3 || size >= 1e9) return x.toExponential(digits - 1);
  return size >= 10 ** (digits - 1) ? x.toFixed(0) : x.toPrecision(digits);
}

function formatTick(x) {
  const short = Number(x.toPrecision(10));
  return x !== 0 && (Math.abs(x) < 1e-3 || Math.abs(x) >= 1e7) ? short.toExponential() : `${short}`;
}

function formatProbability(p) {
  if (Number.isNaN(p)) return "–";
  return p > 0.99 ? ">\u00a00.99" : p < 0.01 ? "<\u00a00.01" : p.toFixed(2);
}

// A function from a place in [0, 1] to a colour between the stops.
function ramp(stops, missing) {
  const channels = stops.map((hex) => [1, 3, 5].map((i) => parseInt(hex.slice(i, i + 2), 16)));
  const table = Array.from({ length: 255 }, (_, i) => {
    const place = (i / 254) * (stops.length - 1);
    const k = Math.min(Math.floor(place), stops.length - 2);
    const mixed = channels[k].map((c, j) => Math.round(c + (place - k) * (channels[k + 1][j] - c)));
    return `rgb(${mixed})`;
  });
  return (place) => (Number.isNaN(place) ? missing : table[Math.round(254 * clamp(place, 0, 1))]);
}

function element(parent, tag, text = "") {
  const made = parent.appendChild(document.createElement(tag));
  made.textContent = text;
  return made;
}

function shape(parent, tag, attributes, text = "") {
  const made = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.textContent = text;
  return made;
}

function showTooltip(event, text) {
  const tooltip = byId("tooltip");
  tooltip.hidden = !text;
  if (!text) return;
  tooltip.textContent = text;
  tooltip.style.left = `${clamp(event.clientX + 14, 0, innerWidth - tooltip.offsetWidth - 24)}px`;
  tooltip.style.top = `${clamp(event.clientY + 14, 0, innerHeight - tooltip.offsetHeight)}px`;
}
