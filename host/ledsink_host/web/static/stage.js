// The card with the panel: what it shows, its marks, the LED pointed at, and breaking LEDs.

import { byId, el, report, sentence, setChildren, setText } from "./dom.js";
import { STATUSES, markIcon } from "./marks.js";
import { listenToPanel } from "./panel_input.js";
import { PanelView } from "./panel_view.js";

const COLORS = { r: "red", g: "green", b: "blue", mono: "LED" };
const BROKEN = { open: "open", short: "shorted", gnd: "shorted to ground" };

export class Stage {
  /** While this is set it gets the clicks, and what rests on the bitstream's wiring is hidden. */
  onPick = null;
  hidesSentFrame = false;
  picked = [];
  #view = new PanelView(byId("panel"), byId("preview"));
  #sign;
  #markSources = [];
  #brokenKey = el("li", {}, markIcon("broken"), "broken by you");

  constructor(sign, connection) {
    this.#sign = sign;
    const keys = Object.values(STATUSES).map((name) => el("li", {}, markIcon(name), name));
    byId("legend").append(...keys, this.#brokenKey);
    listenToPanel(this.#view, {
      point: () => this.#readOut(),
      pick: (pixel, firstTap) => {
        const choice = { kind: byId("break-kind").value, color: byId("break-color").value };
        if (this.onPick) this.onPick(pixel);
        else if (sign.state?.virtual && choice.kind && !firstTap && !byId("breaking").disabled) {
          const change = () => connection.post("led", { ...pixel, ...choice });
          report(byId("break-result"), change, { quiet: true });
        }
      },
    });
  }

  /** Brings the panel into view, with the cursor on `pixel` if one is given. */
  focus(pixel) {
    if (pixel) this.#view.setCursor(pixel, true);
    this.#readOut();
    this.#view.canvas.focus({ preventScroll: true });
    byId("stage").scrollIntoView({ block: "nearest" });
  }

  update() {
    const { panel, state, picture } = this.#sign;
    if (panel !== this.#view.panel) this.#setPanel(panel);
    const hidden = this.hidesSentFrame && !state?.virtual;
    const fits = picture?.length === panel?.present.length;
    this.#view.setPicture(fits && !hidden ? picture : null);

    const source = state?.virtual ? "The light that the model measured" : "The frame that was sent";
    setText(byId("source"), state ? source : "The panel");
    let unknown = state?.unknown
      ? `The page cannot know the picture, because ${state.unknown}.`
      : "";
    if (hidden)
      unknown = "The frame is hidden, since it may not be what lights. Look at the real panel.";
    setText(byId("unknown"), unknown);
    byId("inspection").hidden = Boolean(this.onPick);
    byId("breaking").hidden = this.#brokenKey.hidden = !state?.virtual;
    const advice = state?.cannot.scan ? "" : " The board finds that out at its next scan.";
    setText(byId("change"), state?.change ? sentence(state.change) + advice : "");
    this.#updateMarks();
    this.#readOut();
  }

  #setPanel(panel) {
    this.#view.setPanel(panel);
    const channels = panel?.channels.length > 1 ? panel.channels : [];
    const options = channels.map((value) => el("option", { value }, COLORS[value]));
    byId("break-color").replaceChildren(el("option", { value: "all" }, "all"), ...options);
    byId("break-color-label").hidden = !channels.length;
    byId("readout").style.setProperty("--lines", 1 + (channels.length || 1));
  }

  #updateMarks() {
    const { panel, faults, state } = this.#sign;
    const broken = Object.keys(state?.broken ?? {});
    const sources = [panel, faults, String(broken), this.onPick, this.picked];
    if (!panel || sources.every((source, n) => source === this.#markSources[n])) return;
    this.#markSources = sources;

    const colors = panel.channels.length;
    const at = (pixel) => ({ x: pixel % panel.width, y: Math.floor(pixel / panel.width) });
    const marks = { gap: [], untested: [], suspect: [], intermittent: [], faulty: [], broken: [] };
    for (let pixel = 0; pixel < panel.width * panel.height; pixel++) {
      const part = (letters) => letters.slice(pixel * colors, (pixel + 1) * colors);
      if (this.onPick) {
        if (!part(panel.present).includes("1")) marks.gap.push(at(pixel));
      } else if (faults) {
        const worst = Object.keys(STATUSES).find((letter) => part(faults.leds).includes(letter));
        if (worst) marks[STATUSES[worst]].push(at(pixel));
      }
    }
    if (!this.onPick) marks.broken = broken.map((index) => at(Math.floor(index / colors)));
    this.#view.setMarks(marks, this.picked);
  }

  #readOut() {
    const [{ panel }, { cursor }] = [this.#sign, this.#view];
    const where = cursor ? `x ${cursor.x}, y ${cursor.y}${segmentAt(panel, cursor)}` : "";
    // The read-out is hidden meanwhile, and the keyboard still needs to know where it is.
    setText(byId("position"), this.onPick ? where : "");
    let lines = [
      el("p", { class: "hint" }, "Point at an LED, or tap it, for its lane, chip and output."),
    ];
    if (cursor) {
      const first = (cursor.y * panel.width + cursor.x) * panel.channels.length;
      const leds = panel.channels.map(
        (color, n) => `${COLORS[color]}: ${this.#describe(first + n)}`,
      );
      lines = [el("p", {}, el("strong", {}, where)), ...leds.map((words) => el("p", {}, words))];
    }
    setChildren(byId("readout"), lines);
  }

  #describe(index) {
    const { panel, faults, state } = this.#sign;
    const broken = state?.broken[index] ? `; you made it ${BROKEN[state.broken[index]]}` : "";
    if (panel.lane[index] < 0) return `none, as the wiring has a gap here${broken}`;
    const [chip, row] = [
      panel.chip[index],
      panel.row ? `, multiplexed row ${panel.row[index]}` : "",
    ];
    const status = faults ? (STATUSES[faults.leds[index]] ?? "good") : "state unknown";
    const wiring = `lane ${panel.lane[index]}, chip ${chip}, output ${panel.output[index]}${row}`;
    return `${wiring} – ${status}${broken}`;
  }
}

function segmentAt(panel, { x, y }) {
  const names = panel.segments.flatMap((text, line) => {
    const prefix = panel.segments.length > 1 ? `line ${line}, ` : "";
    return text.split(" ").map((name) => `: ${prefix}digit ${x}, segment ${name}`);
  });
  return names[y] ?? "";
}
