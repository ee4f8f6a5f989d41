// The Diagnostics tab, and the tab that sets a line against the last close. Their charts place the server's points
// (diagnostics_view.py), and work out no figure. Lengths are in pixels.
import { label } from "./charts.js";
import { element } from "./dom.js";
import { cells, plainHeader, rowHeading, scrollingTable } from "./tables.js";

// The plot's size and the room around it. The drawing is scaled to its box.
const PLOT = { width: 440, height: 150, left: 62, top: 8, right: 18, bottom: 20, pointRadius: 2.2 };
const NARROW_WIDTH = 260; // of the plot that stands beside a table
const LABEL_WIDTH = 55; // the room for an origin on the axis
const HINT = "A line that bends in the latest origins shows a change in how claims are settled or reserved.";
const NO_CLOSE = "There is no signed close before this date, or the line is not booked.";

/** The four charts by origin. */
export function diagnosticsTab(line) {
  const charts = element(
    "div.charts",
    { "aria-label": "Diagnostics" },
    line.diagnostics.map((chart) => originChart(chart)),
  );
  return [element("p.hint", {}, HINT), element("div.scroll", { tabindex: 0 }, charts)];
}

/** The signed ultimates beside today's, and actual payments against those that were expected. */
export function sinceCloseTab({ since_close: view }) {
  if (!view) return [element("p.hint", {}, NO_CLOSE)];
  const rows = view.rows.map(([origin, ...figures]) => element("tr", {}, rowHeading(origin), cells(figures)));
  rows.at(-1).classList.add("total");
  const table = scrollingTable(
    "Since the close",
    plainHeader(view.headings),
    element("tbody", {}, rows.slice(0, -1)),
    element("tfoot", {}, rows.at(-1)),
  );
  const hint = `Against the close of ${view.since}. Payments are shown for the origins that were wholly earned then.`;
  return [element("p.hint", {}, hint), element("div.beside", {}, table, originChart(view.chart, NARROW_WIDTH))];
}

/** A chart with the origins across and a line for each series, or a sentence on what it `lacks`. */
function originChart({ title, lacks, origins, ticks, series }, width = PLOT.width) {
  if (lacks) return element("figure.chart.empty", {}, element("h2", {}, title), element("p.hint", {}, lacks));
  const x = (index) => PLOT.left + ((index + 0.5) / origins.length) * width;
  const y = (point) => PLOT.top + PLOT.height * (1 - point.height);
  const scale = ticks.map((tick) => [
    element("svg:path.rule", { d: `M${PLOT.left} ${y(tick)}h${width}` }),
    label(PLOT.left - 6, y(tick) + 4, tick.text, "end"),
  ]);
  const stride = Math.ceil((origins.length * LABEL_WIDTH) / width);
  const isLabelled = (index) => (origins.length - 1 - index) % stride === 0;
  const axis = origins.map(
    (origin, index) => isLabelled(index) && label(x(index), PLOT.top + PLOT.height + 15, origin),
  );
  const lines = series.map((each, number) => seriesLine(each, number, origins, x, y));
  const viewBox = `0 0 ${PLOT.left + width + PLOT.right} ${PLOT.top + PLOT.height + PLOT.bottom}`;
  const drawing = element("svg:svg", { viewBox, role: "img", "aria-label": title }, scale, axis, lines);
  const legend = series.map(({ name }, number) => element(`span.series${number}`, {}, `● ${name}`));
  return element("figure.chart", {}, element("figcaption", {}, element("h2", {}, title), legend), drawing);
}

/** One series: its points, each with a tooltip, joined wherever two are side by side. */
function seriesLine({ name, points }, number, origins, x, y) {
  const steps = points.map((point, index) => (point ? `${points[index - 1] ? "L" : "M"}${x(index)} ${y(point)}` : ""));
  const dots = points.map((point, index) => {
    if (!point) return null;
    const tooltip = element("svg:title", {}, `${origins[index]}, ${name}: ${point.text}`);
    return element("svg:circle", { cx: x(index), cy: y(point), r: PLOT.pointRadius }, tooltip);
  });
  return element(`svg:g.series${number}`, {}, element("svg:path", { d: steps.join("") }), dots);
}
