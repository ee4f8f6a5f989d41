// These build the right side of the Read view: any question, the triangles that result, and the notes.
import { pickList, toggleButton } from "./controls.js";
import { capitalise, element } from "./dom.js";
import { cells, originHeader, rowHeading, scrollingTable } from "./tables.js";

const NOTHING_READ = "No triangle can be read yet. Answer the question, or correct the roles and ranges on the left.";
const TAKEN_AS_LONG = "The table is taken to have a row for each origin and age. If not, pick its layout:";
const NOT_SOUND = "No reserve can rest on these triangles until the question above is answered.";

/** All of the right side, from the server's view (reading/view.py). */
export function resultPanel(view, actions) {
  const questions = view.questions.map((question, index) => questionBox(view, question, index, actions));
  const notes = view.notes.map((text) => element("p.note", {}, text));
  return [
    questions.length > 0 && element("div.questions", { role: "alert" }, questions),
    view.result && !view.is_sound && element("p.hint", {}, NOT_SOUND),
    view.result ? triangles(view.result, actions) : [element("p.hint", {}, NOTHING_READ), layoutOffer(view, actions)],
    notes.length > 0 && element("div.notes", {}, element("h2", {}, "Notes"), notes),
  ];
}

/** A table that was not recognised is taken to be long. While it has no column of ages, offer the other layouts. */
function layoutOffer({ fields, cells }, actions) {
  const layout = fields.find(({ name }) => name === "layout");
  if (layout?.value !== "long" || cells.columns.some(({ role }) => role === "development")) return null;
  const buttons = Object.entries(layout.options)
    .filter(([text]) => text !== "long")
    .map(([text, words]) => {
      const click = () => actions.correct(`layout ${text}`, { kind: "entry", name: "layout", text });
      return element("button", { "data-key": `layout ${text}`, click }, words);
    });
  return [element("p", {}, TAKEN_AS_LONG), element("div.choices", {}, buttons)];
}

/** A refusal or a doubt, with a button for each way to settle it. */
function questionBox(view, { name, text, place, choices }, index, actions) {
  const button = (words, correction, shown) => {
    const key = `answer ${index} ${words}`;
    return element("button", { "data-key": key, click: () => actions.correct(key, correction, shown) }, words);
  };
  const buttons = choices.map((choice) => button(capitalise(choice), { kind: "answer", name, text: choice }));
  if (view.layout_changed) {
    buttons.push(button("Keep the reading", { kind: "keep" }));
    buttons.push(button("Propose afresh", { kind: "afresh" }, { sheet: null }));
  }
  const isElsewhere = place && (place.sheet !== view.sheet || place.table !== view.table);
  const click = () => actions.show(place);
  const link = isElsewhere && element("button.link", { "data-key": `question ${index}`, click }, "Show its table");
  const heading = element("h2", {}, view.result ? "In doubt" : "Not read yet");
  return element("div.fault", {}, heading, element("p", {}, `${text}.`), element("div.choices", {}, buttons, link));
}

/** One of the triangles, under the controls that choose it and its measure. */
function triangles(result, actions) {
  const count = result.triangles.length;
  const options = Object.fromEntries(result.triangles.map(({ name, label }) => [name, label]));
  const commit = (triangle) => actions.show({ triangle });
  const list = count > 1 && pickList({ key: "triangle", label: "Line", value: result.triangle, options, commit });
  const measures = result.measures.map((measure) =>
    toggleButton({
      key: `result ${measure}`,
      text: capitalise(measure),
      pressed: measure === result.measure,
      click: () => actions.show({ measure }),
    }),
  );
  const heading = element("h2", {}, count > 1 ? `${count} lines, cumulative` : "The triangle, cumulative");
  return [
    element("div.sheets", {}, heading, list, element("div.tabs", {}, measures)),
    element("p.description", {}, `${capitalise(result.description)}.`),
    amountsTable(result),
    result.prior !== "" && element("p", {}, result.prior),
    result.reconciliation.map((text) => element("p.hint", {}, text)),
  ];
}

/** The amounts by origin and age, after any premium. */
function amountsTable({ origins, ages, amounts, premium, measure }) {
  const header = originHeader(premium && element("th", {}, "Premium"), cells(ages, "th"));
  const rows = origins.map((origin, index) =>
    element("tr", {}, rowHeading(origin), premium && element("td.premium", {}, premium[index]), cells(amounts[index])),
  );
  return scrollingTable(`Cumulative ${measure}, as read`, header, element("tbody", {}, rows));
}
