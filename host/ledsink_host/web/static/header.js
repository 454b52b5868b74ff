// Which board this is, whether it and the server are there, and so which controls can be used.

import { byId, el, setText } from "./dom.js";

const SERVER_TROUBLE = {
  lost: "The server does not answer, so nothing here is up to date. The page keeps trying.",
  refused: "The server has a new token. Open the address that it printed when it started.",
};

/** The control that had the keyboard's focus when it was disabled. */
let interrupted = null;
addEventListener("pointerdown", () => (interrupted = null));

export function updateHeader({ signs, state }, { status, index }) {
  const away = state && state.linked && !state.present;
  let [words, trouble] = [state && status === "live" ? "Live" : "Connecting", ""];
  if (status in SERVER_TROUBLE) [words, trouble] = ["No server", SERVER_TROUBLE[status]];
  else if (away)
    [words, trouble] = ["No board", `The board is away: ${state.trouble}. The page keeps trying.`];
  setText(byId("connection"), words);
  setText(byId("trouble"), trouble);
  byId("connection").className = `pill ${trouble ? "lost" : words.toLowerCase()}`;
  document.body.classList.toggle("stale", words !== "Live");

  const name = signs[index]?.name ?? "";
  document.title = [trouble && words, name, "ledsink"].filter(Boolean).join(" – ");
  setText(byId("name"), signs.length > 1 ? "" : name);
  updateChooser(signs, index);

  const focused = document.activeElement;
  for (const fieldset of document.querySelectorAll("[data-needs]")) {
    const reason = state?.cannot[fieldset.dataset.needs] ?? "";
    const note =
      fieldset.querySelector(".reason") ?? fieldset.appendChild(el("p", { class: "reason hint" }));
    fieldset.disabled = Boolean(reason) || words !== "Live";
    note.hidden = !reason;
    setText(note, reason);
  }
  keepFocus(focused);
}

/** Gives the focus back to a control that is enabled again, unless the user has moved it. */
function keepFocus(focused) {
  if (focused !== document.body) interrupted = focused.matches(":disabled") ? focused : null;
  if (!interrupted || interrupted.matches(":disabled")) return;
  interrupted.focus({ preventScroll: true });
  interrupted = null;
}

/** Changes the options in place, since new ones would close a list that is open. */
function updateChooser(signs, index) {
  const select = byId("board");
  byId("chooser").hidden = signs.length < 2;
  if (select.length !== signs.length) select.length = signs.length;
  signs.forEach(({ name, state }, n) => setText(select.options[n], `${name} (${state})`));
  if (select.selectedIndex !== index) select.selectedIndex = index;
}
