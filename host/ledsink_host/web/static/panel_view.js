// The canvas: which part of the panel is in view, and its light, marks and cursor.

import { Digits } from "./digits.js";
import { el } from "./dom.js";
import { drawMarks } from "./marks.js";
import { Matrix } from "./matrix.js";

// In CSS pixels.
const LARGEST_LED = 64;
const SMALLEST_MARK = 14;
const LOWEST_CANVAS = 64;
/** With more marks of a kind than this, enlarging them would bury the panel. */
const MOST_ENLARGED = 200;

const clamp = (value, least, most) => Math.max(least, Math.min(most, value));

export class PanelView {
  panel = null;
  /** The pixel that is pointed at, as {x, y}. */
  cursor = null;
  #geometry = null;
  #picture = null;
  #marks = {};
  #picked = [];
  #zoom = 1;
  /** The place that is in the middle of the canvas, in the geometry's units. */
  #middle = [0, 0];
  /** Canvas pixels for each unit, and where the panel's corner is. */
  #view = { scale: 1, left: 0, top: 0 };
  /** The scale at which all of the panel is in view. */
  #fitScale = 1;
  #overlay = el("canvas");
  #overlayIsOld = true;
  #drawIsDue = false;
  #preview;

  /** `preview` is a second canvas, which shows the whole panel's light while it is displayed. */
  constructor(canvas, preview) {
    [this.canvas, this.#preview] = [canvas, preview];
    new ResizeObserver(() => requestAnimationFrame(() => this.#arrange())).observe(canvas);
    addEventListener("resize", () => this.#arrange());
  }

  setPanel(panel) {
    [this.panel, this.cursor, this.#zoom] = [panel, null, 1];
    this.#geometry = panel && new (panel.segments.length ? Digits : Matrix)(panel);
    Object.assign(this.canvas.dataset, { columns: panel?.width ?? 0, rows: panel?.height ?? 0 });
    this.#arrange();
  }

  /** A byte for each LED index, or null to draw them dark. */
  setPicture(picture) {
    if (picture === this.#picture) return;
    this.#picture = picture;
    this.#redraw();
  }

  /** `marks` has a list of {x, y} for each name of a mark. `picked` is the finder's list. */
  setMarks(marks, picked) {
    [this.#marks, this.#picked, this.#overlayIsOld] = [marks, picked, true];
    this.#redraw();
  }

  /** With `follow`, the view moves if it must, to keep the cursor in sight. */
  setCursor(cursor, follow) {
    this.cursor = cursor;
    if (follow) {
      const room = [this.canvas.width, this.canvas.height];
      this.#middle = this.#geometry.centre(cursor.x, cursor.y).map((at, axis) => {
        const reach = Math.max(0, room[axis] / 2 / this.#view.scale - 1.5);
        return clamp(this.#middle[axis], at - reach, at + reach);
      });
      this.#arrange();
    }
    this.#redraw();
  }

  /** Zooms on the cursor, if there is one. A factor of 0 shows the whole panel. */
  zoomBy(factor) {
    if (this.cursor) this.#middle = this.#geometry.centre(this.cursor.x, this.cursor.y);
    this.#zoom *= factor;
    this.#arrange();
  }

  panBy(...cssPixels) {
    const units = devicePixelRatio / this.#view.scale;
    this.#middle = this.#middle.map((at, axis) => at - cssPixels[axis] * units);
    this.#arrange();
  }

  /** The pixel under a pointer, whether or not it has an LED. Null outside the panel. */
  pick({ clientX, clientY }) {
    const [box, { scale, left, top }] = [this.canvas.getBoundingClientRect(), this.#view];
    const x = ((clientX - box.left) * this.canvas.width) / box.width;
    const y = ((clientY - box.top) * this.canvas.height) / box.height;
    return this.#geometry?.pick((x - left) / scale, (y - top) / scale);
  }

  #arrange() {
    const [canvas, geometry, ratio] = [this.canvas, this.#geometry, devicePixelRatio];
    this.#overlayIsOld = true;
    this.#redraw();
    if (!geometry) return;
    const width = Math.max(1, Math.round(canvas.getBoundingClientRect().width * ratio));
    const tallest = Math.max(240, 0.6 * document.documentElement.clientHeight) * ratio;
    const fit = Math.min(width / geometry.width, tallest / geometry.height, LARGEST_LED * ratio);
    this.#zoom = clamp(this.#zoom, 1, (LARGEST_LED * ratio) / fit);
    const scale = geometry.snap(fit * this.#zoom);
    const height = Math.ceil(clamp(geometry.height * scale, LOWEST_CANVAS * ratio, tallest));
    const [left, top] = [
      [width, geometry.width],
      [height, geometry.height],
    ].map(([room, size], axis) => {
      const half = Math.min(room / scale, size) / 2;
      this.#middle[axis] = clamp(this.#middle[axis], half, size - half);
      return Math.round(room / 2 - this.#middle[axis] * scale);
    });
    [this.#view, this.#fitScale] = [{ scale, left, top }, geometry.snap(fit)];
    canvas.style.height = `${height / ratio}px`;
    canvas.classList.toggle("zoomed", this.#zoom > 1);
    if (canvas.width !== width || canvas.height !== height) {
      Object.assign(canvas, { width, height });
      this.#draw(); // A canvas is emptied by a change of size.
    }
  }

  #redraw() {
    if (this.#drawIsDue) return;
    this.#drawIsDue = true;
    requestAnimationFrame(() => {
      this.#drawIsDue = false;
      this.#draw();
      this.#drawPreview();
    });
  }

  #drawPreview() {
    const [preview, geometry, scale] = [this.#preview, this.#geometry, this.#fitScale];
    if (!preview.offsetParent) return;
    preview.width = this.canvas.width; // This empties it, too.
    if (!geometry) return;
    preview.height = Math.ceil(Math.max(geometry.height * scale, LOWEST_CANVAS));
    const left = Math.round((preview.width - geometry.width * scale) / 2);
    const top = Math.round((preview.height - geometry.height * scale) / 2);
    geometry.paint(preview.getContext("2d"), this.#picture, { scale, left, top });
  }

  #draw() {
    const context = this.canvas.getContext("2d");
    context.clearRect(0, 0, this.canvas.width, this.canvas.height);
    if (!this.#geometry) return;
    this.#geometry.paint(context, this.#picture, this.#view);
    if (this.#overlayIsOld) this.#drawOverlay();
    context.drawImage(this.#overlay, 0, 0);
    if (this.cursor) this.#stamp(context, "cursor", [this.cursor]);
  }

  #drawOverlay() {
    Object.assign(this.#overlay, { width: this.canvas.width, height: this.canvas.height });
    this.#overlayIsOld = false;
    const context = this.#overlay.getContext("2d");
    for (const [name, pixels] of Object.entries(this.#marks)) this.#stamp(context, name, pixels);
    this.#stamp(context, "picked", this.#picked);
  }

  /** Marks those of `pixels` that are in view. */
  #stamp(context, name, pixels) {
    const { width, height } = this.canvas;
    let size = this.#view.scale;
    const smallest = SMALLEST_MARK * devicePixelRatio;
    let centres = pixels.filter(({ x, y }) => x < this.panel.width && y < this.panel.height);
    centres = centres.map((pixel) => this.#place(pixel));
    centres = centres.filter(
      ([x, y]) => x > -size && x < width + size && y > -size && y < height + size,
    );
    if (name !== "untested" && name !== "gap" && centres.length <= MOST_ENLARGED) {
      size = Math.max(size, smallest);
    } else if (size < smallest / 2) {
      // Too small for a shape each, so neighbours share one.
      size = smallest;
      const corner = [this.#view.left, this.#view.top];
      const snap = (at, axis) =>
        corner[axis] + (Math.floor((at - corner[axis]) / size) + 0.5) * size;
      const shared = centres.map((centre) => centre.map(snap));
      centres = new Map(shared.map((centre) => [String(centre), centre])).values();
    }
    drawMarks(context, name, centres, size);
  }

  #place({ x, y }) {
    const [[u, v], { scale, left, top }] = [this.#geometry.centre(x, y), this.#view];
    return [left + u * scale, top + v * scale];
  }
}
