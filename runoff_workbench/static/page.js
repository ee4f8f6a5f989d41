// This draws the page from the server's view, and holds the actions that change it: editing, navigating, undo and redo.
import { refreshClose } from "./close_page.js";
import { companyBody, companyHeading } from "./company_page.js";
import { $, element, update } from "./dom.js";
import { hideMessage, showMessage } from "./message.js";
import { askForReason, closeReason, needsReason } from "./reason.js";
import { refreshReading } from "./read_page.js";
import { dropTyping, forgetTyping, isRedrawing, keepingPlace } from "./redraw.js";
import { enqueue, post } from "./requests.js";
import { clearView, drawFailure, drawToolbar, drawWorkspace } from "./frame.js";
import { isReading, openEdits, page, state, viewRoute } from "./state.js";
import { drawValuation } from "./valuation.js";
import { pinnedWidth } from "./tables.js";
import { TABS, lineHeading, linesTable, tabBar } from "./views.js";

const STALE_FILE = "selections.yaml has changed on disk. Save will offer to make your changes to the new file.";
const UNSAVED_READING = "The reading has unsaved changes. These figures rest on the saved one.";
const EVERY_LINE = "Your changes are for every line. A selection of a line's own still overrules them there.";
const SCREENS_WITH_THE_VALUATION = ["read", "company"];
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

/** Ask the server for the open view and draw it, or show why there is none. */
export async function refresh() {
  if (SCREENS_WITH_THE_VALUATION.includes(state.screen)) await drawValuation(openNewValuation);
  else $("#valuation").replaceChildren();
  if (isReading()) {
    await refreshReading();
  } else if (state.screen === "close") {
    await refreshClose();
  } else {
    const answer = await post(viewRoute());
    if (answer.error) drawFailure(answer.error, removalButton(answer.removal));
    else showView(answer);
  }
}

/** The button that takes a faulty entry out of the selections, as an unsaved Step; null if the server offers none. */
function removalButton(step) {
  if (!step) return null;
  const click = () =>
    enqueue(async () => {
      state.done.push(step);
      state.undone = [];
      await refresh();
    });
  return element("button", { "data-key": "removal", click }, step.words);
}

/** Take the server's answer as the view of the company or of a line, and draw it. */
export function showView(view) {
  page.view = view;
  state.base = view.base;
  if (view.line) {
    state.line = view.line.name;
    state.measure = view.line.measure;
  }
  draw();
  if ((view.company ?? view.book).pending) setTimeout(fetchNextTotal);
}

/** After new data or dates, go to the company; or to the Read view, if they are refused. */
async function openNewValuation() {
  const { screen } = await post("start");
  state.screen = screen ?? state.screen;
  await refresh();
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
 * Try an edit of the company or of the open line. If the server accepts it, it joins the unsaved edits.
 * @param {string} key The data-key of the control at which it was made, where a refusal is shown.
 * @param {string} words What it does, for the user to read.
 * @param {object} edit Its fields (Edit in edit.py), apart from the line.
 */
export function tryEdit(key, words, edit) {
  if (isRedrawing()) return;
  const { line } = page.view;
  const step = line ? stepOfLine(line, words, edit) : { words, edit };
  enqueue(async () => {
    const answer = await post(viewRoute(), { new: true }, [...state.done, step]);
    if (answer.error) {
      showMessage(key, answer.error);
      return;
    }
    state.done.push(step);
    state.undone = [];
    forgetTyping(key);
    showView(answer);
    if (needsReason(step)) askForReason(step, words, key);
  });
}

/** An edit that was made on this line, for it or for every line. */
function stepOfLine(line, words, edit) {
  const subject = state.everyLine ? "Every line" : line.label;
  return { words: `${subject}: ${words}`, edit: { ...edit, line: line.name, every_line: state.everyLine } };
}

/** Open another {screen}, {line}, {measure} or {tab}, or change what the tab shows. */
export function navigate(destination) {
  enqueue(async () => {
    dropTyping();
    Object.assign(state, destination);
    page.originBeingWeighted = null;
    closeReason();
    await refresh();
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

/** Have the server work out one more line, and go on until none is pending. */
function fetchNextTotal() {
  if (isTotalQueued) return;
  isTotalQueued = true;
  enqueue(async () => {
    const isOnView = ["company", "reserve"].includes(state.screen);
    const { book, company } = isOnView ? await post(viewRoute(), { totals_only: true }) : {};
    isTotalQueued = false;
    if (!book && !company) return;
    Object.assign(page.view, { book, company });
    keepingPlace(company ? drawCompany : drawLines);
    if ((company ?? book).pending) setTimeout(fetchNextTotal, PAUSE_BETWEEN_TOTALS_MS);
  });
}

/** Draw the whole page from its view. */
function draw() {
  const { view } = page;
  hideMessage();
  keepingPlace(view.company ? drawCompany : drawLine);
  drawNotices(view);
  drawWorkspace(view);
  drawToolbar();
}

/** Draw the company's lines and decisions. */
function drawCompany() {
  clearView();
  $("#head").append(...companyHeading(page.view.company));
  $("#body").append(...companyBody(page.view.company, actions));
}

/** Draw the open line, beside the list of lines. */
function drawLine() {
  const { line } = page.view;
  drawLines();
  $("#reading").replaceChildren();
  $("#head").replaceChildren(...lineHeading(line));
  $("#tabs").replaceChildren(...tabBar(line, line.tab, actions));
  $("#tabs").classList.toggle("every-line", state.everyLine);
  $("#body").style.setProperty("--pin", pinnedWidth(line));
  const content = TABS[line.tab](line, actions).filter(Boolean);
  const shown = JSON.stringify([line.name, line.tab, line.measure]);
  if (shown === $("#body").dataset.shown) update($("#body"), content);
  else $("#body").replaceChildren(...content);
  $("#body").dataset.shown = shown;
}

/** Draw the list of lines. */
function drawLines() {
  update($("#lines"), [linesTable(page.view.book, state.line, actions)]);
}

/** Draw the view's faults above the open line, and its warnings below. */
function drawNotices({ stale, line, company, workspace }) {
  const faults = [...(line ?? company).faults];
  if (stale) faults.unshift(STALE_FILE);
  if (workspace && state.reading.done.length) faults.unshift(UNSAVED_READING);
  $("#banner").replaceChildren(...faults.map((text) => element("p.fault", {}, `${text} `)));
  if (line?.removal) $("#banner").lastChild.append(removalButton(line.removal));
  const warnings = line?.warnings ?? [];
  const scope = line && state.everyLine ? [EVERY_LINE] : [];
  $("#warnings").replaceChildren(...[...scope, ...warnings].map((text) => element("p", {}, text)));
}
