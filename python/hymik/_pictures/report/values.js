// Decoding, formatting and colours. Labels reach the page through textContent alone.

const byId = (id) => document.getElementById(id);
const clamp = (x, low, high) => Math.min(Math.max(x, low), high);

function unpack(text, Type) {
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = binary.charCodeAt(i);
  return new Type(bytes.buffer);
}

// Undoes `decimals` of packing.py.
function unpackDecimals({ count, digits, least, steps }) {
  const bytes = atob(steps);
  const values = new Float32Array(count);
  const first = 10 ** (digits - 1);
  const powers = Float64Array.from({ length: 80 }, (_, k) => 10 ** (k + least) / first);
  for (let i = 0, at = 0, rank = 0; i < count; i++) {
    let step = 0;
    for (let weight = 1, byte = 128; byte > 127; weight *= 128) {
      byte = bytes.charCodeAt(at++);
      step += (byte & 127) * weight;
    }
    rank += step % 2 ? -(step + 1) / 2 : step / 2;
    const place = Math.abs(rank) - 2;
    const power = Math.floor(place / (9 * first));
    if (place >= 0) values[i] = Math.sign(rank) * (first + place - 9 * first * power) * powers[power];
    else if (rank) values[i] = NaN;
  }
  return values;
}

const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([name, value]) => [name, change(value)]));
const unpackSeries = (arrays) => mapValues(arrays, unpackDecimals);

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
  return size >= 10 ** (digits - 1) ? `${Number(x.toPrecision(digits))}` : x.toPrecision(digits);
}

const formatCount = (x) => (Number.isNaN(x) ? "–" : `${Math.round(x)}`);

function formatTick(x) {
  const short = Number(x.toPrecision(10));
  return x !== 0 && (Math.abs(x) < 1e-3 || Math.abs(x) >= 1e7) ? short.toExponential() : `${short}`;
}

function formatProbability(p) {
  if (Number.isNaN(p)) return "–";
  return p > 0.99 ? ">\u00a00.99" : p < 0.01 ? "<\u00a00.01" : p.toFixed(2);
}

const channelsOf = (hex) => [1, 3, 5].map((i) => parseInt(hex.slice(i, i + 2), 16));

// A function from a place in [0, 1] to a colour between the stops.
function ramp(stops, missing) {
  const channels = stops.map(channelsOf);
  const table = Array.from({ length: 255 }, (_, i) => {
    const place = (i / 254) * (stops.length - 1);
    const k = Math.min(Math.floor(place), stops.length - 2);
    const mixed = channels[k].map((c, j) => Math.round(c + (place - k) * (channels[k + 1][j] - c)));
    return `#${mixed.map((c) => c.toString(16).padStart(2, "0")).join("")}`;
  });
  return (place) => (Number.isNaN(place) ? missing : table[Math.round(254 * clamp(place, 0, 1))]);
}

// The colours of risks or effects, which are neutral at the scale's centre.
function diverging({ scale, below, above, ticks }, { palette, missing }) {
  const { forward } = LINKS[scale.link];
  const centre = forward(scale.centre);
  return {
    caption: scale.relative ? scale.name : `${scale.name}, centred on the overall level`,
    stops: palette.risk,
    colour: ramp(palette.risk, missing),
    ticks,
    place(value) {
      const away = forward(value) - centre;
      return 0.5 + away / (2 * (away < 0 ? below : above));
    },
  };
}

function formatInterval(series, i, digits) {
  return `${formatNumber(series.low[i], digits)} to ${formatNumber(series.high[i], digits)}`;
}

function formatEstimate(series, i, digits) {
  if (Number.isNaN(series.median[i])) return "No estimate";
  const interval = series.low ? ` (95% interval ${formatInterval(series, i, digits)})` : "";
  return formatNumber(series.median[i], digits) + interval;
}

function element(parent, tag, text = "", className = "") {
  const made = parent.appendChild(document.createElement(tag));
  if (className) made.className = className;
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

// `describe` takes a pixel of the node, from its top left corner.
function explain(node, describe, onPick) {
  const pixel = (event) => {
    const box = node.getBoundingClientRect();
    return [event.clientX - box.left, event.clientY - box.top];
  };
  node.onpointermove = (event) => showTooltip(event, describe(...pixel(event)));
  node.onpointerleave = (event) => showTooltip(event, "");
  if (onPick) node.onclick = (event) => onPick(...pixel(event));
}

const ruler = document.createElement("canvas").getContext("2d");
ruler.font = `11px ${getComputedStyle(document.body).fontFamily}`;
const widthOf = (text) => ruler.measureText(text).width;
const widest = (texts) => texts.reduce((most, text) => Math.max(most, widthOf(text)), 0);

// A label that must fit a drawing. Its tooltip has the whole of it.
function shortened(text, room) {
  if (widthOf(text) <= room) return text;
  const letters = [...text].slice(0, 80);
  while (letters.length > 1 && widthOf(`${letters.join("")}…`) > room) letters.pop();
  return `${letters.join("")}…`;
}
