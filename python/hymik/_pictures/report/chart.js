// A series with its band and its observations, and the legend of a map.

function evenTicks(low, high, most) {
  const rough = (high - low) / most;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((m) => m * power >= rough);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => (first + i) * step);
}

function axisTicks(low, high, logarithmic, most = 6) {
  if (!logarithmic || high / low < 6) return evenTicks(low, high, most);
  const decades = Math.log10(high / low);
  const multiples = decades < 0.37 * most ? [1, 2, 5] : decades < 0.6 * most ? [1, 3] : [1];
  const ticks = [];
  for (let k = Math.floor(Math.log10(low)); k <= Math.log10(high); k += Math.ceil(decades / (most + 1))) {
    ticks.push(...multiples.map((m) => m * 10 ** k));
  }
  return ticks.filter((tick) => tick >= low && tick <= high);
}

// The stretches of consecutive steps at which `values` is known.
function runsOf(values) {
  const runs = [];
  values.forEach((value, t) => {
    if (Number.isNaN(value)) return;
    if (t === 0 || Number.isNaN(values[t - 1])) runs.push([]);
    runs.at(-1).push(t);
  });
  return runs;
}

// An axis that holds some series' bands and the centre, and stretches by at most a half for the
// observations. It is never so short that noise fills it.
// `place` gives a value's share of the way along it.
function valueAxis(several, scale) {
  const logarithmic = scale.link !== "identity";
  const { forward, inverse } = LINKS[logarithmic ? "log" : "identity"];
  const span = (names, start) =>
    several.flatMap((series) => names.flatMap((name) => Array.from(series[name] ?? [], forward)))
      .filter(Number.isFinite)
      .reduce(([low, high], x) => [Math.min(low, x), Math.max(high, x)], start);
  const ends = [-1, 1].map((side) => LINKS[scale.link].inverse(LINKS[scale.link].forward(scale.centre) + (side * scale.least) / 2));
  const [inner, outer] = span(["low", "median", "high", "fitted"], ends.map(forward));
  const [least, most] = span(["observed"], [inner, outer]);
  const width = outer - inner || 1;
  const low = Math.max(least, inner - width / 2) - width * 0.06;
  const high = Math.min(most, outer + width / 2) + width * 0.06;
  return {
    place: (value) => clamp((forward(value) - low) / (high - low), 0, 1),
    ticks: (count) => axisTicks(inverse(low), inverse(high), logarithmic, count),
  };
}

// As many of the labels as have room under a drawing, and then its column's name.
function labelSteps(svg, { labels, name }, x, floor, width) {
  const room = Math.min(widest(labels), 120);
  const stride = Math.ceil((room + 16) / (x(1) - x(0)));
  for (let t = 0; t < labels.length; t += stride) {
    const text = shortened(labels[t], room);
    if (x(t) < widthOf(text) / 2 || x(t) + widthOf(text) / 2 > width) continue;
    shape(svg, "line", { class: "grid", x1: x(t), x2: x(t), y1: floor, y2: floor + 5 });
    shape(svg, "text", { x: x(t), y: floor + 17, "text-anchor": "middle" }, text);
  }
  const middle = { x: (x(0) + x(labels.length - 1)) / 2, y: floor + 32, "text-anchor": "middle" };
  if (name) shape(svg, "text", middle, shortened(name, width / 2));
}

// Returns a function that moves the chart's cursor to a step.
function drawChart(home, { series, scale, along, describe, onPick, axis, height = 230 }) {
  axis ??= valueAxis([series], scale);
  const ticks = axis.ticks(height < 200 ? 4 : 6);
  const steps = along.labels.length;
  const [width, left, right, top] = [home.clientWidth, widest(ticks.map(formatTick)) + 12, 12, 8];
  const floor = height - (along.name ? 38 : 24);
  const pitch = (width - left - right) / steps;
  const x = (t) => left + (t + 0.5) * pitch;
  const y = (value) => floor - axis.place(value) * (floor - top);
  const point = (values) => (t) => `${x(t).toFixed(1)},${y(values[t]).toFixed(1)}`;

  home.replaceChildren();
  const svg = shape(home, "svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": scale.name });
  const rule = (value, kind) =>
    shape(svg, "line", { class: kind, x1: left, x2: width - right, y1: y(value), y2: y(value) });
  for (const tick of ticks) {
    rule(tick, "grid");
    shape(svg, "text", { x: left - 7, y: y(tick) + 4, "text-anchor": "end" }, formatTick(tick));
  }
  rule(scale.centre, "centre");
  labelSteps(svg, along, x, floor, width);

  const runs = runsOf(series.median);
  if (series.low) {
    const outline = (run) => {
      if (run.length > 1) return `M${run.map(point(series.high))} ${run.map(point(series.low)).reverse()}Z`;
      return `M${x(run[0]) - 3},${y(series.high[run[0]])}h6V${y(series.low[run[0]])}h-6Z`;
    };
    shape(svg, "path", { class: "band", d: runs.map(outline).join("") });
  }
  if (series.observed) {
    const r = clamp(pitch / 2, 1.3, 2.8);
    const mark = (t) => {
      const at = y(series.observed[t]);
      const start = `M${x(t) - r},${at}`;
      if (at === top || at === floor) return `${start}h${2 * r}l${-r},${at === top ? -2 * r : 2 * r}Z`;
      return `${start}a${r},${r} 0 1 0 ${2 * r},0a${r},${r} 0 1 0 ${-2 * r},0`;
    };
    shape(svg, "path", { class: "dots", d: runsOf(series.observed).flat().map(mark).join("") });
  }
  const line = (values) => runsOf(values).map((run) => `M${run.map(point(values))}h0`).join("");
  if (series.fitted) shape(svg, "path", { class: "fitted", d: line(series.fitted) });
  shape(svg, "path", { class: "line", d: line(series.median) });
  const cursor = onPick && shape(svg, "line", { class: "cursor", y1: top, y2: floor });

  const stepAt = (pixel) => clamp(Math.floor((pixel - left) / pitch), 0, steps - 1);
  explain(svg, (pixel) => describe(stepAt(pixel)), onPick && ((pixel) => onPick(stepAt(pixel))));
  return (t) => ["x1", "x2"].forEach((end) => cursor.setAttribute(end, x(t)));
}

function drawLegend(home, layer, anyMissing) {
  home.replaceChildren();
  element(home, "p", layer.caption, "unit");
  const width = home.clientWidth;
  const length = Math.min(400, width - (anyMissing ? 130 : 40));
  const left = (width - length - (anyMissing ? 100 : 0)) / 2;
  const svg = shape(home, "svg", { viewBox: `0 0 ${width} 38` });
  const id = `${home.id}-ramp`;
  const gradient = shape(svg, "linearGradient", { id });
  layer.stops.forEach((colour, i) =>
    shape(gradient, "stop", { offset: i / (layer.stops.length - 1), "stop-color": colour }));
  shape(svg, "rect", { x: left, y: 2, width: length, height: 11, rx: 2, fill: `url(#${id})` });
  const crowded = widest(layer.ticks.map(formatTick)) > length / 5;
  for (const tick of layer.ticks.filter((_, i) => !crowded || i % 2 === 0)) {
    const at = left + length * layer.place(tick);
    shape(svg, "line", { class: "centre", x1: at, x2: at, y1: 13, y2: 17 });
    shape(svg, "text", { x: at, y: 29, "text-anchor": "middle" }, formatTick(tick));
  }
  if (anyMissing) {
    shape(svg, "rect", { x: left + length + 20, y: 2, width: 11, height: 11, fill: layer.colour(NaN) });
    shape(svg, "text", { x: left + length + 36, y: 12 }, "no estimate");
  }
}
