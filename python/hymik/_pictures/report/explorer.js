// The risks by area and time: the state (a time, an area and a layer), and its controls.
// The page holds only the controls that the model has a use for.

function explore(grid, data, shapes) {
  const { scale, digits } = grid;
  const [areas, times] = [grid.areas ?? [""], grid.times ?? [""]];
  const cells = unpackSeries(grid.series);
  const cellOf = (area, time) => area * times.length + time;
  const state = { time: grid.opening, area: 0, layer: "risk", listed: shapes ? 7 : 12 };
  const cursors = {};
  const unmeasured = new Set(grid.unmeasured);
  const anyMissing = cells.median.some(Number.isNaN);
  const show = (value) => formatNumber(value, digits);
  const threshold = scale.relative ? "1" : show(scale.centre);
  const risk = { title: scale.name, values: cells.median, ...diverging(grid, data) };
  const layers = {
    risk,
    // Its weight falls from one to zero as the probability of the likelier side falls to 0.8.
    faded: { ...risk, weight: (cell) => clamp((Math.abs(cells.exceedance[cell] - 0.5) - 0.3) / 0.175, 0, 1) },
    exceedance: {
      title: `Probability of exceeding ${threshold}`,
      caption: `Posterior probability of exceeding ${threshold}`,
      values: cells.exceedance,
      stops: data.palette.exceedance,
      colour: ramp(data.palette.exceedance, data.missing),
      ticks: [0, 0.2, 0.5, 0.8, 1],
      place: (value) => value,
    },
  };

  function colourOf(area) {
    const layer = layers[state.layer];
    const cell = cellOf(area, state.time);
    const place = layer.place(layer.values[cell]);
    return layer.colour(layer.weight ? 0.5 + (clamp(place, 0, 1) - 0.5) * layer.weight(cell) : place);
  }

  // The observed and the expected count. A hidden count is sent as -1.
  function counts(cell) {
    const [count, expected] = [cells.count[cell], cells.expected[cell]];
    if (count < 0) return ["hidden", "–"];
    return [formatCount(count), expected >= 100 ? formatCount(expected) : formatNumber(expected)];
  }

  function estimate(cell) {
    const lines = [formatEstimate(cells, cell, digits)];
    if (!Number.isNaN(cells.median[cell])) lines.push(`Exceedance ${formatProbability(cells.exceedance[cell])}`);
    const fitted = cells.fitted ? `, fitted ${show(cells.fitted[cell])}` : "";
    if (unmeasured.has(Math.floor(cell / times.length))) lines.push("No data in this area");
    if (cells.count?.[cell] < 0) lines.push("Count hidden");
    if (Number.isNaN(cells.observed[cell])) return lines;
    if (cells.count) lines.push(`Observed ${counts(cell).join(", expected ")}`);
    lines.push(`${cells.count ? "Crude value" : "Observed"} ${show(cells.observed[cell])}${fitted}`);
    return lines;
  }

  const describe = (area, time) =>
    [[areas[area], times[time]].filter(Boolean).join(", "), ...estimate(cellOf(area, time))].join("\n");

  // `rows` pairs each cell with a function that fills the row's heading.
  function fillTable(table, heading, rows) {
    table.replaceChildren();
    const head = element(element(table, "thead"), "tr");
    const headings = [heading, "Median", "95% interval", "Exceedance", "Observed"];
    for (const text of cells.count ? [...headings, "Expected"] : headings) element(head, "th", text);
    const body = element(table, "tbody");
    for (const [cell, fillHeading] of rows) {
      const row = element(body, "tr");
      fillHeading(element(row, "th"));
      element(row, "td", show(cells.median[cell]));
      element(row, "td", Number.isNaN(cells.median[cell]) ? "–" : formatInterval(cells, cell, digits));
      element(row, "td", formatProbability(cells.exceedance[cell]));
      for (const text of cells.count ? counts(cell) : [show(cells.observed[cell])]) element(row, "td", text);
    }
  }

  // The areas that have an estimate, from the highest.
  function ranking(values) {
    const [first, second] = [values, cells.median].map((all) => areas.map((_, area) => all[cellOf(area, state.time)]));
    return [...areas.keys()]
      .filter((area) => !Number.isNaN(first[area]))
      .sort((a, b) => first[b] - first[a] || second[b] - second[a]);
  }

  function drawRanking() {
    const ranked = ranking(layers[state.layer].values);
    const link = (area) => (heading) => {
      element(heading, "span", "", "swatch").style.background = colourOf(area);
      element(heading, "button", areas[area]).onclick = () => setArea(area);
      if (unmeasured.has(area)) heading.append(" (no data)");
    };
    byId("ranking-title").textContent = `Highest areas${grid.times ? ` at time ${times[state.time]}` : ""}`;
    byId("ranking-more").hidden = ranked.length <= state.listed;
    const rows = ranked.slice(0, state.listed).map((area) => [cellOf(area, state.time), link(area)]);
    fillTable(byId("ranking"), "Area", rows);
  }

  function drawAreaTable() {
    if (!byId("area-details").open) return;
    const rows = times.map((time, t) => [cellOf(state.area, t), (heading) => heading.append(time)]);
    fillTable(byId("area-table"), "Time", rows);
  }

  function chart(id, options) {
    cursors[id] = drawChart(byId(id), { scale, along: { labels: times }, onPick: setTime, ...options });
    cursors[id](state.time);
  }

  function drawOverall() {
    const series = unpackSeries(grid.overall.series);
    chart("overall-chart", {
      series,
      scale: grid.overall.scale,
      describe: (t) => `${times[t]}\nFitted ${show(series.median[t])}, observed ${show(series.observed[t])}`,
    });
  }

  // Without time, an area is seen among the others.
  function drawAmongOthers() {
    const order = ranking(cells.median);
    const ranked = (values) => order.map((area) => values[area]);
    drawRanks(byId("area-chart"), {
      series: { low: ranked(cells.low), median: ranked(cells.median), high: ranked(cells.high) },
      scale,
      labels: ranked(areas),
      marked: order.indexOf(state.area),
      mostRows: 18,
      describe: (rank) => describe(order[rank], 0),
      onPick: (rank) => setArea(order[rank]),
    });
  }

  function drawSelection() {
    const text = estimate(cellOf(state.area, state.time)).join(". ");
    byId("area-now").textContent = grid.times ? `Time ${times[state.time]}: ${text}` : text;
    if (!map) return;
    map.selected = state.area;
    map.redraw();
  }

  function setArea(area) {
    state.area = area;
    byId("area-title").textContent = grid.areas ? `${grid.codes ? "" : "Area "}${areas[area]}` : scale.name;
    if (grid.times) {
      const series = mapValues(cells, (values) => values.subarray(cellOf(area, 0), cellOf(area + 1, 0)));
      chart("area-chart", { series, describe: (t) => describe(area, t) });
      drawAreaTable();
    } else drawAmongOthers();
    drawSelection();
  }

  function setTime(time) {
    state.time = time;
    if (grid.areas && grid.times) {
      byId("time").value = time;
      byId("time").setAttribute("aria-valuetext", times[time]);
      byId("time-label").textContent = times[time];
    }
    for (const move of Object.values(cursors)) move(time);
    if (grid.areas) drawRanking();
    drawSelection();
  }

  function setLayer(name) {
    state.layer = name;
    for (const each of Object.keys(layers)) byId(`show-${each}`).setAttribute("aria-pressed", each === name);
    byId("faded-hint").hidden = name !== "faded";
    byId("map-title").textContent = layers[name].title;
    drawLegend(byId("legend"), layers[name], anyMissing);
    setTime(state.time);
  }

  const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").trim().toLowerCase();
  const searchable = areas.map(folded);
  const codes = grid.codes?.map(folded) ?? searchable;

  function search() {
    const typed = byId("search").value;
    const query = folded(typed);
    const matches = [...areas.keys()].filter((area) => searchable[area].includes(query) || codes[area].includes(query));
    byId("search").setAttribute("aria-invalid", matches.length === 0);
    byId("matches").replaceChildren();
    for (const area of matches.slice(0, 30)) element(byId("matches"), "option").value = areas[area];
    const exact = [areas.indexOf(typed), searchable.indexOf(query), codes.indexOf(query)].find((area) => area >= 0);
    if (query && matches.length) setArea(exact ?? matches[0]);
  }

  let player = 0;
  function togglePlay() {
    clearInterval(player);
    const step = () => setTime((state.time + 1) % times.length);
    player = player ? 0 : setInterval(step, clamp(12000 / times.length, 50, 800));
    byId("play").textContent = player ? "Pause" : "Play";
  }

  const map = shapes && new AreaMap(byId("map"), shapes, {
    colourOf,
    describe: (area) => describe(area, state.time),
    onPick: setArea,
    hatched: grid.unmeasured,
  });
  if (map) {
    byId("zoom-in").onclick = () => map.zoom(1.6);
    byId("zoom-out").onclick = () => map.zoom(1 / 1.6);
    byId("zoom-reset").onclick = () => map.reset();
  }
  if (grid.areas) {
    byId("search").oninput = search;
    byId("ranking-more").onclick = () => {
      state.listed += 100;
      drawRanking();
    };
    for (const name of Object.keys(layers)) byId(`show-${name}`).onclick = () => setLayer(name);
  }
  if (grid.times) {
    byId("area-details").open = !map && times.length <= 8;
    byId("area-details").ontoggle = drawAreaTable;
  }
  if (grid.areas && grid.times) {
    byId("time").max = times.length - 1;
    byId("time").oninput = (event) => setTime(event.target.valueAsNumber);
    byId("play").onclick = togglePlay;
  }
  state.area = ranking(cells.median)[0] ?? 0;

  function layOut() {
    map?.reset();
    if (grid.overall) drawOverall();
    setArea(state.area);
    if (grid.areas) setLayer(state.layer);
  }
  return { map, layOut };
}
