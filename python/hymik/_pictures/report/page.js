// The page's state (a time, an area and a layer), and the controls that change it.

const data = JSON.parse(byId("data").textContent);
const { areas, times, scale, colours } = data;
const cells = unpackFloats(data.cells);
const cellOf = (area, time) => area * times.length + time;
const state = { time: times.length - 1, area: 0, layer: "risk" };
const cursors = {};

const { forward } = LINKS[scale.link];
// Enough digits to tell values apart when they vary little around a large level.
const spread = scale.link === "identity" ? Math.abs(scale.centre) / colours.above : 1;
const digits = clamp(3 + Math.floor(Math.log10(spread)), 3, 7);
const show = (value) => formatNumber(value, digits);
const threshold = scale.relative ? "1" : show(scale.centre);
const layers = {
  risk: {
    title: scale.name,
    caption: scale.relative ? scale.name : `${scale.name}, centred on the overall level`,
    values: cells.median,
    stops: colours.risk,
    ticks: colours.ticks,
    place(value) {
      const away = forward(value) - forward(scale.centre);
      return 0.5 + away / (2 * (away < 0 ? colours.below : colours.above));
    },
  },
  exceedance: {
    title: `Probability of exceeding ${threshold}`,
    caption: `Posterior probability of exceeding ${threshold}`,
    values: cells.exceedance,
    stops: colours.exceedance,
    ticks: [0, 0.2, 0.5, 0.8, 1],
    place: (value) => value,
  },
};
for (const layer of Object.values(layers)) layer.colour = ramp(layer.stops, colours.missing);

function colourOf(area) {
  const layer = layers[state.layer];
  return layer.colour(layer.place(layer.values[cellOf(area, state.time)]));
}

const interval = (series, i) => `${show(series.low[i])} to ${show(series.high[i])}`;

function estimate(cell) {
  if (Number.isNaN(cells.median[cell])) return ["No estimate"];
  return [
    `${show(cells.median[cell])} (95% interval ${interval(cells, cell)})`,
    `Exceedance ${formatProbability(cells.exceedance[cell])}`,
  ];
}

const describe = (area, time) =>
  [`${areas[area]}, ${times[time]}`, ...estimate(cellOf(area, time))].join("\n");

// `rows` pairs each cell with a function that fills the row's heading.
function fillTable(table, heading, rows) {
  table.replaceChildren();
  const head = element(element(table, "thead"), "tr");
  for (const text of [heading, "Median", "95% interval", "Exceedance"]) element(head, "th", text);
  const body = element(table, "tbody");
  for (const [cell, fillHeading] of rows) {
    const row = element(body, "tr");
    fillHeading(element(row, "th"));
    element(row, "td", show(cells.median[cell]));
    element(row, "td", Number.isNaN(cells.median[cell]) ? "–" : interval(cells, cell));
    element(row, "td", formatProbability(cells.exceedance[cell]));
  }
}

function drawRanking() {
  const { values } = layers[state.layer];
  const at = (array, area) => array[cellOf(area, state.time)];
  const ranked = [...areas.keys()]
    .filter((area) => !Number.isNaN(at(values, area)))
    .sort((a, b) => at(values, b) - at(values, a) || at(cells.median, b) - at(cells.median, a))
    .slice(0, map ? 7 : 100);
  const link = (area) => (heading) => {
    element(heading, "span").className = "swatch";
    heading.firstChild.style.background = colourOf(area);
    element(heading, "button", areas[area]).onclick = () => setArea(area);
  };
  byId("ranking-title").textContent = `Highest areas at time ${times[state.time]}`;
  fillTable(byId("ranking"), "Area", ranked.map((area) => [cellOf(area, state.time), link(area)]));
  return ranked;
}

function drawAreaTable() {
  if (!byId("area-details").open) return;
  const rows = times.map((time, t) => [cellOf(state.area, t), (heading) => heading.append(time)]);
  fillTable(byId("area-table"), "Time", rows);
}

function chart(id, options) {
  cursors[id] = drawChart(byId(id), { scale, times, onPick: setTime, ...options });
  cursors[id](state.time);
}

function drawOverall() {
  const overall = unpackFloats(data.overall);
  chart("overall-chart", {
    series: overall,
    describe: (t) => `${times[t]}\nFitted ${show(overall.median[t])}, observed ${show(overall.observed[t])}`,
  });
  if (!data.temporal) return;
  const series = unpackFloats(data.temporal.series);
  byId("temporal-title").textContent = data.temporal.scale.name;
  chart("temporal-chart", {
    series,
    scale: data.temporal.scale,
    describe: (t) => `${times[t]}\n${show(series.median[t])} (${interval(series, t)})`,
  });
}

function drawSelection() {
  const text = estimate(cellOf(state.area, state.time)).join(". ");
  byId("area-now").textContent = `Time ${times[state.time]}: ${text}`;
  if (!map) return;
  map.selected = state.area;
  map.redraw();
}

function setArea(area) {
  state.area = area;
  byId("area-title").textContent = `Area ${areas[area]}`;
  chart("area-chart", {
    series: mapValues(cells, (values) => values.subarray(cellOf(area, 0), cellOf(area + 1, 0))),
    describe: (t) => `${describe(area, t)}\nObserved: ${show(cells.observed[cellOf(area, t)])}`,
  });
  drawAreaTable();
  drawSelection();
}

function setTime(time) {
  state.time = byId("time").value = time;
  byId("time").setAttribute("aria-valuetext", times[time]);
  byId("time-label").textContent = times[time];
  for (const move of Object.values(cursors)) move(time);
  drawRanking();
  drawSelection();
}

function setLayer(name) {
  state.layer = name;
  for (const each of Object.keys(layers)) byId(`show-${each}`).setAttribute("aria-pressed", each === name);
  byId("map-title").textContent = layers[name].title;
  drawLegend(byId("legend"), layers[name], cells.median.some(Number.isNaN));
  setTime(state.time);
}

const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").trim().toLowerCase();
const searchable = areas.map(folded);

function search() {
  const typed = byId("search").value;
  const query = folded(typed);
  const matches = [...areas.keys()].filter((area) => searchable[area].includes(query));
  byId("search").setAttribute("aria-invalid", matches.length === 0);
  byId("matches").replaceChildren();
  for (const area of matches.slice(0, 30)) element(byId("matches"), "option").value = areas[area];
  const exact = [areas.indexOf(typed), searchable.indexOf(query)].find((area) => area >= 0);
  if (query && matches.length) setArea(exact ?? matches[0]);
}

let player = 0;
function togglePlay() {
  clearInterval(player);
  const step = () => setTime((state.time + 1) % times.length);
  player = player ? 0 : setInterval(step, clamp(12000 / times.length, 50, 800));
  byId("play").textContent = player ? "Pause" : "Play";
}

let drawnWidth = 0;
function layOut() {
  if (drawnWidth === document.body.clientWidth) return;
  drawnWidth = document.body.clientWidth;
  map?.reset();
  drawOverall();
  setArea(state.area);
  setLayer(state.layer);
}

const map = data.map && new AreaMap(byId("map"), data.map, {
  describe: (area) => describe(area, state.time),
  onPick: setArea,
});
if (map) {
  map.colourOf = colourOf;
  byId("zoom-in").onclick = () => map.zoom(1.6);
  byId("zoom-out").onclick = () => map.zoom(1 / 1.6);
  byId("zoom-reset").onclick = () => map.reset();
} else {
  byId("ranking-home").append(byId("ranking-part"));
  for (const id of ["map", "zoom", "map-hint", "ranking-card"]) byId(id).hidden = true;
  byId("no-map").hidden = false;
  byId("area-details").open = true;
}
byId("temporal-card").hidden = !data.temporal;
byId("time").max = times.length - 1;
byId("time").oninput = (event) => setTime(event.target.valueAsNumber);
byId("play").onclick = togglePlay;
byId("search").oninput = search;
byId("area-details").ontoggle = drawAreaTable;
for (const name of Object.keys(layers)) byId(`show-${name}`).onclick = () => setLayer(name);
state.area = drawRanking()[0] ?? 0;
addEventListener("resize", layOut);
layOut();
