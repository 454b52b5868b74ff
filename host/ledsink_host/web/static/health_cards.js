// The cards that tell how the board is: its faults, its fault log and its counters.

import { byId, el, report, setChildren, setText } from "./dom.js";
import { markIcon } from "./marks.js";

export class HealthCards {
  #sign;
  #stage;
  #listed = null;

  constructor(sign, connection, stage) {
    [this.#sign, this.#stage] = [sign, stage];
    for (const [id, clear] of [
      ["scan", false],
      ["forget", true],
    ]) {
      const scan = async () => ({
        ...(await connection.post("scan", { clear })),
        message: "the scan has ended",
      });
      byId(id).onclick = () =>
        sign.state.job || report(byId("scan-result"), scan, { waiting: "Scanning…" });
    }
    byId("read-log").onclick = async () => {
      const options = { waiting: "Reading the log…", quiet: true };
      const answer = await report(byId("log-result"), () => connection.get("log"), options);
      if (!answer) return;
      Object.assign(byId("log"), { hidden: false, textContent: answer.message });
      byId("log").scrollTop = byId("log").scrollHeight;
      if (document.activeElement === byId("read-log")) byId("log").focus();
    };
  }

  update() {
    const { faults, state } = this.#sign;
    byId("scan").ariaDisabled = byId("forget").ariaDisabled = Boolean(state?.job);
    setText(byId("headline"), faults?.headline ?? "Not known, since the board does not answer.");
    byId("headline").className = faults?.state ?? "hint";
    const rows = state?.counters.flatMap(([name, value]) => [
      el("dt", {}, name),
      el("dd", {}, value),
    ]);
    setChildren(byId("counters"), rows ?? []);
    if (faults === this.#listed) return;
    this.#listed = faults;
    const items = (faults?.list ?? []).map(({ status, words, x, y }) => {
      const onclick = () => this.#stage.focus({ x, y });
      return el("li", {}, el("button", { type: "button", onclick }, markIcon(status), words));
    });
    if (faults?.unlisted) {
      const more = faults.unlisted.toLocaleString("en");
      const words = `And ${more} more. The command ledsink scan --out lists them all.`;
      items.push(el("li", { class: "hint" }, words));
    }
    byId("findings").replaceChildren(...items);
    byId("notes").replaceChildren(...(faults?.notes ?? []).map((note) => el("p", {}, note)));
  }
}
