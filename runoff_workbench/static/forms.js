// The Components tab, and any form that the server describes (forms.py): a table with a row of fields for each entry.
import { textField } from "./controls.js";
import { element, isBeingTypedIn } from "./dom.js";
import { state } from "./state.js";
import { cells, plainHeader, scrollingTable, wordsTable } from "./tables.js";

const HINT =
  "Fill in a row and press Enter; until then it is in red. Origins may be written as latest or latest-1, which move with the date.";

const editsOfRows = new WeakMap(); // from a form's row, to the function that makes the edit for what it holds

/** The edit that a row of a form would make as it stands; undefined for any other row. */
export function editOfRow(row) {
  return editsOfRows.get(row)?.();
}

/** The tab's elements: what the line's components come to, and then the forms that change them. */
export function componentsTab(line, actions) {
  const titles = ["Component", "Kind", "Unpaid", "Standard error", "Why"];
  const amounts = line.components.length > 0 && wordsTable("Components", titles, line.components, [2, 3]);
  const lists = line.forms.filter((form) => form.is_list).map((form) => formTable(form, actions));
  const singles = line.forms.filter((form) => !form.is_list).map((form) => formTable(form, actions));
  const others = element("div.single-forms", {}, singles, !state.everyLine && segmentForm(line, actions));
  const content = element("div.forms", { "aria-label": "Forms" }, amounts, lists, others);
  return [element("p.hint", {}, HINT), element("div.scroll", { tabindex: -1 }, content)];
}

/** One form. A list has a last row, which is empty, for a new entry. */
export function formTable(form, actions) {
  const entries = form.is_list ? [...form.entries, {}] : form.entries;
  const rows = entries.map((entry, position) => entryRow(form, entry, position, actions));
  const header = plainHeader([...form.fields.map((field) => field.label), "", ...(form.is_list ? [""] : [])]);
  const note = form.note && element("p.hint", {}, form.note);
  const table = scrollingTable(form.title, header, element("tbody", {}, rows));
  return element("section.form", {}, element("h2", {}, form.title), table, note);
}

/** One entry's fields. They are sent together, as an entry is only valid as a whole. */
function entryRow(form, entry, position, actions) {
  const isNew = form.is_list && position === form.entries.length;
  const keyOf = (name) => `${form.key} ${isNew ? "new" : position} ${name}`;
  const inputs = form.fields.map(({ name, label, example }) =>
    textField({ key: keyOf(name), label: `${form.title}: ${label}`, value: entry[name] ?? "", placeholder: example }),
  );
  const send = (key, words, fields) => actions.tryEdit(key, words, { kind: "form", form: form.key, position, fields });
  const typed = () => Object.fromEntries(form.fields.map(({ name }, index) => [name, inputs[index].value.trim()]));
  const markUnsent = ({ target }) => target.classList.toggle("unsent", isBeingTypedIn(target));
  const submit = (key) => {
    const fields = typed();
    send(key, `${form.title}: ${Object.values(fields).filter(Boolean).join(", ") || "cleared"}`, fields);
  };
  const keydown = ({ key, target }) => {
    if (key === "Enter" && target.tagName === "INPUT") submit(target.dataset.key);
  };
  const button = (name, click) =>
    element("button.link", { "data-key": keyOf(name), click: () => click(keyOf(name)) }, name);
  const remove = (key) => send(key, `${form.title}: ${entry.name ?? "an entry"} removed`, {});
  const row = element(
    "tr",
    { keydown, input: markUnsent },
    inputs.map((input, index) => element("td", { class: form.fields[index].is_wide ? "long" : "short" }, input)),
    cells([button(isNew ? "Add" : "Apply", submit)]),
    form.is_list && cells([isNew ? "" : button("Remove", remove)]),
  );
  editsOfRows.set(row, () => ({ kind: "form", form: form.key, position, fields: typed() }));
  return row;
}

/** The field that puts the line in a segment. */
function segmentForm({ subject, segment }, actions) {
  if (!subject) return null;
  const key = "segment";
  const commit = (text) => actions.tryEdit(key, `Segment ${text || "cleared"}`, { kind: "segment", subject, text });
  const row = element("tr", {}, element("td.long", {}, textField({ key, label: "Segment", value: segment, commit })));
  const table = scrollingTable("Segment", plainHeader(["Name"]), element("tbody", {}, row));
  return element("section.form", {}, element("h2", {}, "Segment"), table);
}
