// The card that changes the picture: text, pictures, dimming and the stored show.

import { byId, el, report, setChildren, setText, warningLine } from "./dom.js";

/** After the slider has moved, the board's own figure may be an old one for this long. */
const SETTLE_MS = 1500;

export class ShowCard {
  #sign;
  #connection;
  /** The last picture that this browser sent, to send again when an option changes. */
  #file = null;
  #dimming = false;
  #settledAt = 0;
  #storeWarning = "";

  constructor(sign, connection) {
    [this.#sign, this.#connection] = [sign, connection];
    this.#listenForText();
    this.#listenForPictures();
    byId("blank").onclick = () => this.#show(() => connection.post("blank"));
    byId("stop").onclick = () => sign.state.moving && this.#show(() => connection.post("stop"));
    byId("brightness").oninput = () => this.#dim();
    for (const action of ["store", "remove"]) {
      byId(action).onclick = () =>
        sign.state.job || report(byId("store-result"), () => connection.post(action));
    }
  }

  update() {
    const { panel, state, limits } = this.#sign;
    if (!state) return;
    const characters = limits.characters.toLocaleString("en");
    setText(byId("text-limit"), `Up to ${characters} characters. It scrolls if it does not fit.`);
    setText(
      byId("upload-limit"),
      `PNG, JPEG, GIF, WebP and others, up to ${limits.upload_bytes / 1e6} MB.`,
    );
    const mono = panel?.channels[0] === "mono";
    [byId("color-label").hidden, byId("brightest-label").hidden] = [mono, !mono];

    let now = state.showing && `${state.moving ? "Playing" : "Showing"} ${state.showing}.`;
    if (state.stored_show) now = "The board is playing its stored show.";
    setChildren(byId("showing"), [
      ...(now ? [el("p", {}, now)] : []),
      ...state.warnings.map(warningLine),
    ]);
    // Not `disabled`, which would take the keyboard's focus away.
    byId("stop").ariaDisabled = !state.moving;
    byId("store").ariaDisabled = byId("remove").ariaDisabled = Boolean(state.job);

    // Another browser may have made good a store that failed in this one.
    if (this.#storeWarning && !state.store_warning)
      byId("store-result").querySelector(".error")?.remove();
    this.#storeWarning = state.store_warning;
    setChildren(byId("store-warning"), this.#storeWarning ? [warningLine(this.#storeWarning)] : []);

    const settled = !this.#dimming && performance.now() > this.#settledAt;
    if (settled && state.brightness !== null) byId("brightness").value = state.brightness;
    setText(byId("brightness-value"), byId("brightness").value);
    this.#showProgress(state.job?.name === "store" ? state.job : null);
  }

  #showProgress(job) {
    const [bar, words] = byId("store-progress").children;
    byId("store-progress").hidden = !job;
    if (!job) return;
    if (job.percent === null) bar.removeAttribute("value");
    else bar.value = job.percent;
    const left = job.seconds_left === null ? "" : `, ${duration(job.seconds_left)} left`;
    setText(words, job.percent === null ? `${job.stage}…` : `${job.stage}: ${job.percent}%${left}`);
  }

  #show(action, waiting = "") {
    byId("store-result").replaceChildren(); // It was about the picture that is being replaced.
    return report(byId("show-result"), action, { waiting, quiet: true });
  }

  #listenForText() {
    byId("text-form").onsubmit = (event) => {
      event.preventDefault();
      const color = byId("color-label").hidden ? "white" : byId("color").value;
      const [text, scroll, most] = [
        byId("text").value,
        byId("scroll").checked,
        this.#sign.limits.characters,
      ];
      this.#show(() => {
        if ([...text.normalize()].length <= most)
          return this.#connection.post("text", { text, color, scroll });
        throw new Error(
          `the text is over the limit of ${most.toLocaleString("en")} characters; shorten it`,
        );
      }, "Sending the text…");
    };
    byId("text").onkeydown = (event) => {
      if (event.key !== "Enter" || event.shiftKey || event.isComposing) return;
      event.preventDefault();
      byId("text-form").requestSubmit();
    };
  }

  #listenForPictures() {
    const input = byId("file");
    byId("choose").onclick = () => input.click();
    input.onchange = () => {
      if (input.files.length) this.#upload(input.files[0]);
      input.value = ""; // Or the same file could not be chosen twice.
    };
    byId("drop").querySelector("details").onchange = () => {
      if (this.#file && this.#sign.state.showing === this.#file.name) this.#upload(this.#file);
    };
    for (const type of ["dragover", "dragleave", "drop"]) {
      addEventListener(type, (event) => {
        if (!event.dataTransfer.types.includes("Files")) return;
        event.preventDefault();
        document.body.classList.toggle("dragging", type === "dragover");
        if (type === "drop") this.#upload(...event.dataTransfer.files);
      });
    }
  }

  #upload(file, ...others) {
    if (!file) return;
    const query = new URLSearchParams({
      name: file.name,
      invert: byId("invert").checked,
      scroll: byId("banner").checked,
      mono: byId("brightest").checked ? "brightest" : "luma",
      background: byId("background").value,
    });
    this.#show(async () => {
      const most = this.#sign.limits?.upload_bytes;
      if (others.length) throw new Error("drop one picture at a time");
      if (file.size > most)
        throw new Error(`${file.name} is larger than the limit of ${most / 1e6} MB`);
      this.#file = await inMemory(file);
      return this.#connection.post(`picture?${query}`, this.#file);
    }, `Sending ${file.name}…`);
  }

  /** One request at a time, each with the slider's newest value. */
  async #dim() {
    setText(byId("brightness-value"), byId("brightness").value);
    if (this.#dimming) return;
    this.#dimming = true;
    for (let brightness; brightness !== byId("brightness").valueAsNumber; ) {
      brightness = byId("brightness").valueAsNumber;
      await report(byId("dim-result"), () => this.#connection.post("brightness", { brightness }), {
        quiet: true,
      });
    }
    [this.#dimming, this.#settledAt] = [false, performance.now() + SETTLE_MS];
  }
}

/** A browser refuses to send a file that has been saved again since it was chosen. */
async function inMemory(file) {
  try {
    return new File([await file.arrayBuffer()], file.name);
  } catch {
    throw new Error(`${file.name} cannot be read, or is a folder; choose a picture again`);
  }
}

const duration = (seconds) =>
  seconds < 60 ? `${seconds} s` : `${Math.floor(seconds / 60)} min ${seconds % 60} s`;
