// The pictures of the terms, the regions and the checks, and laying the page out for its width.

const data = JSON.parse(byId("data").textContent);
const shapes = data.maps.map(AreaMap.shapesOf);
const explorer = data.grid && explore(data.grid, data, byId("map") && shapes[0]);
for (const { panels } of data.terms) for (const panel of panels) panel.series = unpackSeries(panel.series);

// The least width of a panel among several, in pixels.
const PANEL_WIDTHS = { curve: 250, map: 150, ranked: 250, heat: 270 };

function drawTerm(home, term) {
  const { kind, scale, down, along, panels } = term;
  const several = panels.length > 1;
  const coloured = kind === "map" || kind === "heat";
  const layer = diverging(term, data);
  const axis = coloured ? null : valueAxis(panels.map((panel) => panel.series), scale);
  home.replaceChildren();
  if (!coloured) element(home, "p", scale.name, "unit");
  const frame = element(home, "div", "", "panels");
  const columns = clamp(Math.floor(home.clientWidth / PANEL_WIDTHS[kind]), 1, panels.length);
  const rows = Math.ceil(panels.length / columns);
  frame.style.gridTemplateColumns = `repeat(${Math.ceil(panels.length / rows)}, minmax(0, 1fr))`;

  for (const { title, series, labels = along.labels } of panels) {
    const panel = element(frame, "div");
    if (title) element(panel, "h3", title);
    const seen = (i) => (series.observed ? [`Observed ${formatNumber(series.observed[i])}`] : []);
    const say = (i, ...places) => [...places, formatEstimate(series, i, term.digits), ...seen(i)].join("\n");
    const describe = (i) => say(i, `${along.name} ${labels[i]}`);
    const holder = element(panel, kind === "map" ? "canvas" : "div");
    if (kind === "curve") drawChart(holder, { series, scale, along, axis, describe, height: several ? 180 : 240 });
    if (kind === "ranked") drawRanks(holder, { series, scale, labels, axis, describe });
    if (kind === "map") {
      const { size } = shapes[term.map];
      holder.style.height = `${clamp((holder.clientWidth * size[1]) / size[0], 80, several ? 260 : 360)}px`;
      const colourOf = (i) => layer.colour(layer.place(series.median[i]));
      new AreaMap(holder, shapes[term.map], { describe, colourOf, hatched: term.unmeasured });
    }
    if (kind === "heat") {
      const tile = (row, column) =>
        say(row * labels.length + column, `${down.name} ${down.labels[row]}, ${along.name} ${labels[column]}`);
      drawHeat(holder, { values: series.median, layer, down, along, describe: tile, mostRows: several ? 12 : 20 });
    }
  }
  if (!coloured) return;
  const legend = Object.assign(element(home, "div"), { id: `${home.id}-legend` });
  drawLegend(legend, layer, panels.some((panel) => panel.series.median.some(Number.isNaN)));
}

// Narrow cards go in pairs, ahead of any wide ones between them. One left over is widened.
function fillRows(columns) {
  const narrow = [...columns.children].filter((card) => !card.classList.contains("wide"));
  if (narrow.length % 2) narrow.at(-1).classList.add("wide");
}

let drawnWidth = 0;
function layOut() {
  if (drawnWidth === document.body.clientWidth) return;
  drawnWidth = document.body.clientWidth;
  explorer?.layOut();
  data.terms.forEach((term, i) => drawTerm(byId(`term-${i}`), term));
  for (const [name, check] of Object.entries(data.checks)) CHECKS[name](byId(`check-${name}`), check, data.grid);
}

document.querySelectorAll(".even").forEach(fillRows);
layOut();
// A scroll bar that comes or goes changes the width without resizing the window.
new ResizeObserver(() => requestAnimationFrame(layOut)).observe(document.body);
