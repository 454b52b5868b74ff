// The words, buttons and pictures of each step of "Find the wiring".

import { el } from "./dom.js";
import { Matrix } from "./matrix.js";

const COLORS = { r: "red", g: "green", b: "blue" };
// In CSS pixels.
const LARGEST_LED = 24;
const TALLEST_PICTURE = 260;

const LEADS = {
  search: "",
  check: "One wiring fits so far, and this checks it. ",
  again: "Please look at this one again. ",
  table: "",
};

const count = (number) => number.toLocaleString("en");

export function button(label, onclick, { key, primary = false } = {}) {
  const attributes = { type: "button", class: primary && "primary", "aria-keyshortcuts": key, onclick };
  return el("button", attributes, label, key && el("kbd", { "aria-hidden": "true" }, key));
}

/** The question's `words`, the `details` that go below them, and the `marks` for the panel. */
export function questionView(view, sign, picked, actions) {
  const { question, notice, answered, outputs } = view;
  const asked = question.kind === "where" ? where : comparison;
  const { words, details, marks = [] } = asked(question, sign, actions, picked);
  if (notice) details.unshift(el("p", { class: "warning", role: "alert" }, notice));
  if (question.purpose === "run" || (question.kind === "where" && question.purpose === "table")) {
    const done = `Making a wiring table: ${count(answered)} of ${count(outputs)} outputs`;
    details.push(el("label", { class: "hint" }, done, el("progress", { max: outputs, value: answered })));
  }
  return { words, details, marks };
}

function where({ purpose, output, guess }, { panel }, { send, saw }, picked) {
  const colored = panel.channels.length > 1;
  const dark = button("No light", () => send("dark"), { key: "N", primary: guess === "dark" && !picked });
  const row = (...buttons) => [el("div", { class: "row" }, ...buttons, dark)];
  const lit = `${LEADS[purpose]}Lit now: ${output}.`;
  if (picked) {
    const choices = panel.channels.map((color) => {
      const [label, key] = colored ? [`It is ${COLORS[color]}`, color.toUpperCase()] : ["It is there", "Y"];
      return button(label, () => saw({ ...picked, color }), { key, primary: !colored });
    });
    const ask = colored ? "Which colour is the light?" : "Is that right?";
    const words = `${lit} You chose x ${picked.x}, y ${picked.y}. ${ask}`;
    return { words, details: row(...choices), marks: [picked] };
  }
  if (!guess?.color) {
    const expectation = guess ? "It probably has no LED. If it has, click" : "Click";
    return { words: `${lit} ${expectation} where the light is.`, details: row() };
  }
  const place = `${colored ? `${COLORS[guess.color]}, ` : ""}at x ${guess.x}, y ${guess.y}`;
  return {
    words: `${lit} Is the light ${place}? If not, click where it is.`,
    details: row(button("Yes", () => saw(guess), { key: "Y", primary: true })),
    marks: [guess],
  };
}

function comparison(question, { panel }, { send }) {
  const { purpose, picture, number, pictures, outputs } = question;
  const which = `picture ${number} of ${pictures}`;
  const test = `Test ${which}. Does the panel look like this? Ignore any dead LEDs.`;
  const words = {
    run: `The next ${count(outputs)} outputs may follow the pattern (${which}). Are exactly these LEDs lit?`,
    dead:
      outputs > 1
        ? "The places marked below never lit, so their LEDs may be dead. Is there an LED in each of them?"
        : "The place marked below never lit, so its LED may be dead. Is there an LED in that place?",
    wiring: `A built-in wiring fits. ${test}`,
    table: `The table is complete. ${test}`,
  }[purpose];
  const answers = el(
    "div",
    { class: "row" },
    button("Yes", () => send("yes"), { key: "Y", primary: true }),
    button("No", () => send("no"), { key: "N" }),
    purpose === "dead" && outputs > 1 && button("Only in some", () => send("only-some")),
    question.can_test_every_led && button("Test every LED", () => send("every-led")),
  );
  const label = purpose === "dead" ? "The places that never lit" : "What the panel should look like";
  return { words, details: [drawPicture(panel, picture, label), answers] };
}

function drawPicture(panel, base64, label) {
  const picture = Uint8Array.from(atob(base64), (letter) => letter.charCodeAt());
  // The bitstream's gaps are only a guess.
  const matrix = new Matrix({ ...panel, present: "1".repeat(picture.length) });
  const side = Math.max(1, Math.min(LARGEST_LED, Math.floor(TALLEST_PICTURE / panel.height)));
  const scale = Math.min(Math.ceil(side * devicePixelRatio), 8192 / panel.width);
  const [width, height] = [panel.width, panel.height].map((leds) => Math.ceil(leds * scale));
  const canvas = el("canvas", { id: "finder-picture", width, height, role: "img", "aria-label": label });
  canvas.style.width = `${panel.width * side}px`;
  matrix.paint(canvas.getContext("2d"), picture, { scale, left: 0, top: 0 });
  return canvas;
}

/** The end of a search: what to put in the panel file, and what was left dark. */
export function findingView({ lines, table, unchanged, notes }, download) {
  const remarks = notes.map((note) => el("p", { class: "warning" }, note));
  if (!lines) return [el("p", {}, el("strong", {}, "No output gave any light.")), ...remarks];
  const text = el("pre", { id: "finder-lines", tabindex: 0 }, lines);
  const copied = el("span", { class: "hint", role: "status" });
  const copy = async () => (copied.textContent = (await copyText(text)) ? "Copied." : "Copy the selected lines.");
  const advice = unchanged
    ? "There is nothing to change. These lines describe the same wiring."
    : (table ? `Save ${table} beside your panel file. ` : "") +
      "Put these lines in the panel file: the keys under [panel] replace those of the same name, " +
      "and [wiring] replaces the whole section. Then build the bitstream again, and load it.";
  const title = unchanged ? "The panel file is right already." : "The wiring is found.";
  return [
    el("p", {}, el("strong", {}, title), ` ${advice}`),
    text,
    el(
      "div",
      { class: "row" },
      table && button(`Download ${table}`, download, { primary: true }),
      button("Copy the lines", copy, { primary: !table }),
      copied,
    ),
    ...remarks,
  ];
}

async function copyText(element) {
  try {
    await navigator.clipboard.writeText(element.textContent);
    return true;
  } catch {
    // Over plain HTTP, only a page on loopback has that clipboard.
    getSelection().selectAllChildren(element);
    return document.execCommand("copy");
  }
}
