// Elements are built from nodes and text, and never from markup, so users' text stays text.
export const $ = (selector) => document.querySelector(selector);

export function el(tag, attributes = {}, ...children) {
  const [name, ...classes] = tag.split(".");
  const node = name.startsWith("svg:")
    ? document.createElementNS("http://www.w3.org/2000/svg", name.slice(4))
    : document.createElement(name);
  for (const [key, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(key, value);
    else if (value !== false && value != null) node.setAttribute(key, value);
  }
  if (classes.length) node.classList.add(...classes);
  node.append(...children.flat(Infinity).filter((child) => child != null && child !== false));
  return node;
}

export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);

// Each control has a data-key, by which it is found again after the page is redrawn.
export const byKey = (key) => key && $(`[data-key="${CSS.escape(key)}"]`);

export function say(key, text) {
  const field = byKey(key) ?? $("#status"), box = field.getBoundingClientRect(), message = $("#message");
  field.setAttribute("aria-invalid", "true");
  message.textContent = capital(text) + ".";
  message.hidden = false;
  const below = box.bottom + message.offsetHeight + 4 < innerHeight;
  message.style.top = `${below ? box.bottom + 3 : box.top - message.offsetHeight - 3}px`;
  message.style.left = `${Math.max(4, Math.min(box.left, innerWidth - message.offsetWidth - 8))}px`;
}

export function hush() {
  $("#message").hidden = true;
  $("[aria-invalid]")?.removeAttribute("aria-invalid");
}

// A table is one stop for Tab. The arrow keys move inside it.
const CONTROLS = "button, input, select";
const MOVES = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] };

export function grid(label, ...parts) {
  const table = el("table", { "aria-label": label, keydown: move, focusin: ({ target }) => makeTheStop(target) }, parts);
  const controls = table.querySelectorAll(CONTROLS);
  controls.forEach((control, index) => (control.tabIndex = index ? -1 : 0));
  return el("div.scroll", { tabindex: controls.length ? -1 : 0 }, table);
}

function makeTheStop(control) {
  const before = control.closest("table").querySelector('[tabindex="0"]');
  if (before) before.tabIndex = -1;
  control.tabIndex = 0;
}

function move(event) {
  const step = MOVES[event.key], { target } = event, cell = target.closest("td, th");
  const typing = target.tagName === "INPUT" && target.value !== target.defaultValue;
  if (!step || !cell || (typing && step[1])) return;
  event.preventDefault();
  const { rows } = cell.closest("table");
  let row = cell.parentNode.rowIndex + step[0], column = cell.cellIndex + step[1];
  for (; rows[row]?.cells[column]; row += step[0], column += step[1]) {
    const next = rows[row].cells[column].querySelector(CONTROLS);
    if (next) return next.focus(), next.select?.();
  }
}
