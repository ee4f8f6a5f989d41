// This draws what stands around every view: the toolbar, the workspace's name and reports, and any failure.
import { $, element } from "./dom.js";
import { isReading, openEdits, page, state } from "./state.js";

const REPORT_TITLES = { "report.html": "Report", "summary.pdf": "PDF", "report.xlsx": "Workbook" };
const VIEW_PARTS = ["#reading", "#head", "#tabs", "#body", "#warnings", "#lines"];

/** Bring the count of unsaved changes, and the buttons beside it, up to date. */
export function drawToolbar() {
  const { done, undone } = openEdits();
  const view = isReading() ? page.readView : page.view;
  const hasWorkspace = Boolean(view?.workspace);
  const isAnyUnsaved = state.done.length + state.reading.done.length > 0;
  const hasNoFile = isReading() && !view?.is_saved; // a reading that was only proposed can be saved as it is
  const noun = done.length > 1 ? "changes" : "change";
  $("#to-read").setAttribute("aria-pressed", String(isReading()));
  $("#to-reserve").setAttribute("aria-pressed", String(!isReading()));
  $("#status").textContent = done.length ? `${done.length} unsaved ${noun}` : "";
  $("#undo").disabled = !done.length;
  $("#redo").disabled = !undone.length;
  $("#save").disabled = !hasWorkspace || !(done.length || hasNoFile);
  $("#run").disabled = isAnyUnsaved || page.isPipelineRunning || !hasWorkspace;
  $("#run").title = isAnyUnsaved ? "Save first" : "Run the pipeline";
}

/** Draw the workspace's name and reports or, for files that have none, the offer to make one. */
export function drawWorkspace(view) {
  $("#workspace").textContent = view.workspace ?? "";
  const links = view.reports.map((name) =>
    element("a", { href: `results/${name}`, target: "_blank" }, REPORT_TITLES[name]),
  );
  $("#reports").replaceChildren(...links);
  $("#offer").hidden = Boolean(view.workspace);
  $("#folder").value ||= view.folder ?? "";
}

/** Empty every part that a view draws in. */
export function clearView() {
  for (const part of VIEW_PARTS) $(part).replaceChildren();
}

/** Clear every figure, as none can be trusted, and show the error in their place. */
export function drawFailure(error) {
  clearView();
  $("#banner").replaceChildren(element("p.fault", {}, error));
  drawToolbar();
}
