// Intervals in the order of their medians, one to a row.

function drawRanks(home, { series, scale, labels, describe, onPick, axis, marked = -1, mostRows = 22 }) {
  axis ??= valueAxis([series], scale);
  const [width, count, top, line] = [home.clientWidth, labels.length, 8, 16];
  const rows = Math.min(count, mostRows);
  const floor = top + line * rows;
  const y = (rank) => top + line / 2 + (rank * line * (rows - 1)) / Math.max(count - 1, 1);
  // Only some of many can be named. The marked one always is.
  const named = Array.from({ length: rows }, (_, i) => Math.round((i * (count - 1)) / Math.max(rows - 1, 1)))
    .filter((rank) => marked < 0 || Math.abs(y(rank) - y(marked)) > 12)
    .concat(marked < 0 ? [] : [marked]);
  const room = Math.min(widest(labels), 0.4 * width);
  const [left, right] = [room + 10, 18];
  const x = (value) => left + axis.place(value) * (width - left - right);

  home.replaceChildren();
  const svg = shape(home, "svg", { viewBox: `0 0 ${width} ${floor + 22}`, role: "img", "aria-label": scale.name });
  const rule = (value, kind) => shape(svg, "line", { class: kind, x1: x(value), x2: x(value), y1: top, y2: floor });
  for (const tick of axis.ticks(clamp(Math.floor((width - left) / 55), 3, 7))) {
    rule(tick, "grid");
    shape(svg, "text", { x: x(tick), y: floor + 15, "text-anchor": "middle" }, formatTick(tick));
  }
  rule(scale.centre, "centre");
  for (const rank of named) {
    shape(svg, "text", { x: left - 8, y: y(rank) + 4, "text-anchor": "end" }, shortened(labels[rank], room));
  }
  const draw = (ranks, kind, thickness) => {
    const known = ranks.filter((rank) => !Number.isNaN(series.median[rank]));
    const spans = known.map((rank) => `M${x(series.low[rank])},${y(rank)}H${x(series.high[rank])}`);
    const points = known.map((rank) => `M${x(series.median[rank])},${y(rank)}h0`);
    shape(svg, "path", { class: `spans ${kind}`, d: spans.join(""), "stroke-width": thickness });
    shape(svg, "path", { class: `points ${kind}`, d: points.join(""), "stroke-width": 3 * thickness });
  };
  draw([...labels.keys()], "", count > rows ? 1 : 2.4);
  if (marked >= 0) draw([marked], "marked", 2.4);
  series.observed?.forEach((value, rank) => shape(svg, "circle", { class: "seen", cx: x(value), cy: y(rank), r: 4 }));

  if (!count) return;
  const rankAt = (pixel) => clamp(Math.round((pixel - y(0)) / (y(1) - y(0) || 1)), 0, count - 1);
  explain(svg, (_, pixel) => describe(rankAt(pixel)), onPick && ((_, pixel) => onPick(rankAt(pixel))));
}
