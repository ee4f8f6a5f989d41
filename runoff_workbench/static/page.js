// This draws the page from the server's view, and holds the actions that change it: editing, navigating, undo and redo.
import { $, element } from "./dom.js";
import { hideMessage, showMessage } from "./message.js";
import { askForReason, closeReason, needsReason } from "./reason.js";
import { isRedrawing, keepingPlace } from "./redraw.js";
import { enqueue, post } from "./requests.js";
import { page, state } from "./state.js";
import { TABS, lineHeading, linesTable, tabBar } from "./views.js";

const REPORT_TITLES = { "report.html": "Report", "summary.pdf": "PDF", "report.xlsx": "Workbook" };
const STALE_FILE = "selections.yaml has changed on disk. Save will offer to make your changes to the new file.";
const PAUSE_BETWEEN_TOTALS_MS = 20; // a click in this time goes ahead of the next line's total
const actions = { tryEdit, navigate, editWeights }; // what the views' controls can do

let isTotalQueued = false;

/** Ask the server for the view and draw it, or show why there is none. */
export async function refresh() {
  const answer = await post("view");
  if (answer.error) drawFailure(answer.error);
  else showView(answer);
}

/** Take the server's answer as the page's view, and draw it. */
export function showView(view) {
  page.view = view;
  state.base = view.base;
  state.line = view.line.name;
  state.measure = view.line.measure;
  draw();
  if (view.book.pending) setTimeout(fetchNextTotal);
}

/** Take back the latest unsaved edit. */
export function undo() {
  moveLastStep("done", "undone");
}

/** Make again the edit that was last undone. */
export function redo() {
  moveLastStep("undone", "done");
}

/** Bring the count of unsaved changes, and the buttons beside it, up to date. */
export function drawToolbar() {
  const count = state.done.length;
  const hasWorkspace = Boolean(page.view?.workspace);
  const noun = count > 1 ? "changes" : "change";
  $("#status").textContent = count ? `${count} unsaved ${noun}` : "";
  $("#undo").disabled = !count;
  $("#redo").disabled = !state.undone.length;
  $("#save").disabled = !count || !hasWorkspace;
  $("#run").disabled = count > 0 || page.isPipelineRunning || !hasWorkspace;
  $("#run").title = count ? "Save first" : "Run the pipeline";
}

/**
 * Try an edit of the open line. If the server accepts it, it joins the unsaved edits.
 * @param {string} key The data-key of the control at which it was made, where a refusal is shown.
 * @param {string} words What it does, for the user to read.
 * @param {object} edit Its fields (Edit in edits.py), apart from the line.
 */
function tryEdit(key, words, edit) {
  if (isRedrawing()) return;
  const { line } = page.view;
  const step = { words: `${line.label}: ${words}`, edit: { ...edit, line: line.name } };
  enqueue(async () => {
    const answer = await post("view", { new: true, line: line.name }, [...state.done, step]);
    if (answer.error) {
      showMessage(key, answer.error);
      return;
    }
    state.done.push(step);
    state.undone = [];
    showView(answer);
    if (needsReason(step)) askForReason(step, words, key);
  });
}

/** Open another {line}, {measure} or {tab}. A tab needs nothing new from the server. */
function navigate(destination) {
  enqueue(async () => {
    Object.assign(state, destination);
    page.originBeingWeighted = null;
    closeReason();
    if ("tab" in destination) draw();
    else await refresh();
  });
}

/** Open the editor of one origin's weights, with the caret in its first field. Null closes it. */
function editWeights(origin) {
  page.originBeingWeighted = origin;
  draw();
  const firstField = $(".editor input");
  firstField?.select();
  firstField?.focus();
}

/** Move the last Step between the state's lists "done" and "undone", and open the line that it changes. */
function moveLastStep(from, to) {
  enqueue(async () => {
    if (!state[from].length) return;
    const step = state[from].pop();
    state[to].push(step);
    state.line = step.edit.line;
    closeReason();
    await refresh();
  });
}

/** Have the server work out one more line of the list, and go on until none is pending. */
function fetchNextTotal() {
  if (isTotalQueued) return;
  isTotalQueued = true;
  enqueue(async () => {
    const { book } = await post("view", { totals_only: true });
    isTotalQueued = false;
    if (!book) return;
    page.view.book = book;
    keepingPlace(drawLines);
    if (book.pending) setTimeout(fetchNextTotal, PAUSE_BETWEEN_TOTALS_MS);
  });
}

/** Draw the whole page from its view. */
function draw() {
  const { view } = page;
  hideMessage();
  keepingPlace(() => {
    drawLines();
    $("#head").replaceChildren(...lineHeading(view.line));
    $("#tabs").replaceChildren(...tabBar(view.line, state.tab, actions));
    $("#body").replaceChildren(...TABS[state.tab](view.line, actions));
  });
  drawNotices(view);
  drawWorkspace(view);
  drawToolbar();
}

/** Draw the list of lines. */
function drawLines() {
  $("#lines").replaceChildren(linesTable(page.view.book, state.line, actions));
}

/** Draw the view's faults above the open line, and its warnings below. */
function drawNotices({ stale, line }) {
  const faults = stale ? [STALE_FILE, ...line.faults] : line.faults;
  $("#banner").replaceChildren(...faults.map((text) => element("p.fault", {}, text)));
  $("#warnings").replaceChildren(...line.warnings.map((text) => element("p", {}, text)));
}

/** Draw the workspace's name and reports or, for files that have none, what was read and the offer to make one. */
function drawWorkspace(view) {
  $("#workspace").textContent = view.workspace ?? "";
  const links = view.reports.map((name) =>
    element("a", { href: `results/${name}`, target: "_blank" }, REPORT_TITLES[name]),
  );
  $("#reports").replaceChildren(...links);
  $("#offer").hidden = Boolean(view.workspace);
  const descriptions = view.read.map((text) => element("li", {}, text));
  const notes = view.notes.map((text) => element("li.note", {}, text));
  $("#read").replaceChildren(...descriptions, ...notes);
  $("#folder").value ||= view.folder ?? "";
}

/** Clear every figure, as none can be trusted, and show the error in their place. */
function drawFailure(error) {
  for (const part of ["#head", "#tabs", "#body", "#warnings", "#lines"]) $(part).replaceChildren();
  $("#banner").replaceChildren(element("p.fault", {}, error));
  drawToolbar();
}
