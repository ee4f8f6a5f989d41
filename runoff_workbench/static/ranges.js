// A range of a table's cells is marked, copied and pasted here, as the tab-separated text that Excel reads and writes.
import { $, isBeingTypedIn } from "./dom.js";
import { editOfField } from "./controls.js";
import { editOfRow } from "./forms.js";
import { showMessage } from "./message.js";

const TABLES = "#body table";
const FIGURE = /^[+−-]?\d[\d,]*(\.\d+)?%?$/; // as the server writes one
const FORMULA_START = /^\s*[=+\-@]/;

let range = null; // the cell where it began, and the one where it ends: {anchor, end}

/** Listen for the mouse, the keys and the clipboard. `tryEdit` takes a pasted range, as it does any edit (page.js). */
export function listenForRanges(tryEdit) {
  document.addEventListener("mousedown", (event) => {
    const cell = cellOf(event.target);
    mark(cell && { anchor: cell, end: cell });
  });
  document.addEventListener("mouseover", (event) => {
    const cell = cellOf(event.target);
    const isDragging = event.buttons === 1 && range && cell?.closest("table") === range.anchor.closest("table");
    if (isDragging) mark({ anchor: range.anchor, end: cell });
  });
  document.addEventListener("keydown", markWholeTable);
  document.addEventListener("copy", copy);
  document.addEventListener("paste", (event) => paste(event, tryEdit));
}

/** The cell of a view's table that holds this node, or null. */
function cellOf(node) {
  return node.closest?.(`${TABLES} :is(td, th)`) ?? null;
}

/** On Ctrl+A in a table, mark all of it. In a field the keys keep their usual meaning. */
function markWholeTable(event) {
  if (!(event.ctrlKey || event.metaKey) || event.key !== "a" || event.target.matches("input, textarea")) return;
  const focused = event.target.closest(TABLES) ?? event.target.querySelector(":scope > table");
  const table = focused ?? range?.anchor.closest("table");
  if (!table?.isConnected) return;
  event.preventDefault();
  const rows = [...table.rows];
  const widest = Math.max(...rows.map((row) => row.cells.length));
  mark({ anchor: rows[0].cells[0], end: rows.findLast((row) => row.cells.length === widest).cells[widest - 1] });
}

/** Shade a new range, or with null none. One cell alone is not shaded, as it may only have been clicked. */
function mark(newRange) {
  for (const cell of document.querySelectorAll(".marked")) cell.classList.remove("marked");
  range = newRange;
  if (!range || range.anchor === range.end) return;
  getSelection().removeAllRanges();
  for (const cell of markedRows().flat()) cell.classList.add("marked");
}

/** The cells of the range, by row. Those that only take up spare width are left out. */
function markedRows() {
  const { anchor, end } = range;
  const between = (items, first, last) => [...items].slice(Math.min(first, last), Math.max(first, last) + 1);
  const rows = between(anchor.closest("table").rows, anchor.parentNode.rowIndex, end.parentNode.rowIndex);
  return rows.map((row) =>
    between(row.cells, anchor.cellIndex, end.cellIndex).filter((cell) => !cell.matches(".rest")),
  );
}

/** Put the range on the clipboard, unless the user has selected some text of their own. */
function copy(event) {
  if (!range?.anchor.isConnected) return;
  const isOneCell = range.anchor === range.end;
  if (isOneCell && (event.target.matches?.("input, textarea") || String(getSelection()))) return;
  const text = markedRows().map((row) => row.map(forExcel).join("\t"));
  event.clipboardData.setData("text/plain", `${text.join("\r\n")}\r\n`);
  event.preventDefault();
  $("#status").textContent = "Copied";
}

/** A cell's content: a figure as a plain number, and any other text so that Excel will not take it for a formula. */
function forExcel(cell) {
  const text = (cell.querySelector("input")?.value ?? cell.textContent).replace(/\s+/g, " ").trim();
  if (FIGURE.test(text)) return text.replace(/[+,]/g, "").replace("−", "-");
  const safe = FORMULA_START.test(text) ? `'${text}` : text;
  return safe.includes('"') ? `"${safe.replaceAll('"', '""')}"` : safe;
}

/** Spread several pasted cells over the fields to the right of and below the one that has the caret. */
function paste(event, tryEdit) {
  const corner = event.target.tagName === "INPUT" && cellOf(event.target);
  const lines = event.clipboardData
    .getData("text/plain")
    .replace(/\r?\n$/, "")
    .split(/\r?\n/);
  const texts = lines.map((line) => line.split("\t"));
  if (!corner || texts.flat().length < 2) return;
  event.preventDefault();
  const { key } = event.target.dataset;
  const rows = [...corner.closest("tbody, tfoot").rows].slice(corner.parentNode.sectionRowIndex);
  const targets = texts.flatMap((row, down) =>
    row.map((text, right) => ({
      text: text.trim(),
      input: rows[down]?.cells[corner.cellIndex + right]?.querySelector("input"),
    })),
  );
  if (targets.some(({ text, input }) => text && !input)) {
    showMessage(
      key,
      `these ${texts.length} by ${texts[0].length} cells do not fit the fields here, so none was pasted`,
    );
    return;
  }
  const changed = targets.filter(({ text, input }) => input && (text !== input.defaultValue || isBeingTypedIn(input)));
  const parts = changed.map(({ text, input }) => editOfField(input, text)).filter(Boolean);
  if (!parts.length) {
    for (const { text, input } of changed) type(input, text);
    if (texts.length === 1) return; // one row of a form may still lack a field, and is sent with Enter
    const filledRows = new Set(changed.map(({ input }) => input.closest("tr")));
    parts.push(...[...filledRows].map(editOfRow).filter(Boolean));
    for (const { input } of changed) type(input, input.defaultValue);
  }
  if (parts.length) tryEdit(key, `${changed.length} pasted cell(s)`, { kind: "several", parts });
}

/** Put a text in a field, as if it were typed and not yet entered. */
function type(input, text) {
  input.value = text;
  input.dispatchEvent(new Event("input", { bubbles: true }));
}
