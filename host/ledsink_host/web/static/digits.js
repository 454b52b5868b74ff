// A sign drawn as 7- or 16-segment digits, with a Matrix's methods. x is the digit, y the segment.

import { lightOf, withLens } from "./matrix.js";

const [PITCH, LINE] = [4.6, 7];
// Each segment's ends, in a digit that is 2 wide and 2 high. docs/text.md has a drawing.
const SEGMENTS = {
  a: [0, 0, 2, 0],
  a1: [0, 0, 1, 0],
  a2: [1, 0, 2, 0],
  b: [2, 0, 2, 1],
  c: [2, 1, 2, 2],
  d: [0, 2, 2, 2],
  d1: [0, 2, 1, 2],
  d2: [1, 2, 2, 2],
  e: [0, 1, 0, 2],
  f: [0, 0, 0, 1],
  g: [0, 1, 2, 1],
  g1: [0, 1, 1, 1],
  g2: [1, 1, 2, 1],
  h: [0.22, 0.05, 0.78, 0.95],
  i: [1, 0, 1, 1],
  j: [1.78, 0.05, 1.22, 0.95],
  k: [0.78, 1.05, 0.22, 1.95],
  l: [1, 1, 1, 2],
  m: [1.22, 1.05, 1.78, 1.95],
};
const DOTS = {
  dp: [[2.55, 2]],
  colon: [
    [2.6, 0.6],
    [2.6, 1.4],
  ],
};
/** How far a stroke stops short of its segment's ends. */
const INSET = 0.4;

const between = (from, to, share) => from.map((value, axis) => value + (to[axis] - value) * share);
const distance = ([u, v], [toU, toV]) => Math.hypot(toU - u, toV - v);

/** The strokes, as pairs of ends, of the `nth` of a segment's `count` LEDs in digit 0. */
function strokesOf(name, nth, count, line) {
  const place = (u, v) => [0.6 + 1.4 * u + 0.15 * (2 - v), line * LINE + 0.9 + 2.6 * v];
  if (name in DOTS) {
    const dots = DOTS[name].map((dot) => place(...dot));
    return (count === 1 ? dots : [dots[nth % dots.length]]).map((dot) => [dot, dot]);
  }
  const ends = [place(...SEGMENTS[name].slice(0, 2)), place(...SEGMENTS[name].slice(2))];
  const inset = INSET / distance(...ends);
  const along = (share) => between(...ends, inset + (1 - 2 * inset) * share);
  return [[along(nth / count), along((nth + 1) / count)]];
}

export class Digits {
  #panel;
  /** By y: the strokes in digit 0, and their width. */
  #segments;

  constructor(panel) {
    this.#panel = panel;
    [this.width, this.height] = [panel.width * PITCH + 0.2, panel.segments.length * LINE];
    this.#segments = panel.segments.flatMap((text, line) => {
      const names = text.split(" ");
      const width = names.some((name) => /\d|^[h-m]$/.test(name)) ? 0.34 : 0.5;
      return names.map((name, y) => {
        const first = names.indexOf(name);
        return {
          width,
          strokes: strokesOf(name, y - first, names.lastIndexOf(name) + 1 - first, line),
        };
      });
    });
  }

  snap(scale) {
    return scale;
  }

  centre(x, y) {
    const [u, v] = between(...this.#segments[y].strokes[0], 0.5);
    return [u + x * PITCH, v];
  }

  /** The nearest segment of the digit at this place. */
  pick(u, v) {
    const x = Math.floor((u - 0.2) / PITCH);
    if (x < 0 || x >= this.#panel.width || v < 0 || v >= this.height) return null;
    const far = this.#segments.map(({ strokes }) => {
      const points = strokes.flatMap((ends) =>
        [0.1, 0.3, 0.5, 0.7, 0.9].map((n) => between(...ends, n)),
      );
      return Math.min(...points.map((point) => distance(point, [u - x * PITCH, v])));
    });
    return { x, y: far.indexOf(Math.min(...far)) };
  }

  paint(context, picture, { scale, left, top }) {
    context.save();
    context.lineCap = "round";
    context.globalCompositeOperation = "lighten"; // A dark segment must not cut into a lit one.
    for (let x = 0; x < this.#panel.width; x++) {
      const edge = left + x * PITCH * scale;
      if (edge > context.canvas.width || edge + PITCH * scale < 0) continue;
      context.setTransform(scale, 0, 0, scale, edge, top);
      this.#segments.forEach(({ strokes, width }, y) => {
        const light = lightOf(this.#panel, picture, x, y);
        if (!light) return;
        context.strokeStyle = `rgb(${withLens(light)})`;
        context.lineWidth = width;
        context.beginPath();
        for (const [from, [u, v]] of strokes) {
          context.moveTo(...from);
          context.lineTo(u + 0.001, v); // A line of no length would not be drawn.
        }
        context.stroke();
      });
    }
    context.restore();
  }
}
