// These build the parts of the page from the server's answer. `line` is its view of the open line (line_view.py), and
// `actions` is what the controls can do (page.js).
import { distributionChart } from "./charts.js";
import { pickList, toggleButton } from "./controls.js";
import { diagnosticsTab, sinceCloseTab } from "./diagnostics_tab.js";
import { capitalise, element, withSpaces } from "./dom.js";
import { factorsTab } from "./factors_tab.js";
import { componentsTab } from "./forms.js";
import { state } from "./state.js";
import { cells, figureList, originHeader, plainHeader, rowHeading, scrollingTable, wordsTable } from "./tables.js";
import { tailTab } from "./tail_tab.js";
import { ultimatesTab } from "./ultimates_tab.js";

// Each takes the line and the actions, and returns the tab's elements.
export const TABS = {
  Triangle: triangleTab,
  Factors: factorsTab,
  Tail: tailTab,
  Ultimates: ultimatesTab,
  Diagnostics: diagnosticsTab,
  "Since the close": sinceCloseTab,
  Components: componentsTab,
  Judgements: judgementsTab,
};
const TABS_OF_ONE_MEASURE = ["Triangle", "Factors", "Tail"];
const TABS_THAT_EDIT = ["Factors", "Tail", "Ultimates", "Components"];
const SCOPES = { line: "Select for this line", every: "Select for every line" };

/** What stands above the tabs: the line's name, its headline figures, and any chart of its distribution. */
export function lineHeading(line) {
  const summary = element("div", {}, element("h1", {}, line.label), figureList(line.figures));
  return line.distribution ? [summary, distributionChart(line.distribution)] : [summary];
}

/** The buttons that choose a tab and, where the open tab needs them, the measure and which lines it edits. */
export function tabBar(line, openTab, actions) {
  const tabs = Object.keys(TABS).filter((tab) => line.tabs.includes(tab));
  const tabButtons = tabs.map((tab) =>
    toggleButton({ key: `tab ${tab}`, text: tab, pressed: tab === openTab, click: () => actions.navigate({ tab }) }),
  );
  const measures = TABS_OF_ONE_MEASURE.includes(openTab) ? line.measures : [];
  const measureButtons = measures.map((measure) =>
    toggleButton({
      key: `measure ${measure}`,
      text: capitalise(measure),
      pressed: measure === line.measure,
      click: () => actions.navigate({ measure }),
    }),
  );
  const commit = (scope) => actions.navigate({ everyLine: scope === "every" });
  const value = state.everyLine ? "every" : "line";
  const scope = pickList({ key: "scope", label: "Which lines are edited", value, options: SCOPES, commit });
  return [
    element("span", {}, tabButtons),
    element("span", {}, measureButtons, TABS_THAT_EDIT.includes(openTab) && scope),
  ];
}

/** The list of lines and totals, from the server's view of the `book` (book_view.py). `openLine` is a line's name. */
export function linesTable(book, openLine, actions) {
  const hasChanges = book.rows.some((row) => row.change);
  const titles = hasChanges ? ["Line", book.heading, "Since last", ""] : ["Line", book.heading, ""];
  const rows = book.rows.map((row) => bookRow(row, openLine, hasChanges, actions));
  return scrollingTable("Lines", plainHeader(titles), element("tbody", {}, rows));
}

/** One row of the list of lines. `withChange` adds the change since the last valuation. A total has no name. */
function bookRow({ name, label, reserve, change, warnings = [] }, openLine, withChange, actions) {
  const amounts = cells(withChange ? [reserve, change] : [reserve]);
  const warningCount = warnings.length ? `⚠ ${warnings.length}` : "";
  const warningCell = element("td.count", { title: warnings.join("\n") || null }, warningCount);
  if (name === undefined) return element("tr.total", {}, rowHeading(label), amounts, warningCell);
  const isOpen = name === openLine;
  const click = () => actions.navigate({ line: name });
  const button = toggleButton({ key: `line ${name}`, text: label, pressed: isOpen, click, title: label });
  return element("tr", { class: isOpen && "chosen" }, rowHeading(button), amounts, warningCell);
}

/** The Triangle tab: the cumulative amounts of the open measure. */
function triangleTab(line) {
  const header = originHeader(cells(line.ages, "th"));
  const rows = line.origins.map((origin, index) => element("tr", {}, rowHeading(origin), cells(line.amounts[index])));
  const table = scrollingTable(`Cumulative ${line.measure}`, header, element("tbody", {}, rows));
  return [element("p.hint", {}, `${line.about}.`), table];
}

/** The Judgements tab: every selection in force for the line, with its reason. */
function judgementsTab(line) {
  if (!line.judgements.length) return [element("p.hint", {}, "Nothing is selected, so the model's mean is booked.")];
  const rows = line.judgements.map(({ selection, value, why }) => [withSpaces(selection), withSpaces(value), why]);
  return [wordsTable("Judgements", ["Selection", "Value", "Why"], rows)];
}
