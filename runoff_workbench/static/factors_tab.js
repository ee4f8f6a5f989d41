// The Factors tab shows the link ratios, their averages and the selected factors. `line` is the server's view of the
// open line (line_view.py), and `actions` is what its controls can do (page.js).
import { editField, textField, toggleButton } from "./controls.js";
import { capitalise, element } from "./dom.js";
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
import { tailField } from "./tail_tab.js";

const HINT = "Click a ratio to exclude it, and an average to pick it. Orange is high for its age, and blue low. ";

/** The tab's elements. Where the factors have a fault, any ratios are still shown, so that it can be mended. */
export function factorsTab(line, actions) {
  const { ratios, fault } = line.factors;
  if (!ratios.length) return [element("p.fault", {}, fault)];
  const diagonalsField = windowField(line, "recent", "Latest diagonals", actions);
  const ratiosField = windowField(line, "last", "or last ratios", actions);
  const hint = element("p.hint", {}, HINT, diagonalsField, " ", ratiosField);
  const notice = fault ? element("p.fault", {}, fault) : chainLadderOffer(line, actions);
  return [hint, notice, factorsTable(line, actions)];
}

/** Offer to book the chain ladder, if no ultimate is selected yet: a model's mean is booked, and no factor moves it. */
function chainLadderOffer({ measure, methods }, actions) {
  const method = `${measure}_chain_ladder`;
  const hasSelections = methods.rows.some((row) => row.own);
  const isAvailable = methods.columns.some((column) => column.name === method);
  if (hasSelections || !isAvailable) return "";
  const key = "book the chain ladder";
  const words = `Every ultimate from the ${measure} chain ladder`;
  const click = () => actions.tryEdit(key, words, { kind: "weights", weights: { [method]: "100%" } });
  const button = element("button", { "data-key": key, click }, `Book the ${measure} chain ladder`);
  return element("p.note", {}, "The model's mean is booked, so these factors do not move the reserve yet. ", button);
}

/** The table: a row of ratios for each origin, and under them the averages and the typed and selected factors. */
function factorsTable(line, actions) {
  const { factors } = line;
  const header = originHeader(cells([...linkAges(line), "Tail"], "th"), resultHeadings());
  const ratioRows = line.origins.map((_, originIndex) => ratioRow(line, originIndex, actions));
  const footer = element(
    "tfoot",
    {},
    factors.averages.map((average) => averageRow(line, average, actions)),
    typedRow(line, actions),
    element("tr.total", {}, rowHeading("Selected"), factorCells(line, factors.selected), totalResultCells(line)),
    element("tr.total", {}, rowHeading("To ultimate"), factorCells(line, factors.to_ultimate), blankResultCells()),
  );
  const body = element("tbody.ratios", {}, ratioRows, priorRows(line, line.ages.length));
  return scrollingTable(`Link ratios of ${line.measure}`, header, body, footer);
}

/** The ages at which a link starts, which are all but the last. */
function linkAges(line) {
  return line.ages.slice(0, -1);
}

/** A cell for each link's factor and the tail's. They are blank if a fault has left no `factors`. */
function factorCells(line, factors) {
  return cells(factors ?? line.ages.map(() => ""));
}

/** One origin's link ratios, and its booked figures. */
function ratioRow(line, originIndex, actions) {
  const ratios = linkAges(line).map((_, ageIndex) => ratioCell(line, originIndex, ageIndex, actions));
  const underTail = element("td");
  return element("tr", {}, rowHeading(line.origins[originIndex]), ratios, underTail, resultCells(line, originIndex));
}

/** One link ratio, which a click excludes or puts back. Its mark from the server is the class that shades it. */
function ratioCell({ measure, factors, origins, ages }, originIndex, ageIndex, actions) {
  const origin = origins[originIndex];
  const age = ages[ageIndex];
  const text = factors.ratios[originIndex][ageIndex];
  const mark = factors.marks[originIndex][ageIndex];
  const isExcluded = mark.includes("excluded");
  const key = `ratio ${origin} ${age}`;
  const title = `${capitalise(measure)} ratio of ${origin} from ${age} months`;
  const words = `${title} ${isExcluded ? "put back" : "excluded"}`;
  const click = () => actions.tryEdit(key, words, { kind: isExcluded ? "include" : "exclude", measure, origin, age });
  const button = text ? toggleButton({ key, text, pressed: isExcluded, click, title }) : null;
  return element("td", { class: mark || null }, button);
}

/** One of the usual averages, which a click picks. The server gives its kind, its window and its factors. */
function averageRow(line, [kind, window, values], actions) {
  const key = `average ${kind} ${window.recent || window.last}`.trim();
  const isChosen = kind === line.factors.average && windowInWords(window) === windowInWords(line.factors.window);
  const click = () => {
    if (!isChosen) pickAverage(key, line.measure, kind, window, actions);
  };
  const button = toggleButton({ key, text: capitalise(kind) + windowInWords(window), pressed: isChosen, click });
  return element("tr", { class: isChosen && "chosen" }, rowHeading(button), cells([...values, ""]), blankResultCells());
}

/** The labelled field for one count of the average's window. `name` is "recent" for diagonals, or "last" for ratios. */
function windowField({ measure, factors }, name, label, actions) {
  const commit = (text) => pickAverage(name, measure, factors.average, { [name]: text }, actions);
  const field = textField({ key: name, label, value: factors.window[name], placeholder: "all", commit });
  return element("label", {}, `${label} `, field);
}

/** Select an average of this kind, such as "volume", over a window {recent, last}, from the control with this key. */
function pickAverage(key, measure, kind, window, actions) {
  const words = `${capitalise(measure)} average ${kind}${windowInWords(window)}`;
  actions.tryEdit(key, words, { kind: "average", measure, text: kind, ...window });
}

/** What follows an average's name, for a window of so many `recent` diagonals or `last` ratios. */
function windowInWords({ recent, last }) {
  if (recent) return `, latest ${recent}`;
  if (last) return `, last ${last}`;
  return "";
}

/** The fields for typing over each factor, and the tail. */
function typedRow(line, actions) {
  const fields = linkAges(line).map((age) => factorField(line, age, actions));
  const tail = element("td.wide", {}, tailField(line, line.factors.tail, actions));
  return element("tr", {}, rowHeading("Typed"), cells(fields), tail, blankResultCells());
}

/** The field for typing over the factor of the link that starts at this age, in months. */
function factorField({ measure, factors }, age, actions) {
  const label = `${capitalise(measure)} factor from ${age} months`;
  const edit = (text) => ({ kind: "factor", measure, age, text });
  return editField({ key: `factor ${age}`, label, value: factors.typed[age] ?? "", edit }, actions);
}
