// A panel drawn as a grid of round LEDs. One unit is the distance between two of them.

import { el } from "./dom.js";

/** The grey of a dark LED. */
const LENS = 30;
/** With fewer pixels than this for each LED, they are drawn as squares. */
const ROUND_FROM = 4;
const THINNEST = 4;

/** The light of a pixel as red, green and blue, or null if it has no LED. */
export function lightOf(panel, picture, x, y) {
  if (x < 0 || x >= panel.width) return null;
  let [light, index] = [null, (y * panel.width + x) * panel.channels.length];
  for (const channel of panel.channels) {
    if (panel.present[index] === "1") {
      light ??= [0, 0, 0];
      if (channel === "mono") light.fill(picture?.[index] ?? 0);
      else light["rgb".indexOf(channel)] = picture?.[index] ?? 0;
    }
    index++;
  }
  return light;
}

/** The colour of an LED with this light. The brighter it is, the less its lens shows. */
export function withLens(light) {
  const grey = LENS * (1 - Math.max(...light) / 255);
  return light.map((value) => Math.round(value + grey));
}

export class Matrix {
  #panel;
  #small = el("canvas");
  #lens = el("canvas", { width: 0 });

  constructor(panel) {
    this.#panel = panel;
    [this.width, this.height] = [panel.width, panel.height];
  }

  /** A whole number of pixels for each LED keeps them all alike. */
  snap(scale) {
    return scale < ROUND_FROM ? scale : Math.floor(scale);
  }

  centre(x, y) {
    return [x + 0.5, y + 0.5];
  }

  pick(u, v) {
    const [x, y] = [Math.floor(u), Math.floor(v)];
    return x >= 0 && x < this.width && y >= 0 && y < this.height ? { x, y } : null;
  }

  /** Paints on an empty canvas, on which the panel's corner is at `left` and `top`. */
  paint(context, picture, { scale, left, top }) {
    const { canvas } = context;
    const [x, columns, stepX] = visible(left, scale, canvas.width, this.width);
    const [y, rows, stepY] = visible(top, scale, canvas.height, this.height);
    const [leds, glow] = [new ImageData(columns, rows), new ImageData(columns, rows)];
    for (let row = 0; row < rows; row++) {
      for (let column = 0; column < columns; column++) {
        const light = lightOf(this.#panel, picture, x + column * stepX, y + row * stepY);
        if (!light) continue;
        const at = 4 * (row * columns + column);
        leds.data.set(withLens(light), at);
        glow.data.set(light, at);
        leds.data[at + 3] = 255;
        glow.data[at + 3] = 64;
      }
    }
    const place = [
      left + x * scale,
      top + y * scale,
      columns * stepX * scale,
      rows * stepY * scale,
    ];
    // A long strip would be thinner than one of the screen's pixels.
    [this.width, this.height].forEach((count, axis) => {
      const growth = Math.max(0, THINNEST / (count * scale) - 1);
      place[axis] -= (place[axis + 2] * growth) / 2;
      place[axis + 2] *= 1 + growth;
    });
    const stretch = (image, smooth) => {
      [this.#small.width, this.#small.height] = [columns, rows];
      this.#small.getContext("2d").putImageData(image, 0, 0);
      context.imageSmoothingEnabled = smooth;
      context.drawImage(this.#small, ...place);
    };
    stretch(leds, false);
    if (scale < ROUND_FROM) return;
    const lenses = context.createPattern(this.#lensOf(scale), "repeat");
    lenses.setTransform(new DOMMatrix().translate(left % scale, top % scale));
    context.globalCompositeOperation = "destination-in";
    context.fillStyle = lenses;
    context.fillRect(0, 0, canvas.width, canvas.height);
    context.globalCompositeOperation = "destination-over";
    stretch(glow, true);
    context.globalCompositeOperation = "source-over";
  }

  /** A disc that is opaque in the middle, and fades a little towards its rim. */
  #lensOf(side) {
    if (this.#lens.width === side) return this.#lens;
    this.#lens.width = this.#lens.height = side;
    const [pen, middle] = [this.#lens.getContext("2d"), side / 2];
    pen.fillStyle = pen.createRadialGradient(
      middle,
      middle,
      0.24 * side,
      middle,
      middle,
      0.41 * side,
    );
    pen.fillStyle.addColorStop(0, "#000");
    pen.fillStyle.addColorStop(1, "#000a");
    pen.arc(middle, middle, 0.41 * side, 0, 2 * Math.PI);
    pen.fill();
    return this.#lens;
  }
}

/**
 * Along one axis: the first LED in view, how many to draw, and the step between them. One place
 * beyond each edge is included, for the glow to fade out in.
 */
function visible(corner, scale, room, count) {
  const first = Math.max(-1, Math.floor(-corner / scale));
  const end = Math.min(count + 1, Math.ceil((room - corner) / scale));
  const step = count > room ? Math.max(1, Math.floor(1 / scale)) : 1;
  return [first, Math.max(1, Math.ceil((end - first) / step)), step];
}
