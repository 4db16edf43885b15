// A series over time, with its band and its observations, and the map's legend.

function evenTicks(low, high) {
  const rough = (high - low) / 6;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((m) => m * power >= rough);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => (first + i) * step);
}

function axisTicks(low, high, logarithmic) {
  if (!logarithmic || high / low < 6) return evenTicks(low, high);
  const decades = Math.log10(high / low);
  const multiples = decades < 2.2 ? [1, 2, 5] : decades < 3.5 ? [1, 3] : [1];
  const ticks = [];
  for (let k = Math.floor(Math.log10(low)); k <= Math.log10(high); k += Math.ceil(decades / 7)) {
    ticks.push(...multiples.map((m) => m * 10 ** k));
  }
  return ticks.filter((tick) => tick >= low && tick <= high);
}

// The stretches of consecutive times at which `values` is known.
function runsOf(values) {
  const runs = [];
  values.forEach((value, t) => {
    if (Number.isNaN(value)) return;
    if (t === 0 || Number.isNaN(values[t - 1])) runs.push([]);
    runs.at(-1).push(t);
  });
  return runs;
}

// The axis holds the band and the centre, and stretches by at most a half for the observations.
function axisRange(series, centre, forward) {
  const span = (arrays, start) =>
    arrays.flatMap((values) => Array.from(values ?? [], forward)).filter(Number.isFinite)
      .reduce(([low, high], x) => [Math.min(low, x), Math.max(high, x)], start);
  const [low, high] = span([series.low, series.median, series.high], [centre, centre]);
  const [least, most] = span([series.observed], [low, high]);
  const width = high - low || 1;
  return [
    Math.max(least, low - width / 2) - width * 0.06,
    Math.min(most, high + width / 2) + width * 0.06,
  ];
}

// Returns a function that moves the chart's cursor to a time.
function drawChart(home, { series, scale, times, describe, onPick }) {
  const logarithmic = scale.link !== "identity";
  const { forward, inverse } = LINKS[logarithmic ? "log" : "identity"];
  const [width, height, left, right, top, bottom] = [home.clientWidth, 230, 56, 12, 8, 24];
  const [low, high] = axisRange(series, forward(scale.centre), forward);
  const floor = height - bottom;
  const pitch = (width - left - right) / times.length;
  const x = (t) => left + (t + 0.5) * pitch;
  const y = (value) => clamp(floor - ((forward(value) - low) / (high - low)) * (floor - top), top, floor);
  const point = (values) => (t) => `${x(t).toFixed(1)},${y(values[t]).toFixed(1)}`;

  home.replaceChildren();
  const svg = shape(home, "svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": scale.name });
  const rule = (value, kind) =>
    shape(svg, "line", { class: kind, x1: left, x2: width - right, y1: y(value), y2: y(value) });
  for (const tick of axisTicks(inverse(low), inverse(high), logarithmic)) {
    rule(tick, "grid");
    shape(svg, "text", { x: left - 7, y: y(tick) + 4, "text-anchor": "end" }, formatTick(tick));
  }
  rule(scale.centre, "centre");
  const room = 7 * times.at(-1).length + 26;
  for (let t = 0; t < times.length; t += Math.ceil(room / pitch)) {
    if (x(t) + room / 2 - 13 > width) break;
    shape(svg, "line", { class: "grid", x1: x(t), x2: x(t), y1: floor, y2: floor + 5 });
    shape(svg, "text", { x: x(t), y: height - 6, "text-anchor": "middle" }, times[t]);
  }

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
  shape(svg, "path", { class: "line", d: runs.map((run) => `M${run.map(point(series.median))}h0`).join("") });
  const cursor = shape(svg, "line", { class: "cursor", y1: top, y2: floor });

  const timeAt = (event) =>
    clamp(Math.floor((event.clientX - svg.getBoundingClientRect().left - left) / pitch), 0, times.length - 1);
  svg.onpointermove = (event) => showTooltip(event, describe(timeAt(event)));
  svg.onpointerleave = (event) => showTooltip(event, "");
  svg.onclick = (event) => onPick(timeAt(event));
  return (t) => ["x1", "x2"].forEach((end) => cursor.setAttribute(end, x(t)));
}

function drawLegend(home, layer, anyMissing) {
  const width = home.clientWidth;
  const length = Math.min(400, width - (anyMissing ? 190 : 50));
  const left = (width - length - (anyMissing ? 110 : 0)) / 2;
  home.replaceChildren();
  const svg = shape(home, "svg", { viewBox: `0 0 ${width} 60` });
  shape(svg, "text", { x: left + length / 2, y: 15, "text-anchor": "middle" }, layer.caption);
  const gradient = shape(svg, "linearGradient", { id: "ramp" });
  layer.stops.forEach((colour, i) =>
    shape(gradient, "stop", { offset: i / (layer.stops.length - 1), "stop-color": colour }));
  shape(svg, "rect", { x: left, y: 22, width: length, height: 11, rx: 2, fill: "url(#ramp)" });
  for (const tick of layer.ticks) {
    const at = left + length * layer.place(tick);
    shape(svg, "line", { class: "centre", x1: at, x2: at, y1: 33, y2: 37 });
    shape(svg, "text", { x: at, y: 49, "text-anchor": "middle" }, formatTick(tick));
  }
  if (anyMissing) {
    shape(svg, "rect", { x: left + length + 24, y: 22, width: 11, height: 11, fill: layer.colour(NaN) });
    shape(svg, "text", { x: left + length + 40, y: 32 }, "no estimate");
  }
}
