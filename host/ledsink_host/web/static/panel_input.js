// The mouse, touch and keys on the panel.

import { byId } from "./dom.js";

const ZOOM = 2;
/** A pointer that moves by more CSS pixels than this is dragging, and not clicking. */
const SLOP = 6;
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const ZOOM_KEYS = { "+": ZOOM, "=": ZOOM, "-": 1 / ZOOM, 0: 0 };

const isSame = (pixel, other) => pixel.x === other?.x && pixel.y === other?.y;

/**
 * Calls `on.point()` when the view's cursor has moved, and `on.pick({x, y}, firstTap)` for a click.
 * A finger cannot hover, so its first tap on a pixel may be meant only to point at it.
 */
export function listenToPanel(view, on) {
  const { canvas } = view;
  let [held, dragged, touched, cursorBefore] = [null, false, false, null];

  function pointAt(pixel, follow = false) {
    if (!pixel || (isSame(pixel, view.cursor) && !follow)) return;
    view.setCursor(pixel, follow);
    on.point();
  }

  canvas.addEventListener("pointerdown", (event) => {
    [dragged, touched, cursorBefore] = [false, event.pointerType === "touch", view.cursor];
    if (!canvas.classList.contains("zoomed") || event.button) return;
    held = event;
    canvas.setPointerCapture(event.pointerId);
  });
  canvas.addEventListener("pointermove", (event) => {
    if (held?.pointerId !== event.pointerId) return pointAt(view.pick(event));
    const moved = [event.clientX - held.clientX, event.clientY - held.clientY];
    dragged ||= Math.hypot(...moved) > SLOP;
    if (!dragged) return;
    view.panBy(...moved);
    held = event;
  });
  canvas.addEventListener("lostpointercapture", () => (held = null));
  canvas.addEventListener("click", (event) => {
    const pixel = dragged ? null : view.pick(event);
    pointAt(pixel);
    if (pixel) on.pick(pixel, touched && !isSame(pixel, cursorBefore));
  });

  canvas.addEventListener("focus", () => {
    if (view.panel && !view.cursor && canvas.matches(":focus-visible"))
      pointAt({ x: 0, y: 0 }, true);
  });
  canvas.addEventListener("keydown", (event) => {
    if (!view.panel || event.ctrlKey || event.altKey || event.metaKey) return;
    const [{ x, y }, { width, height }] = [view.cursor ?? { x: 0, y: 0 }, view.panel];
    const ends = {
      Home: [-width, 0],
      End: [width, 0],
      PageUp: [0, -height],
      PageDown: [0, height],
    };
    const step = (ARROWS[event.key] ?? ends[event.key])?.map((n) => n * (event.shiftKey ? 10 : 1));
    const within = (at, count) => Math.max(0, Math.min(count - 1, at));
    if (step) {
      pointAt({ x: within(x + step[0], width), y: within(y + step[1], height) }, true);
    } else if (event.key === "Enter" || event.key === " ") {
      pointAt({ x, y }, true);
      if (!event.repeat) on.pick({ x, y });
    } else if (event.key in ZOOM_KEYS) {
      view.zoomBy(ZOOM_KEYS[event.key]);
    } else {
      return;
    }
    event.preventDefault();
  });

  for (const [id, factor] of [
    ["zoom-in", ZOOM],
    ["zoom-out", 1 / ZOOM],
    ["zoom-fit", 0],
  ]) {
    byId(id).addEventListener("click", () => view.zoomBy(factor));
  }
}
