// "Find the wiring": the card that starts and ends a search, and its questions under the panel.

import { el, sentence, setChildren, warningLine } from "./dom.js";
import { button, findingView, questionView } from "./finder_views.js";

const POLL_MS = 2000;

export function installFinder(page) {
  new Finder(page);
}

/** Reads, or with `value` writes, browser storage; null removes. A browser may allow none. */
function stored(storage, key, value) {
  try {
    if (value === undefined) return window[storage].getItem(key);
    if (value === null) window[storage].removeItem(key);
    else window[storage].setItem(key, value);
  } catch {
    // The server still has the answers.
  }
  return null;
}

const row = (...children) => el("div", { class: "row" }, ...children);

class Finder {
  #page;
  /** What the server last said, or null. */
  #view = null;
  /** Whether this tab is asking the questions. It outlasts a reload. */
  #asking = false;
  /** Whether it was, until something else paused the search. */
  #interrupted = false;
  /** The pixel that was clicked, while its colour is still to be said. */
  #picked = null;
  #busy = false;
  /** Counts the user's requests, so that an older poll cannot overwrite their answers. */
  #requests = 0;
  #drawn = null;
  #errors = el("div", { role: "alert" });
  #warnings = el("div", { role: "status" });
  #words = el("p", { id: "finder-question", role: "status" });
  #details = el("div", { class: "finder" });

  constructor(page) {
    this.#page = page;
    page.section.classList.add("finder");
    page.prompt.classList.add("finder");
    page.onSign(() => this.#refresh());
    page.prompt.parentElement.addEventListener("keydown", (event) => this.#onKey(event));
    this.#poll();
  }

  get #key() {
    const { index, panel } = this.#page.sign();
    return `finder ${index} ${panel.width}x${panel.height} ${panel.channels}`;
  }

  get #answersKey() {
    return `${this.#key} ${this.#view.wiring}`;
  }

  async #refresh() {
    const sign = this.#page.sign();
    const request = ++this.#requests;
    if (!sign?.panel) {
      [this.#view, this.#asking, this.#interrupted] = [null, false, false];
      return this.#draw();
    }
    // While the server is away the question stays, and the page's header says why it is idle.
    const view = await this.#page.get("finder").catch(() => null);
    if (!view || request !== this.#requests) return;
    this.#asking = Boolean(stored("sessionStorage", this.#key));
    this.#errors.replaceChildren();
    this.#take(view);
  }

  /** Keeps the question lit, or else follows a search that another tab may be making. */
  async #poll() {
    const request = this.#requests;
    if (this.#view && !this.#busy && this.#page.sign()?.present) {
      const asked = this.#asking ? this.#page.post("finder/keep-lit") : this.#page.get("finder");
      const view = await asked.catch(() => null);
      if (view && request === this.#requests) this.#take(view);
    }
    setTimeout(() => this.#poll(), POLL_MS);
  }

  /** Does what the user asked for. A second click, while the first is on its way, is dropped. */
  async #send(action, body = { turn: this.#view.turn }, asking = true) {
    if (this.#busy) return;
    const request = ++this.#requests;
    this.#setBusy(true);
    try {
      const view = await this.#page.post(`finder/${action}`, body);
      if (request !== this.#requests) return;
      this.#errors.replaceChildren();
      this.#asking = asking;
      this.#take(view, { focus: true });
    } catch (error) {
      this.#errors.replaceChildren(el("p", { class: "error" }, sentence(error.message)));
      // Another browser may have moved the search on.
      const view = await this.#page.get("finder").catch(() => null);
      if (view && request === this.#requests) this.#take(view);
    } finally {
      this.#setBusy(false);
    }
  }

  #setBusy(busy) {
    this.#busy = busy;
    this.#page.prompt.setAttribute("aria-busy", busy);
  }

  #take(view, { focus = false } = {}) {
    if (view.turn !== this.#view?.turn) this.#picked = null;
    this.#view = view;
    const open = Boolean(view.turn) && view.question.kind !== "finding";
    this.#interrupted = (this.#asking || this.#interrupted) && open && view.paused;
    this.#asking &&= open && !view.paused;
    stored("sessionStorage", this.#key, this.#asking ? "asking" : null);
    // Also at the end, since the server may be stopped before the table has been downloaded.
    if (view.saved || view.can_undo) stored("localStorage", this.#answersKey, view.saved || null);
    this.#draw(focus);
  }

  #pick(pixel) {
    if (this.#busy || this.#view.question.kind !== "where") return;
    const { channels } = this.#page.sign().panel;
    // A finger hides what it touches, so a tap is shown before it counts.
    if (channels.length === 1 && !matchMedia("(pointer: coarse)").matches) {
      return this.#saw({ ...pixel, color: channels[0] });
    }
    this.#picked = pixel;
    this.#draw();
  }

  #saw(led) {
    this.#send("light", { turn: this.#view.turn, ...led });
  }

  #onKey(event) {
    if (!this.#asking || event.ctrlKey || event.altKey || event.metaKey) return;
    // A key that is held down must not answer questions that nobody has looked at.
    if (event.repeat && event.key === "Enter") return event.preventDefault();
    if (event.key.startsWith("Arrow") && this.#page.prompt.contains(event.target)) {
      event.preventDefault();
      return this.#page.focusPanel();
    }
    const buttons = [...this.#page.prompt.querySelectorAll("[aria-keyshortcuts]")];
    const chosen = buttons.find((each) => each.ariaKeyShortcuts === event.key.toUpperCase());
    if (chosen && !event.repeat) chosen.click();
  }

  #draw(focus = false) {
    const [page, view, asking] = [this.#page, this.#view, this.#asking];
    setChildren(this.#warnings, asking ? view.warnings.map(warningLine) : []);
    const state = JSON.stringify([page.sign()?.index, view && { ...view, warnings: 0 }, asking, this.#picked]);
    if (state === this.#drawn) return;
    this.#drawn = state;

    page.takePicks(asking ? (pixel) => this.#pick(pixel) : null);
    page.hideSentFrame(asking);
    page.section.replaceChildren(...this.#card(), ...(asking ? [] : [this.#errors]));
    if (!asking) {
      page.prompt.replaceChildren();
      if (this.#interrupted) {
        // The user is looking at the panel, and the card may be out of view.
        const words = "The search was paused, or something else was sent to the panel.";
        page.prompt.append(el("p", { role: "alert" }, words), this.#starts(this.#start("Go on")));
      }
      page.setMarks([]);
      if (focus) page.section.querySelector("button")?.focus();
      if (focus) page.section.scrollIntoView({ block: "nearest" });
      return;
    }
    const actions = { send: (action) => this.#send(action), saw: (led) => this.#saw(led) };
    const { words, details, marks } = questionView(view, page.sign(), this.#picked, actions);
    this.#words.textContent = words;
    this.#details.replaceChildren(...details, this.#tools());
    // The live regions stay in place, so that a screen reader notices what they say.
    if (!this.#words.isConnected) page.prompt.append(this.#words, this.#details, this.#warnings);
    if (this.#errors.parentElement !== page.prompt) this.#words.after(this.#errors);
    page.setMarks(marks);
    if (!focus) return;
    page.focusPanel();
    this.#details.querySelector(".primary")?.focus({ preventScroll: true });
  }

  #tools() {
    const { question, found } = this.#view;
    const searching = question.kind === "where" && question.purpose !== "table";
    return el(
      "div",
      { class: "row tools" },
      this.#undo("U"),
      button("Start again", () => this.#send("restart")),
      searching && button("Skip to a table", () => this.#send("by-table")),
      found > 0 && button("Download the table so far", () => this.#download()),
      button("Pause", () => this.#send("pause", {}, false)),
    );
  }

  #undo(key) {
    return this.#view.can_undo && button("Undo", () => this.#send("undo"), { key });
  }

  #start(label, saved = "", primary = true) {
    return button(label, () => this.#send("start", new Blob([saved])), { primary });
  }

  /** The header keeps such a fieldset disabled while the board or the server is away. */
  #starts(...buttons) {
    const disabled = !this.#page.sign().present;
    return el("fieldset", { "data-needs": "", disabled }, row(...buttons));
  }

  #card() {
    const view = this.#view;
    if (!view) return [el("p", { class: "hint" }, "This needs a board that answers.")];
    if (this.#asking) {
      const go = button("Go to the question", () => this.#page.focusPanel());
      return [el("p", {}, "The search is under way, right below the panel."), row(go)];
    }
    if (view.question?.kind === "finding") {
      const again = button("Start again", () => this.#send("restart"));
      return [...findingView(view.question, () => this.#download()), row(this.#undo(), again)];
    }
    if (view.paused) return [el("p", {}, "The search is paused."), this.#starts(this.#start("Go on"))];
    if (view.turn) {
      const words = "The search is under way in another browser or tab.";
      return [el("p", {}, words), this.#starts(this.#start("Go on here"))];
    }
    const saved = stored("localStorage", this.#answersKey);
    const other =
      "The board now has another bitstream, which needs a search of its own. The earlier answers " +
      "are kept, in case you load the earlier bitstream again.";
    return [
      el(
        "p",
        {},
        "Is the picture scrambled? The board lights one output at a time, and you click where " +
          "the light is. A few clicks usually give the lines for your panel file.",
      ),
      ...(view.other_bitstream ? [el("p", { class: "warning" }, other)] : []),
      this.#starts(
        this.#start("Start the search", "", !saved),
        saved && this.#start("Go on with the saved answers", saved),
      ),
    ];
  }

  async #download() {
    try {
      const { name, text } = await this.#page.get("finder/table");
      const href = URL.createObjectURL(new Blob([text], { type: "text/csv" }));
      el("a", { href, download: name }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60000);
    } catch (error) {
      this.#errors.replaceChildren(el("p", { class: "error" }, sentence(error.message)));
    }
  }
}
