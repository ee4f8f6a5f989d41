// The Ultimates tab shows each method's ultimates, and selects among them. `line` is the server's view of the open line
// (line_view.py), and `actions` is what its controls can do (page.js).
//
// A `row` of `line.methods` is one origin's selections, and the last row is the default for all other origins. A
// `column` is one method or model: its name, its title, and its ultimate for each origin and in total.
import { editField, textField, toggleButton } from "./controls.js";
import { capitalise, element } from "./dom.js";
import { page, state } from "./state.js";
import {
  blankResultCells,
  cells,
  originHeader,
  priorRows,
  resultCells,
  resultHeadings,
  rowHeading,
  scrollingTable,
  totalResultCells,
} from "./tables.js";

const HINT =
  "Click an ultimate to book it, or Shift-click to blend it in. Click the weights to type others. " +
  "Origins in grey follow the row “Other origins”.";
const COMPONENTS_HINT =
  " Methods and typed ultimates are of the triangle alone; “Booked” adds what is set aside, and loads.";
const BASIS_POINTS = 10000; // in the whole; weights are shared out to a hundredth of a percent

/** The tab's elements. */
export function ultimatesTab(line, actions) {
  const { rows } = line.methods;
  const columns = shownColumns(line);
  const titles = ["Weights", "Typed ultimate", "Expected loss ratio", ...columns.map((column) => column.title)];
  const header = originHeader(cells(titles, "th"), resultHeadings());
  const originRows = rows.slice(0, -1).map((row, originIndex) => selectionRows(line, row, originIndex, actions));
  const totals = ["", "", "", ...columns.map((column) => column.values.at(-1))];
  const totalRow = element("tr.total", {}, rowHeading("Total"), cells(totals), totalResultCells(line));
  const footer = element("tfoot", {}, selectionRows(line, rows.at(-1), null, actions), totalRow);
  const body = element("tbody", {}, originRows, priorRows(line, titles.length));
  const table = scrollingTable("Ultimates by method", header, body, footer);
  const hint = line.has_components ? HINT + COMPONENTS_HINT : HINT;
  return [element("p.hint", {}, `${hint} `, methodsButton(line, actions)), table];
}

/** The main methods, and any that has a weight; or every one, if that is asked for. */
function shownColumns(line) {
  return line.methods.columns.filter((column) => column.is_main || state.everyMethod);
}

/** The button that shows every method, or the main ones again. */
function methodsButton(line, actions) {
  const others = line.methods.columns.filter((column) => !column.is_main).length;
  const text = state.everyMethod ? "Show the main methods" : `Show ${others} more methods`;
  const click = () => actions.navigate({ everyMethod: !state.everyMethod });
  return others > 0 && element("button", { "data-key": "every method", click }, text);
}

/** The table row of one origin, and under it the editor of its weights if that is open. The default's index is null. */
function selectionRows(line, row, originIndex, actions) {
  const { rows } = line.methods;
  const isDefault = originIndex === null;
  const isEditing = page.originBeingWeighted === row.origin;
  const defaultLossRatio = rows.at(-1).loss_ratio;
  const tableRow = element(
    "tr",
    {},
    rowHeading(capitalise(originInWords(row))),
    element("td", {}, weightsButton(row, isEditing, actions)),
    isDefault ? element("td") : entryCell(row, "amount", "Typed ultimate", "", actions),
    entryCell(row, "loss_ratio", "Expected loss ratio", defaultLossRatio, actions),
    shownColumns(line).map((column) => methodCell(line, row, originIndex, column, actions)),
    isDefault ? blankResultCells() : resultCells(line, originIndex),
  );
  return isEditing ? [tableRow, weightsEditor(line, row, actions)] : [tableRow];
}

/** What a row is called in a sentence. */
function originInWords(row) {
  return row.origin === "default" ? "other origins" : row.origin;
}

/** A cell for typing one of a row's selections. `kind` is "loss_ratio" or "amount", and `title` is that in words. */
function entryCell(row, kind, title, placeholder, actions) {
  const key = `${kind} ${row.origin}`;
  const label = `${title} of ${originInWords(row)}`;
  const edit = (text) => ({ kind, origin: row.origin, text });
  return element("td.wide", {}, editField({ key, label, value: row[kind], placeholder, edit }, actions));
}

/** One method's ultimate for one origin, as a button that weights it. The default (index null) shows the weight. */
function methodCell(line, row, originIndex, column, actions) {
  const key = `method ${row.origin} ${column.name}`;
  const weight = row.weights[column.name];
  const text = originIndex === null ? (weight ?? "·") : column.values[originIndex];
  if (!text && !weight) return element("td");
  const click = (event) => {
    const methods = methodsAfterClick(row, column.name, event);
    selectWeights(key, line, row, equalWeights(methods), actions);
  };
  const title = `${column.title}: ${weight ?? "no"} weight`;
  const button = toggleButton({ key, text: text || "none", pressed: Boolean(weight), click, title });
  return element("td", { class: shadeOf(weight) }, button);
}

/** The class that shades a method's cell, by its weight such as "50%"; null if it has none. */
function shadeOf(weight) {
  if (!weight) return null;
  return weight === "100%" ? "whole" : "part";
}

/** The methods that a row weights after a click on one, which drops it if it had a weight, or else books it. */
function methodsAfterClick(row, clicked, event) {
  const others = Object.keys(row.weights).filter((name) => name !== clicked);
  if (row.weights[clicked]) return others;
  const isBlending = event.shiftKey || event.ctrlKey || event.metaKey;
  return isBlending ? [...others, clicked] : [clicked];
}

/** Equal percentages for the named methods. The first takes what is left over, so they add up to exactly 100. */
function equalWeights(names) {
  const share = Math.floor(BASIS_POINTS / names.length);
  const firstShare = BASIS_POINTS - share * (names.length - 1);
  const weights = {};
  for (const [index, name] of names.entries()) {
    const basisPoints = index === 0 ? firstShare : share;
    weights[name] = `${basisPoints / 100}%`;
  }
  return weights;
}

/** Select a row's `weights`, which are texts by method, from the control with this key. With none, it is cleared. */
function selectWeights(key, line, row, weights, actions) {
  const weighted = line.methods.columns.filter((column) => weights[column.name]);
  const parts = weighted.map((column) => `${weights[column.name]} ${column.title}`);
  const words = `Ultimate of ${originInWords(row)}: ${parts.join(", ") || "cleared"}`;
  actions.tryEdit(key, words, { kind: "weights", origin: row.origin, weights });
}

/** The button that sums up a row's weights, and opens or closes their editor. It is grey if they are inherited. */
function weightsButton(row, isEditing, actions) {
  const attributes = {
    "data-key": `weights ${row.origin}`,
    "aria-expanded": String(isEditing),
    class: !row.own && "inherited",
    click: () => actions.editWeights(isEditing ? null : row.origin),
  };
  const text = row.amount ? "typed" : Object.values(row.weights).join(" + ");
  return element("button.link", attributes, text);
}

/** A table row with a field for each method's weight. They are sent together, as they must add up. */
function weightsEditor(line, row, actions) {
  const columns = shownColumns(line);
  const fields = columns.map(({ name, title }) =>
    textField({ key: `weight ${name}`, label: `Weight of ${title}`, value: row.weights[name] ?? "" }),
  );
  const submit = (key) => selectWeights(key, line, row, typedWeights(columns, fields), actions);
  const keydown = ({ key, target }) => {
    if (key === "Enter" && target.tagName === "INPUT") submit(target.dataset.key);
  };
  const applyButton = element("button.link", { "data-key": "apply", click: () => submit("apply") }, "Apply");
  const contents = [applyButton, "", "", ...fields];
  return element("tr.editor", { keydown }, rowHeading("Weights"), cells(contents), blankResultCells());
}

/** The text in each column's field, by the method's name. Empty fields are left out. */
function typedWeights(columns, fields) {
  const weights = {};
  for (const [index, column] of columns.entries()) {
    const text = fields[index].value.trim();
    if (text) weights[column.name] = text;
  }
  return weights;
}
