// These build the page's tables. A table is one stop for Tab, and the arrow keys move inside it.
import { element, isBeingTypedIn } from "./dom.js";

const CONTROLS = "button, input, select";
const ARROW_STEPS = {
  ArrowUp: { down: -1, right: 0 },
  ArrowDown: { down: 1, right: 0 },
  ArrowLeft: { down: 0, right: -1 },
  ArrowRight: { down: 0, right: 1 },
};
// The booked figures that stay in sight at the right of a table, by their names in a line's `results`.
const RESULT_HEADINGS = { ultimate: "Booked", ibnr: "IBNR", unpaid: "Unpaid", loss_ratio: "Loss ratio" };
const PINNED = { fewestCharacters: 6, characterWidth: 8.7, padding: 13 }; // in pixels, for bold digits in a wide font

/** A table in a box that scrolls. `label` names it, and `sections` are its thead, tbody and any tfoot. */
export function scrollingTable(label, ...sections) {
  const attributes = { "aria-label": label, keydown: moveWithArrows, focusin: (event) => makeTabStop(event.target) };
  const table = element("table", attributes, sections);
  const controls = table.querySelectorAll(CONTROLS);
  controls.forEach((control, index) => {
    control.tabIndex = index === 0 ? 0 : -1;
  });
  // With no controls, the box itself takes the focus, so that the keyboard can scroll it.
  return element("div.scroll", { tabindex: controls.length ? -1 : 0 }, table);
}

/** A table whose cells may wrap. `figures` are the indices of the columns that hold numbers. */
export function wordsTable(label, titles, rows, figures = []) {
  const row = (contents, tag) => {
    const toCell = (content, index) => element(tag, { class: figures.includes(index) && "figure" }, content);
    return element("tr", {}, contents.map(toCell));
  };
  const body = element(
    "tbody",
    {},
    rows.map((contents) => row(contents, "td")),
  );
  const table = element("table.words", { "aria-label": label }, element("thead", {}, row(titles, "th")), body);
  return element("div.scroll", { tabindex: 0 }, table);
}

/** Some figures in large type, each a pair of its name and its text. */
export function figureList(figures) {
  const items = figures.map(([name, value]) => element("div", {}, element("dt", {}, name), element("dd", {}, value)));
  return element("dl", {}, items);
}

/** The head of a table whose columns have these titles. */
export function plainHeader(titles) {
  return element("thead", {}, element("tr", {}, cells(titles, "th")));
}

/** A cell for each of these texts or nodes. */
export function cells(contents, tag = "td") {
  return contents.map((content) => element(tag, {}, content));
}

/** The cell that starts a row, and names it. */
export function rowHeading(content) {
  return element("th", { scope: "row" }, content);
}

/** The head of a table that has a row for each origin. `headings` are the cells after the first. */
export function originHeader(...headings) {
  return element("thead", {}, element("tr", {}, element("th", {}, "Origin"), headings));
}

/** The width that holds each of the line's booked figures, as their columns must be alike to stay in place. */
export function pinnedWidth({ results = {} }) {
  const texts = Object.keys(RESULT_HEADINGS).flatMap((name) => results[name] ?? []);
  const characters = Math.max(PINNED.fewestCharacters, ...texts.map((text) => text.length));
  return `${characters * PINNED.characterWidth + PINNED.padding}px`;
}

/** The headings of the booked figures. */
export function resultHeadings() {
  return pinnedCells(Object.values(RESULT_HEADINGS), "th");
}

/** The booked figures of the line's origin with this index. */
export function resultCells(line, originIndex) {
  const texts = Object.keys(RESULT_HEADINGS).map((name) => line.results[name][originIndex] ?? "");
  return pinnedCells(texts, "td");
}

/** The booked figures of the whole line, which come last. */
export function totalResultCells(line) {
  return resultCells(line, line.results.ultimate.length - 1);
}

/** The row of any reserve for the years before the origins, with this many empty cells before its figures. */
export function priorRows(line, blanks) {
  if (line.results.ultimate.length === line.origins.length + 1) return [];
  const figures = resultCells(line, line.origins.length);
  return [element("tr", {}, rowHeading("Prior"), cells(Array(blanks).fill("")), figures)];
}

/** Empty cells in the place of the booked figures. */
export function blankResultCells() {
  const blanks = Object.keys(RESULT_HEADINGS).map(() => "");
  return pinnedCells(blanks, "td");
}

/** A cell that takes up the spare width, and then a cell for each text, which stays at the right edge. */
function pinnedCells(texts, tag) {
  const pinned = texts.map((text, index) => element(`${tag}.pinned.pinned${index}`, {}, text));
  return [element(`${tag}.rest`), ...pinned];
}

/** Make this control the one at which Tab stops in its table. */
function makeTabStop(control) {
  const previous = control.closest("table").querySelector('[tabindex="0"]');
  if (previous) previous.tabIndex = -1;
  control.tabIndex = 0;
}

/** On an arrow key, move the focus to the next control that way. While typing, left and right move the caret. */
function moveWithArrows(event) {
  const step = ARROW_STEPS[event.key];
  const cell = event.target.closest("td, th");
  if (!step || !cell) return;
  if (step.right !== 0 && isBeingTypedIn(event.target)) return;
  event.preventDefault();
  const control = nextControl(cell, step);
  control?.focus();
  control?.select?.();
}

/** The first control met in going from a cell by `step`, one of ARROW_STEPS; null if the table ends first. */
function nextControl(cell, step) {
  const { rows } = cell.closest("table");
  let row = cell.parentNode.rowIndex + step.down;
  let column = cell.cellIndex + step.right;
  while (rows[row]?.cells[column]) {
    const control = rows[row].cells[column].querySelector(CONTROLS);
    if (control) return control;
    row += step.down;
    column += step.right;
  }
  return null;
}
