// This draws the page from the server's view, and holds the actions that change it: editing, navigating, undo and redo.
import { $, element } from "./dom.js";
import { hideMessage, showMessage } from "./message.js";
import { askForReason, closeReason, needsReason } from "./reason.js";
import { refreshReading } from "./read_page.js";
import { isRedrawing, keepingPlace } from "./redraw.js";
import { enqueue, post } from "./requests.js";
import { drawFailure, drawToolbar, drawWorkspace } from "./frame.js";
import { isReading, openEdits, page, state } from "./state.js";
import { TABS, lineHeading, linesTable, tabBar } from "./views.js";

const STALE_FILE = "selections.yaml has changed on disk. Save will offer to make your changes to the new file.";
const UNSAVED_READING = "The reading has unsaved changes. These figures rest on the saved one.";
const PAUSE_BETWEEN_TOTALS_MS = 20; // a click in this time goes ahead of the next line's total
const actions = { tryEdit, navigate, editWeights }; // what the views' controls can do

let isTotalQueued = false;

/** Open the page: on the view that it was left at, or else on the one that the server names. */
export async function start() {
  const answer = await post("start");
  state.screen ||= answer.screen ?? "reserve";
  $("#screens").hidden = answer.has_files === false;
  await refresh();
}

/** Open the "read" view or the "reserve" views. */
export function openScreen(screen) {
  enqueue(async () => {
    state.screen = screen;
    closeReason();
    await refresh();
  });
}

/** Ask the server for the open view and draw it, or show why there is none. */
export async function refresh() {
  if (isReading()) {
    await refreshReading();
    return;
  }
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

/** Move the open view's last Step between the lists "done" and "undone", and open the line that it changes. */
function moveLastStep(from, to) {
  enqueue(async () => {
    const edits = openEdits();
    if (!edits[from].length) return;
    const step = edits[from].pop();
    edits[to].push(step);
    state.line = step.edit.line ?? state.line;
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
    if (!book || isReading()) return;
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
    $("#reading").replaceChildren();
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
function drawNotices({ stale, line, workspace }) {
  const faults = [...line.faults];
  if (stale) faults.unshift(STALE_FILE);
  if (workspace && state.reading.done.length) faults.unshift(UNSAVED_READING);
  $("#banner").replaceChildren(...faults.map((text) => element("p.fault", {}, text)));
  $("#warnings").replaceChildren(...line.warnings.map((text) => element("p", {}, text)));
}
