// The map on a canvas. An area without an outline is a dot.

class AreaMap {
  // Without `onPick` it keeps still, and only answers the pointer with a tooltip.
  constructor(canvas, shapes, { colourOf, describe, onPick, hatched = [] }) {
    Object.assign(this, shapes, { canvas, colourOf, hatched, context: canvas.getContext("2d"), selected: -1 });
    if (onPick) this.listen(describe, onPick);
    else explain(canvas, (...pixel) => (this.areaAt(pixel) < 0 ? "" : describe(this.areaAt(pixel))));
    this.reset();
  }

  // What all maps of one geometry share.
  static shapesOf(geometry) {
    const centroids = unpack(geometry.centroids, Uint16Array);
    const outlines = AreaMap.outlinesOf(geometry, centroids.length / 2);
    return { size: geometry.size, radii: unpack(geometry.radii, Float32Array), centroids, outlines };
  }

  static outlinesOf(geometry, areas) {
    const vertices = unpack(geometry.vertices, Uint16Array);
    const offsets = unpack(geometry.ringOffsets, Uint32Array);
    const outlines = new Array(areas).fill(null);
    unpack(geometry.ringAreas, Uint32Array).forEach((area, ring) => {
      if (offsets[ring] === offsets[ring + 1]) return;
      outlines[area] ??= { path: new Path2D(), box: [Infinity, Infinity, 0, 0] };
      const { path, box } = outlines[area];
      for (let i = offsets[ring]; i < offsets[ring + 1]; i++) {
        const [x, y] = [vertices[2 * i], vertices[2 * i + 1]];
        if (i === offsets[ring]) path.moveTo(x, y);
        else path.lineTo(x, y);
        box.splice(0, 4, Math.min(box[0], x), Math.min(box[1], y), Math.max(box[2], x), Math.max(box[3], y));
      }
    });
    return outlines;
  }

  // A point p of the map lies at `origin + unit * p` on the canvas, in CSS pixels.
  reset() {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    this.fitted = this.unit = Math.min((width - 16) / this.size[0], (height - 16) / this.size[1]);
    this.origin = [width, height].map((side, i) => (side - this.unit * this.size[i]) / 2);
    this.redraw();
  }

  zoom(factor, about = [this.canvas.clientWidth / 2, this.canvas.clientHeight / 2]) {
    const unit = Math.min(this.unit * factor, 200 * this.fitted);
    if (unit <= this.fitted) return this.reset();
    this.origin = this.origin.map((start, i) => about[i] - ((about[i] - start) * unit) / this.unit);
    this.unit = unit;
    this.redraw();
  }

  // Dots grow more slowly than the map, so that zooming in parts those that overlap.
  radius(area) {
    const pixels = Math.max(this.radii[area] * this.fitted, 1);
    return (pixels * (this.unit / this.fitted) ** 0.85) / this.unit;
  }

  areaAt(pixel) {
    const [x, y] = pixel.map((at, i) => (at - this.origin[i]) / this.unit);
    let [inside, nearest, least] = [-1, -1, Infinity];
    this.context.resetTransform();
    this.outlines.forEach((outline, area) => {
      if (outline) {
        const { path, box } = outline;
        const near = x >= box[0] && y >= box[1] && x <= box[2] && y <= box[3];
        if (near && this.context.isPointInPath(path, x, y)) inside = area;
      } else {
        const distance = Math.hypot(x - this.centroids[2 * area], y - this.centroids[2 * area + 1]);
        if (distance < Math.min(least, this.radius(area) + 2 / this.unit)) [nearest, least] = [area, distance];
      }
    });
    return nearest >= 0 ? nearest : inside;
  }

  redraw() {
    this.pending ||= requestAnimationFrame(() => {
      this.pending = 0;
      this.draw();
    });
  }

  draw() {
    const { canvas, context, unit } = this;
    const ratio = devicePixelRatio;
    canvas.width = Math.round(canvas.clientWidth * ratio);
    canvas.height = Math.round(canvas.clientHeight * ratio);
    context.setTransform(ratio * unit, 0, 0, ratio * unit, ratio * this.origin[0], ratio * this.origin[1]);
    context.lineJoin = "bevel";
    const trace = (area, radius) => {
      if (this.outlines[area]) return [this.outlines[area].path];
      context.beginPath();
      context.arc(this.centroids[2 * area], this.centroids[2 * area + 1], radius, 0, 2 * Math.PI);
      return [];
    };
    // Borders would hide the colours of areas that have few pixels each.
    const bordered = (this.size[0] * this.size[1] * unit ** 2) / this.outlines.length > 100;
    context.strokeStyle = "#39435266";
    context.lineWidth = 0.6 / unit;
    for (const dots of [false, true]) {
      this.outlines.forEach((outline, area) => {
        if (dots === Boolean(outline)) return;
        const path = trace(area, this.radius(area));
        context.fillStyle = this.colourOf(area);
        context.fill(...path);
        if (bordered) context.stroke(...path);
      });
    }
    const hatch = (area) => {
      const [x, y, radius] = [this.centroids[2 * area], this.centroids[2 * area + 1], this.radius(area)];
      const [left, top, right, bottom] = this.outlines[area]?.box ?? [x - radius, y - radius, x + radius, y + radius];
      context.save();
      context.clip(...trace(area, radius));
      context.beginPath();
      for (let at = left - (bottom - top); at < right; at += 4 / unit) {
        context.moveTo(at, bottom);
        context.lineTo(at + bottom - top, top);
      }
      context.strokeStyle = "#394352";
      context.lineWidth = 0.7 / unit;
      context.stroke();
      context.restore();
    };
    this.hatched.forEach(hatch);
    if (this.selected < 0) return;
    const path = trace(this.selected, Math.max(this.radius(this.selected), 5 / unit));
    // A dot may lie under others.
    context.fillStyle = this.colourOf(this.selected);
    context.fill(...path);
    for (const [colour, width] of [["white", 4.5], ["black", 2]]) {
      context.strokeStyle = colour;
      context.lineWidth = width / unit;
      context.stroke(...path);
    }
    if (this.hatched.includes(this.selected)) hatch(this.selected);
  }

  listen(describe, onPick) {
    const { canvas } = this;
    const pixelOf = (event) => [event.offsetX, event.offsetY];
    let grip = null;
    canvas.onpointerdown = (event) => {
      grip = { start: pixelOf(event), origin: this.origin, moved: false };
      canvas.setPointerCapture(event.pointerId);
    };
    canvas.onpointermove = (event) => {
      if (!grip) {
        const area = this.areaAt(pixelOf(event));
        canvas.style.cursor = area < 0 ? "" : "pointer";
        return showTooltip(event, area < 0 ? "" : describe(area));
      }
      const shift = pixelOf(event).map((at, i) => at - grip.start[i]);
      grip.moved ||= Math.hypot(...shift) > 4;
      if (!grip.moved) return;
      this.origin = grip.origin.map((start, i) => start + shift[i]);
      showTooltip(event, "");
      this.redraw();
    };
    canvas.onpointerup = (event) => {
      const area = grip && !grip.moved ? this.areaAt(pixelOf(event)) : -1;
      grip = null;
      if (area >= 0) onPick(area);
    };
    canvas.onpointercancel = () => (grip = null);
    canvas.onpointerleave = (event) => showTooltip(event, "");
    canvas.ondblclick = (event) => this.zoom(2, pixelOf(event));
    // A plain wheel scrolls the page. A pinch on a touchpad arrives with Ctrl.
    const wheel = (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      this.zoom(Math.exp(-clamp(event.deltaY, -40, 40) / 100), pixelOf(event));
    };
    canvas.addEventListener("wheel", wheel, { passive: false });
  }
}
