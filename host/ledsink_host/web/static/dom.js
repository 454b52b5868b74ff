// Making and changing elements. Strings only ever become text, never markup.

export const byId = (id) => document.getElementById(id);

/** An element. A function among the attributes is a listener, as in `onclick`. */
export function el(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name.slice(2), value);
    else if (value === true) element.setAttribute(name, "");
    else if (value !== false && value != null) element.setAttribute(name, value);
  }
  element.append(...children.filter((child) => child != null && child !== false));
  return element;
}

/** Leaves text that is already right alone, so that a screen reader does not say it again. */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** As `setText`, for children. */
export function setChildren(element, children) {
  if (element.textContent !== children.map((child) => child.textContent).join("")) {
    element.replaceChildren(...children);
  }
}

export const sentence = (words) => words[0].toUpperCase() + words.slice(1) + ".";

export const warningLine = (words) => el("p", { class: "warning" }, `Warning: ${words}`);

/**
 * Runs `action`, and tells in `region` how it goes. Gives its answer, or null after an error.
 * With `quiet`, success shows elsewhere on the page.
 */
export async function report(region, action, { waiting = "", quiet = false } = {}) {
  const turn = (region.turn = Symbol());
  region.replaceChildren(...(waiting ? [el("p", { class: "hint" }, waiting)] : []));
  let [answer, lines] = [null, []];
  try {
    answer = await action();
    if (!quiet)
      lines = [el("p", {}, sentence(answer.message)), ...answer.warnings.map(warningLine)];
  } catch (error) {
    lines = [el("p", { class: "error" }, `Error: ${error.message}`)];
  }
  if (region.turn !== turn) return null;
  region.replaceChildren(...lines);
  return answer;
}

/** Empties a region of `report`, and drops the answer that it may be waiting for. */
export function forget(region) {
  region.turn = null;
  region.replaceChildren();
}
