// A heat map: a canvas with a pixel for each value, inside a drawing of its labels.

function drawHeat(home, { values, layer, down, along, describe, mostRows = 20 }) {
  const [width, rows, columns, line] = [home.clientWidth, down.labels.length, along.labels.length, 16];
  const room = Math.min(widest(down.labels), 0.3 * width);
  const [left, right, top] = [room + 10, 8, 20];
  const floor = top + clamp(rows * line, 60, mostRows * line);
  const [across, tall] = [(width - left - right) / columns, (floor - top) / rows];

  home.replaceChildren();
  home.classList.add("tiles");
  const canvas = Object.assign(element(home, "canvas"), { width: columns, height: rows });
  const box = { left, top, width: across * columns, height: tall * rows };
  Object.assign(canvas.style, mapValues(box, (pixels) => `${pixels}px`));
  const image = new ImageData(columns, rows);
  const channels = new Map();
  values.forEach((value, i) => {
    const colour = layer.colour(layer.place(value));
    if (!channels.has(colour)) channels.set(colour, [...channelsOf(colour), 255]);
    image.data.set(channels.get(colour), 4 * i);
  });
  canvas.getContext("2d").putImageData(image, 0, 0);

  const svg = shape(home, "svg", { viewBox: `0 0 ${width} ${floor + 38}`, role: "img", "aria-label": layer.caption });
  shape(svg, "text", { x: 0, y: 11 }, shortened(down.name, width));
  for (let row = 0; row < rows; row += Math.ceil(line / tall)) {
    const at = { x: left - 6, y: top + (row + 0.5) * tall + 4, "text-anchor": "end" };
    shape(svg, "text", at, shortened(down.labels[row], room));
  }
  labelSteps(svg, along, (column) => left + (column + 0.5) * across, floor, width);
  explain(svg, (x, y) => {
    const [row, column] = [Math.floor((y - top) / tall), Math.floor((x - left) / across)];
    return row >= 0 && row < rows && column >= 0 && column < columns ? describe(row, column) : "";
  });
}
