// The Tail tab chooses a curve or a factor, and charts it. `line` is the server's view of the open line
// (line_view.py), and `actions` is what its controls can do (page.js).
import { tailChart } from "./charts.js";
import { editField, toggleButton } from "./controls.js";
import { capitalise, element, withSpaces } from "./dom.js";

const CURVES = ["auto", "exponential", "inverse_power", "weibull", "bondy"];
const HINT =
  "Points are the selected factors, on a log scale of the part above 1; hollow ones are not above 1. " +
  "The dashed line is the curve fitted to them, and the solid one is how the tail is paid.";

/** The tab's elements. */
export function tailTab(line, actions) {
  const { tail, selected, curve, fault } = line.factors;
  const buttons = CURVES.map((name) => curveButton(line, name, actions));
  const typedFactor = CURVES.includes(tail) ? "" : tail; // a curve is shown by its button
  const field = element("label", {}, "or a factor ", tailField(line, typedFactor, actions));
  const result = selected && element("strong", {}, `Tail factor ${selected.at(-1)}`);
  const chart = curve ? element("div.scroll", {}, tailChart(curve)) : element("p.fault", {}, fault);
  return [element("div.choices", {}, buttons, field, result), chart, element("p.hint", {}, HINT)];
}

/** The field for typing a tail. It holds `text` if the tail is selected, and otherwise has it as a placeholder. */
export function tailField({ measure, factors }, text, actions) {
  const label = `${capitalise(measure)} tail`;
  const edit = (typed) => ({ kind: "tail", measure, text: typed });
  const value = factors.tail_is_selected ? text : "";
  return editField({ key: "tail", label, value, placeholder: text, edit }, actions);
}

/** The button that selects the curve of this name as the tail. */
function curveButton({ measure, factors }, name, actions) {
  const key = `tail ${name}`;
  const words = `${capitalise(measure)} tail ${withSpaces(name)}`;
  const click = () => actions.tryEdit(key, words, { kind: "tail", measure, text: name });
  return toggleButton({ key, text: capitalise(withSpaces(name)), pressed: factors.tail === name, click });
}
