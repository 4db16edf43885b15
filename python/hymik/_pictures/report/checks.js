// The checks that are not drawn like a term: observed against fitted, and the PIT histogram.

// A drawing with a grid. `across` and `up` each have a name, ticks, and a value's share of the axis.
function drawAxes(home, across, up) {
  const [width, height, top, right] = [home.clientWidth, 270, 8, 16];
  const [left, floor] = [widest(up.ticks.map(formatTick)) + 12, height - 38];
  const x = (value) => left + across.place(value) * (width - left - right);
  const y = (value) => floor - up.place(value) * (floor - top);
  home.replaceChildren();
  element(home, "p", up.name, "unit");
  const svg = shape(home, "svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": up.name });
  for (const tick of up.ticks) {
    shape(svg, "line", { class: "grid", x1: left, x2: width - right, y1: y(tick), y2: y(tick) });
    shape(svg, "text", { x: left - 7, y: y(tick) + 4, "text-anchor": "end" }, formatTick(tick));
  }
  let taken = -Infinity;
  for (const tick of across.ticks) {
    const half = widthOf(formatTick(tick)) / 2;
    if (x(tick) - half < taken + 8 || x(tick) + half > width) continue;
    taken = x(tick) + half;
    shape(svg, "line", { class: "grid", x1: x(tick), x2: x(tick), y1: top, y2: floor + 5 });
    shape(svg, "text", { x: x(tick), y: floor + 17, "text-anchor": "middle" }, formatTick(tick));
  }
  shape(svg, "text", { x: (left + width) / 2, y: floor + 32, "text-anchor": "middle" }, shortened(across.name, width - left));
  return { svg, x, y };
}

function drawFitted(home, check, { areas, times }) {
  const [fitted, observed] = [check.fitted, check.observed].map(unpackDecimals);
  const values = [...fitted, ...observed].filter(Number.isFinite);
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const stretch = check.root ? Math.sqrt : (value) => value;
  const place = (value) => 0.02 + (0.96 * (stretch(value) - stretch(low))) / (stretch(high) - stretch(low) || 1);
  const squares = () => evenTicks(stretch(low), stretch(high), 6).map((root) => Number((root * root).toPrecision(1)));
  const wide = check.root && high > 10 * low;
  const ticks = high > low ? [...new Set(wide ? squares() : evenTicks(low, high, 6))].filter((t) => t >= low && t <= high) : [low];
  const axis = (role) => ({ name: `${role} ${check.name}`, ticks, place });
  const { svg, x, y } = drawAxes(home, axis("Fitted"), axis("Observed"));
  shape(svg, "line", { class: "centre", x1: x(low), y1: y(low), x2: x(high), y2: y(high) });
  const points = check.cells.map((_, i) => [x(fitted[i]), y(observed[i])]);
  const marks = points.filter((point) => point.every(Number.isFinite)).map((point) => `M${point}h0`);
  shape(svg, "path", { class: "points faint", d: marks.join(""), "stroke-width": points.length > 300 ? 3 : 5 });
  explain(svg, (...pixel) => {
    const distances = points.map(([px, py]) => Math.hypot(px - pixel[0], py - pixel[1]));
    const i = distances.indexOf(Math.min(...distances));
    if (!(distances[i] < 12)) return "";
    const [cell, steps] = [check.cells[i], times?.length ?? 1];
    const where = [areas?.[Math.floor(cell / steps)], times?.[cell % steps]].filter(Boolean).join(", ");
    return `${where}\nObserved ${(check.root ? formatCount : formatNumber)(observed[i])}, fitted ${formatNumber(fitted[i])}`;
  });
}

function drawPit(home, { density, band }) {
  const high = 1.1 * Math.max(...density, band[1]);
  const across = { name: "Probability integral transform", ticks: evenTicks(0, 1, 5), place: (p) => p };
  const { svg, x, y } = drawAxes(home, across, { name: "Density", ticks: evenTicks(0, high, 5), place: (d) => d / high });
  const box = (kind, left, right, bottom, top) =>
    shape(svg, "rect", { class: kind, x: x(left), width: x(right) - x(left), y: y(top), height: y(bottom) - y(top) });
  density.forEach((value, i) => box("column", i / density.length, (i + 1) / density.length, 0, value));
  box("chance", 0, 1, ...band);
  shape(svg, "line", { class: "centre", x1: x(0), x2: x(1), y1: y(1), y2: y(1) });
}

const CHECKS = { fitted: drawFitted, pit: drawPit };
