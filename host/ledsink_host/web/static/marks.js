// The shapes that mark LEDs, which are those of faults.png. All are open, so the light shows.

import { el } from "./dom.js";

/** By the letters of the server's fault map, worst first. */
export const STATUSES = { F: "faulty", I: "intermittent", S: "suspect", U: "untested" };

const outline =
  (...corners) =>
  (path) => {
    corners.forEach(([x, y]) => path.lineTo(x, y));
    path.closePath();
  };
const strokes =
  (...lines) =>
  (path) => {
    for (const [x, y, toX, toY] of lines) {
      path.moveTo(x, y);
      path.lineTo(toX, toY);
    }
  };
const ring = (path) => path.arc(0, 0, 0.44, 0, 2 * Math.PI);
const corner = (x, y) => [
  [x, y, x * 0.45, y],
  [x, y, x, y * 0.45],
];

// Each has a colour, a line's weight, and a path in a square of side 1 around the origin.
const SHAPES = {
  faulty: ["#ff5a52", 0.1, outline([-0.43, -0.43], [0.43, -0.43], [0.43, 0.43], [-0.43, 0.43])],
  intermittent: ["#ffd23c", 0.09, outline([0, -0.54], [0.54, 0], [0, 0.54], [-0.54, 0])],
  suspect: ["#5cc8ff", 0.1, ring],
  untested: [
    "#8792a3b0",
    0.02,
    strokes([-0.5, 0.5, 0.5, -0.5], [-0.5, 0, 0, -0.5], [0, 0.5, 0.5, 0]),
  ],
  broken: ["#ffffff", 0.07, strokes([-0.17, -0.17, 0.17, 0.17], [-0.17, 0.17, 0.17, -0.17])],
  gap: ["#566173", 0.03, outline([-0.08, -0.08], [0.08, -0.08], [0.08, 0.08], [-0.08, 0.08])],
  picked: ["#ffffff", 0.07, ring],
  cursor: [
    "#ffffff",
    0.06,
    strokes(...[-0.56, 0.56].flatMap((x) => [...corner(x, -0.56), ...corner(x, 0.56)])),
  ],
};

/** Draws a mark that is `size` pixels across around each of `centres`. */
export function drawMarks(context, name, centres, size) {
  const [color, weight, trace] = SHAPES[name];
  const half = Math.ceil(0.75 * size) + 2;
  // One stamp, copied, is quick enough for a whole panel of marks.
  const stamp = el("canvas", { width: 2 * half, height: 2 * half });
  const [pen, path, width] = [stamp.getContext("2d"), new Path2D(), Math.max(weight, 1 / size)];
  trace(path);
  pen.setTransform(size, 0, 0, size, half, half);
  pen.lineCap = pen.lineJoin = "round";
  const halo = weight > 0.05 ? [["#000", width + Math.max(0.07, 1 / size)]] : [];
  for ([pen.strokeStyle, pen.lineWidth] of [...halo, [color, width]]) pen.stroke(path);
  for (const [x, y] of centres)
    context.drawImage(stamp, Math.round(x - half), Math.round(y - half));
}

/** A mark to stand beside its name. */
export function markIcon(name) {
  const side = Math.round(20 * devicePixelRatio);
  const icon = el("canvas", { class: "mark", width: side, height: side, "aria-hidden": "true" });
  drawMarks(
    icon.getContext("2d"),
    name,
    [[side / 2, side / 2]],
    side * (name === "broken" ? 1.4 : 0.8),
  );
  return icon;
}
