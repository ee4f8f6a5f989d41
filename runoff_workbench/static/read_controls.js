// These build the controls that correct a reading: the bar that acts on the selected cells, and a table's entries.
import { pickList, textField, toggleButton } from "./controls.js";
import { element } from "./dom.js";
import { ROLES, columnLetters, selected } from "./read_cells.js";

const ROLE_OPTIONS = Object.fromEntries(Object.entries(ROLES).map(([role, { words }]) => [role, words]));
const NEW_TABLES = {
  ages: "Triangle, ages across",
  origins: "Triangle, origins across",
  long: "Long table, a row for each origin and age",
  listing: "Listing of claims",
};
const GROUNDS = {
  stated: "The file says so, or you have",
  confirmed: "The numbers bear it out",
  guessed: "Nothing says so: check it",
};
const HOW_TO_SELECT = "Click a column's letter, a row's number or a cell to correct it. Drag or Shift-click for more.";
const NO_TABLE = "Nothing is read from this sheet. To add a table, select its cells with their headings.";

/** A tab for each sheet, with the number of tables that are read from it. */
export function sheetTabs(view, actions) {
  const tabs = view.sheets.map(({ name, tables }, sheet) =>
    toggleButton({
      key: `sheet ${sheet}`,
      text: [name, tables !== 1 && element("small", {}, tables ? `${tables} tables` : "not read")],
      pressed: sheet === view.sheet,
      click: () => actions.show({ sheet }),
    }),
  );
  const click = () => actions.correct("afresh", { kind: "afresh" }, { sheet: null });
  const title = "Drop this reading, and let Runoff propose one";
  const afresh = element("button", { "data-key": "afresh", title, click }, "Propose afresh");
  return element("div.sheets", {}, tabRow("Sheets", tabs), afresh);
}

/** What can be done with the selected cells: their columns' role, what their rows are, and a new table on them. */
export function selectionBar(view, actions) {
  const selection = selected();
  if (!selection) return [element("span.hint", {}, HOW_TO_SELECT)];
  const rows = selection.rows ? span(selection.rows, (row) => String(row + 1)) : "1-";
  const columns = span(selection.columns ?? { first: 0, last: view.cells.width - 1 }, columnLetters);
  const add = pickList({
    key: "add table",
    label: "New table on the selected cells",
    options: NEW_TABLES,
    placeholder: "New table…",
    commit: (text) => actions.correct("add table", { kind: "add", rows, columns, text }, { table: view.tables.length }),
  });
  if (!view.tables.length) return [element("span", {}, `Columns ${columns}, rows ${rows}`), add];
  const role = selection.columns && roleList(view, selection.columns, columns, actions);
  return [role, selection.rows && rowButtons(view, rows, actions), add].filter(Boolean);
}

/** The open table's entries, each with its grounds, under a tab for each table of the sheet. */
export function tablePanel(view, actions) {
  if (!view.tables.length) return element("p.entries.hint", {}, NO_TABLE);
  const tabs = view.tables.map((name, table) =>
    toggleButton({
      key: `table ${table}`,
      text: [`Table ${table + 1}`, element("small", {}, name)],
      pressed: table === view.table,
      click: () => actions.show({ table }),
    }),
  );
  const click = () => actions.correct("remove table", { kind: "remove" });
  const remove = element("button", { "data-key": "remove table", click }, "Remove table");
  const fields = view.fields.map((field) => entryField(field, actions));
  const box = element("div.scroll", {}, element("div.fields", { role: "group", "aria-label": "Entries" }, fields));
  const bar = element("div.sheets", {}, tabRow("Tables", tabs), remove);
  return element("div.entries", {}, bar, box);
}

/** Tabs that wrap, and scroll if they are very many. */
function tabRow(label, tabs) {
  return element("div.scroll", {}, element("div.tabs", { role: "group", "aria-label": label }, tabs));
}

/** A range as a reading writes it, such as "4-13" or "B". `name` gives the name of one position. */
function span({ first, last }, name) {
  return first === last ? name(first) : `${name(first)}-${name(last)}`;
}

/** The list that gives the selected columns a role. It shows theirs, if they share one that is no guess. */
function roleList({ cells }, { first, last }, columns, actions) {
  const entries = cells.columns.slice(Math.max(first - cells.left, 0), Math.max(last + 1 - cells.left, 0));
  const isShared = entries.every(({ role, grounds }) => role === entries[0].role && grounds !== "guessed");
  const list = pickList({
    key: "role",
    label: "Role of the selected columns",
    value: isShared && entries.length > last - first ? entries[0].role : "",
    options: ROLE_OPTIONS,
    placeholder: "Role…",
    commit: (text) => actions.correct("role", { kind: "role", columns, text }),
  });
  return element("label", {}, element("b", {}, `Column${first === last ? "" : "s"} ${columns}`), list);
}

/** The buttons that say what the selected rows are. Where origins run across, a row may be premium but not prior. */
function rowButtons(view, rows, actions) {
  const layout = view.fields.find(({ name }) => name === "layout").value;
  const button = (words, title, correction) => {
    const key = `rows ${words}`;
    return element("button", { "data-key": key, title, click: () => actions.correct(key, correction) }, words);
  };
  const mark =
    layout === "origins"
      ? button("Premium", "These rows hold each origin's premium", { kind: "mark", rows, text: "premium" })
      : button("Prior years", "These rows hold all the earlier origins", { kind: "mark", rows, text: "prior" });
  return element(
    "span",
    {},
    element("b", {}, `Row${rows.includes("-") ? "s" : ""} ${rows}`),
    button("Headings", "These rows are the table's headings", { kind: "entry", name: "header", text: rows }),
    button("Data", "These rows, and no others, are the table's data", { kind: "entry", name: "rows", text: rows }),
    button("Skip", "Leave these rows out", { kind: "skip", rows }),
    button("Include", "Read these rows too, as plain data", { kind: "read", rows }),
    layout !== "listing" && mark,
  );
}

/** One entry (Field in reading/fields.py), as a list or a field of text. */
function entryField({ name, label, value, options, grounds, column }, actions) {
  const key = column ? `label ${column} ${name}` : `entry ${name}`;
  const correction = column ? { kind: "label", columns: column, name } : { kind: "entry", name };
  const commit = (text) => actions.correct(key, { ...correction, text });
  const control = options
    ? pickList({ key, label, value, options, placeholder: "not settled", commit })
    : textField({ key, label, value, commit });
  const tag = grounds && value && element(`small.${grounds}`, { title: GROUNDS[grounds] }, grounds);
  return element("label", {}, element("span", {}, element("span", { title: label }, label), tag), control);
}
