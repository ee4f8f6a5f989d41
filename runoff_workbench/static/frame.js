// This draws what stands around every view: the toolbar, the workspace's name and reports, and any failure.
import { $, element } from "./dom.js";
import { SCREENS, isReading, openEdits, page, state } from "./state.js";

const REPORT_TITLES = {
  "report.html": "Report",
  "summary.pdf": "PDF",
  "report.xlsx": "Workbook",
  "disclosures.xlsx": "Disclosures",
};
const VIEW_PARTS = ["#reading", "#head", "#tabs", "#body", "#warnings", "#lines"];

/** Bring the count of unsaved changes, and the buttons beside it, up to date. */
export function drawToolbar() {
  const { done, undone } = openEdits();
  const view = { read: page.readView, close: page.closeView }[state.screen] ?? page.view;
  const hasWorkspace = Boolean(view?.workspace);
  const isAnyUnsaved = state.done.length + state.reading.done.length > 0;
  const hasNoFile = isReading() && !view?.is_saved; // a reading that was only proposed can be saved as it is
  const noun = done.length > 1 ? "changes" : "change";
  for (const screen of SCREENS) $(`#to-${screen}`).setAttribute("aria-pressed", String(state.screen === screen));
  $("#to-close").disabled = Boolean(view) && !hasWorkspace;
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
  $("#reports").replaceChildren(...reportLinks(view.reports, "results"));
  $("#offer").hidden = Boolean(view.workspace);
  $("#folder").value ||= view.folder ?? "";
}

/** A link to each of the reports of these names, under the server's path `folder`. */
export function reportLinks(names, folder) {
  return names.map((name) => element("a", { href: `${folder}/${name}`, target: "_blank" }, REPORT_TITLES[name]));
}

/** Empty every part that a view draws in. */
export function clearView() {
  for (const part of VIEW_PARTS) $(part).replaceChildren();
}

/** Clear every figure, as none can be trusted, and show the error in their place, with any button that mends it. */
export function drawFailure(error, remedy = null) {
  clearView();
  $("#banner").replaceChildren(element("p.fault", {}, `${error} `, remedy));
  drawToolbar();
}
