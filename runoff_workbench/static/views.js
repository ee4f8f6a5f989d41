// These build the parts of the page from the server's answer. `line` is its view of the open line (line_view.py), and
// `actions` is what the controls can do (page.js).
import { distributionChart } from "./charts.js";
import { toggleButton } from "./controls.js";
import { capitalise, element, withSpaces } from "./dom.js";
import { factorsTab } from "./factors_tab.js";
import { cells, originHeader, rowHeading, scrollingTable } from "./tables.js";
import { tailTab } from "./tail_tab.js";
import { ultimatesTab } from "./ultimates_tab.js";

// Each takes the line and the actions, and returns the tab's elements.
export const TABS = {
  Triangle: triangleTab,
  Factors: factorsTab,
  Tail: tailTab,
  Ultimates: ultimatesTab,
  Judgements: judgementsTab,
};
const TABS_OF_ONE_MEASURE = ["Triangle", "Factors", "Tail"];

/** What stands above the tabs: the line's name, its headline figures, and any chart of its distribution. */
export function lineHeading(line) {
  const figures = line.figures.map(([name, value]) =>
    element("div", {}, element("dt", {}, name), element("dd", {}, value)),
  );
  const summary = element("div", {}, element("h1", {}, line.label), element("dl", {}, figures));
  return line.distribution ? [summary, distributionChart(line.distribution)] : [summary];
}

/** The buttons that choose a tab and, if the open tab shows one measure at a time, those that choose the measure. */
export function tabBar(line, openTab, actions) {
  const tabButtons = Object.keys(TABS).map((tab) =>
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
  return [element("span", {}, tabButtons), element("span", {}, measureButtons)];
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
  const rows = line.judgements.map(({ selection, value, why }) =>
    element("tr", {}, cells([withSpaces(selection), withSpaces(value), why])),
  );
  const table = element("table.words", {}, plainHeader(["Selection", "Value", "Why"]), element("tbody", {}, rows));
  return [element("div.scroll", { tabindex: 0 }, table)];
}

/** The head of a table whose columns have these titles. */
function plainHeader(titles) {
  return element("thead", {}, element("tr", {}, cells(titles, "th")));
}
