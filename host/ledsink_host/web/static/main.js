// Joins the page's parts. Each draws from `sign`, which holds what the server last said.

import { Connection } from "./connection.js";
import { byId, forget } from "./dom.js";
import { installFinder } from "./finder.js";
import { updateHeader } from "./header.js";
import { HealthCards } from "./health_cards.js";
import { ShowCard } from "./show_card.js";
import { Stage } from "./stage.js";

const NOTHING = { panel: null, faults: null, state: null, picture: null };
const sign = { ...NOTHING, signs: [], limits: null };
const signListeners = [];
let told = [];
let wasPresent = false;

const connection = new Connection({
  parts(parts) {
    // A new socket sends the panel again, and the zoom should outlast that.
    if (parts.panel && JSON.stringify(parts.panel) === JSON.stringify(sign.panel))
      delete parts.panel;
    Object.assign(sign, parts);
    update();
  },
  picture(picture) {
    sign.picture = picture;
    stage.update();
  },
  status: update,
});
const stage = new Stage(sign, connection);
const cards = [stage, new ShowCard(sign, connection), new HealthCards(sign, connection, stage)];

/** Errors that came while the board or the server was away are stale once both are back. */
function dropStaleErrors() {
  const present = sign.state?.present && connection.status === "live";
  const stale = "[id$='-result'] > .error";
  if (present && !wasPresent) document.querySelectorAll(stale).forEach((error) => error.remove());
  wasPresent = present;
}

function update() {
  dropStaleErrors();
  updateHeader(sign, connection);
  cards.forEach((card) => card.update());
  const facts = [connection.index, connection.status, sign.panel, sign.state?.present];
  if (facts.every((fact, n) => fact === told[n])) return;
  told = facts;
  signListeners.forEach((listener) => listener(page.sign()));
}

/** The board's number is in the address, so that a reload or a bookmark keeps it. */
function openBoard() {
  Object.assign(sign, NOTHING);
  document.querySelectorAll("[id$='-result']").forEach(forget);
  byId("log").hidden = true;
  connection.open(Number(location.hash.match(/^#board=(\d{1,4})$/)?.[1] ?? 0));
  update();
}

function restage(changes) {
  Object.assign(stage, changes);
  stage.update();
}

/** What the wiring finder may use. */
const page = {
  section: byId("finder"),
  prompt: byId("prompt"),
  sign() {
    const [{ index, status }, { panel, state }] = [connection, sign];
    const present = state?.present && status === "live";
    return state && { index, present, panel };
  },
  onSign: (listener) => signListeners.push(listener),
  get: (path) => connection.get(path),
  post: (path, body) => connection.post(path, body),
  takePicks: (onPick) => restage({ onPick }),
  hideSentFrame: (hidesSentFrame) => restage({ hidesSentFrame }),
  setMarks: (picked) => restage({ picked }),
  focusPanel: () => stage.focus(),
};

byId("board").onchange = () => (location.hash = `board=${byId("board").selectedIndex}`);
addEventListener("hashchange", openBoard);
installFinder(page);
openBoard();
