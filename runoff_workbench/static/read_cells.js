// The Read view shows the file's own cells here, marked by role, and lets the user select some (reading/cells.py).
import { element } from "./dom.js";
import { page } from "./state.js";
import { scrollingTable } from "./tables.js";

// Each role that a column can have: what the user knows it as, and the class that gives its cells their look.
export const ROLES = {
  origin: { words: "Origin", look: "origin" },
  development: { words: "Age or date", look: "development" },
  paid: { words: "Paid", look: "paid" },
  incurred: { words: "Incurred", look: "incurred" },
  case: { words: "Case reserve", look: "amount" },
  premium: { words: "Premium", look: "premium" },
  count: { words: "Reported count", look: "amount" },
  closed: { words: "Closed count", look: "amount" },
  open: { words: "Open count", look: "amount" },
  bulk: { words: "Bulk and IBNR", look: "amount" },
  value: { words: "Amount", look: "amount" },
  measure: { words: "Kind of amount", look: "naming" },
  line: { words: "Line", look: "naming" },
  group: { words: "Insurer", look: "naming" },
  basis: { words: "Gross or net", look: "naming" },
  currency: { words: "Currency", look: "naming" },
  claim: { words: "Claim", look: "naming" },
  claimant: { words: "Claimant", look: "naming" },
  report_date: { words: "Report date", look: "naming" },
  close_date: { words: "Close date", look: "naming" },
  status: { words: "Status", look: "naming" },
  event: { words: "Event", look: "naming" },
  ignored: { words: "Not read", look: "ignored" },
};
const MARKED_ROWS = { heading: "Headings", skipped: "Skipped", prior: "Prior years", premium: "Premium" };
const LOOKS_LIKE_A_NUMBER = /^[-+($€£]*\d[\d.,' ]*[%)]?$/;

/** The selected rows and columns, each as {first, last} counted from 0, or null for all. It is null if none are. */
export function selected() {
  if (!page.selection) return null;
  const { anchor, end } = page.selection;
  const between = (one, other) => {
    if (one === undefined || other === undefined) return null;
    return { first: Math.min(one, other), last: Math.max(one, other) };
  };
  return { rows: between(anchor.row, end.row), columns: between(anchor.column, end.column) };
}

/** A column's letters, as a spreadsheet shows them. */
export function columnLetters(position) {
  const before = Math.floor(position / 26);
  return (before ? columnLetters(before - 1) : "") + String.fromCharCode(65 + (position % 26));
}

/** The window of cells. A click selects, and a drag or a click with Shift extends the selection. */
export function cellsTable(view, actions) {
  const { cells } = view;
  const letters = cells.columns.map((entry, index) =>
    columnHeading(entry, selecting({ column: cells.left + index }, actions)),
  );
  const rows = cells.rows.map((entry, index) => {
    const row = cells.top + index;
    const own = entry.cells.map((_, offset) => fileCell(view, entry, { row, column: cells.left + offset }, actions));
    return element("tr", {}, rowNumber(row, entry.part, selecting({ row }, actions)), own);
  });
  const header = element("thead", {}, element("tr", {}, element("th"), letters));
  const label = `Cells of ${view.sheets[view.sheet].name} from ${columnLetters(cells.left)}${cells.top + 1}`;
  const box = scrollingTable(label, header, element("tbody", {}, rows));
  box.classList.add("cells");
  return box;
}

/** Draw a line round the selected cells. It leaves their colours as they are. */
export function paintSelection() {
  const selection = selected();
  const covers = (range, position) => !range || (range.first <= position && position <= range.last);
  for (const cell of document.querySelectorAll(".cells td")) {
    const row = Number(cell.dataset.row);
    const column = Number(cell.dataset.column);
    const isSelected = Boolean(selection) && covers(selection.rows, row) && covers(selection.columns, column);
    cell.classList.toggle("selected", isSelected);
    cell.classList.toggle("first-row", isSelected && row === selection.rows?.first);
    cell.classList.toggle("last-row", isSelected && row === selection.rows?.last);
    cell.classList.toggle("first-column", isSelected && column === selection.columns?.first);
    cell.classList.toggle("last-column", isSelected && column === selection.columns?.last);
  }
}

/** What the look of each role and kind of row in the window means. */
export function legend(cells) {
  const roles = new Set(cells.rows.flatMap((row) => row.cells.map((cell) => cell.role)));
  const parts = new Set(cells.rows.map((row) => row.part));
  const ofRoles = Object.entries(ROLES)
    .filter(([role]) => roles.has(role))
    .map(([, { words, look }]) => element(`span.${look}`, {}, words));
  const ofRows = ["heading", "skipped", "prior"]
    .filter((part) => parts.has(part))
    .map((part) => element(`span.${part}`, {}, MARKED_ROWS[part]));
  return element("div.legend", { role: "group", "aria-label": "Legend" }, ofRoles, ofRows);
}

/** The buttons that move the window over a sheet that is larger than it. */
export function pager(cells, actions) {
  const { top, left, height, width, window } = cells;
  const button = (text, title, shown, isPossible) => {
    const click = () => actions.show(shown);
    return element("button", { "data-key": title, "aria-label": title, title, disabled: !isPossible, click }, text);
  };
  const total = `${cells.is_whole ? "" : "the first "}${height.toLocaleString("en")}`;
  const rows = height > window.rows && [
    `Rows ${top + 1}–${top + cells.rows.length} of ${total}`,
    button("↑", "Earlier rows", { top: Math.max(top - window.rows, 0) }, top > 0),
    button("↓", "Later rows", { top: top + window.rows }, top + window.rows < height),
    button("End", "Last rows", { top: height - window.rows }, top + window.rows < height),
  ];
  const columns = width > window.columns && [
    `Columns to ${columnLetters(width - 1)}`,
    button("←", "Earlier columns", { left: Math.max(left - window.columns, 0) }, left > 0),
    button("→", "Later columns", { left: left + window.columns }, left + window.columns < width),
  ];
  return element("div.pager", {}, rows, columns);
}

/** A column's letters, over its role in the open table. A guess has a question mark. */
function columnHeading({ letters, role, grounds }, events) {
  const isGuess = grounds === "guessed" && role !== "ignored";
  const words = role ? ROLES[role].words + (isGuess ? "?" : "") : "";
  const attributes = { "data-key": `column ${letters}`, title: role && `${ROLES[role].words}: ${grounds}`, ...events };
  const tag = element("small", { class: isGuess && "guessed" }, words);
  return element("th", { scope: "col" }, element("button", attributes, letters, tag));
}

/** A row's number, beside what it is if it is not plain data. */
function rowNumber(row, part, events) {
  const tag = element("small", {}, MARKED_ROWS[part] ?? "");
  return element("th", { scope: "row" }, element("button", { "data-key": `row ${row + 1}`, ...events }, row + 1, tag));
}

/** One of the file's cells. A click on one that belongs to another table opens that table. */
function fileCell(view, row, position, actions) {
  const offset = position.column - view.cells.left;
  const { text, role, part, table } = row.cells[offset];
  const isNumber = LOOKS_LIKE_A_NUMBER.test(text);
  const isTitle = !role && text && !isNumber && !row.cells[offset + 1]?.text; // it runs on, as in a spreadsheet
  const classes = [role ? ROLES[role].look : "outside", part, !isNumber && "text", isTitle && "title"];
  const events = selecting(position, actions);
  const click = (event) => {
    events.click(event);
    if (role && table !== view.table && !event.shiftKey) actions.show({ table });
  };
  const address = `${columnLetters(position.column)}${position.row + 1}`;
  const title = role ? `${text}\n${address}: ${ROLES[role].words}, in table ${table + 1}`.trim() : text;
  const content = element("span", {}, text);
  const button = element("button", { "data-key": `cell ${address}`, title, ...events, click }, content);
  const place = { "data-row": position.row, "data-column": position.column };
  return element("td", { class: classes.filter(Boolean).join(" "), ...place }, button);
}

/** The listeners of a control that selects a {row}, a {column} or the cell that has both, by the mouse or by Enter. */
function selecting(position, actions) {
  const extend = () => actions.select(page.selection?.anchor ?? position, position);
  const press = (event) => (event.shiftKey ? extend() : actions.select(position, position));
  return { mousedown: press, click: press, mouseenter: (event) => event.buttons === 1 && extend() };
}
