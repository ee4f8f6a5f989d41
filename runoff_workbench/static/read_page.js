// This draws the Read view from the server's answer (reading/view.py), and holds the actions that change it.
import { $, element } from "./dom.js";
import { clearView, drawFailure, drawToolbar, drawWorkspace } from "./frame.js";
import { hideMessage, showMessage } from "./message.js";
import { cellsTable, legend, pager, paintSelection } from "./read_cells.js";
import { selectionBar, sheetTabs, tablePanel } from "./read_controls.js";
import { resultPanel } from "./read_result.js";
import { isRedrawing, keepingPlace } from "./redraw.js";
import { enqueue, post, readRequest } from "./requests.js";
import { page, state } from "./state.js";

const STALE_FILES = "reading.yaml or the data has changed on disk. Your changes are shown on the new files.";
const actions = { correct, show, select }; // what the view's controls can do

/** Ask the server for the Read view and draw it, or show why there is none. */
export async function refreshReading() {
  const answer = await post("read");
  if (answer.error) drawFailure(answer.error);
  else showReading(answer);
}

/** Take the server's answer as the Read view, and draw it. */
export function showReading(view) {
  page.readView = view;
  state.reading.base = view.base;
  Object.assign(state.reading.shown, { sheet: view.sheet, table: view.table });
  hideMessage();
  keepingPlace(() => {
    clearView();
    const bar = element("div.selection-bar", {}, selectionBar(view, actions));
    const foot = element("div.foot", {}, legend(view.cells), pager(view.cells, actions));
    const file = [sheetTabs(view, actions), bar, cellsTable(view, actions), foot, tablePanel(view, actions)];
    $("#reading").append(element("div.file", {}, file), element("div.result", {}, resultPanel(view, actions)));
  });
  paintSelection();
  $("#banner").replaceChildren(...(view.stale ? [staleNotice()] : []));
  drawWorkspace(view);
  drawToolbar();
}

/**
 * Try a correction. It joins the unsaved ones unless it makes no reading at all: a refusal may be a step on the way.
 * @param {string} key The data-key of the control at which it was made, where an error is shown.
 * @param {object} correction Its fields (Correction in reading/request.py). It is of the open table unless it says.
 * @param {object} shown What to show afterwards, if not the same sheet and table.
 */
function correct(key, correction, shown = {}) {
  if (isRedrawing()) return;
  enqueue(async () => {
    const { reading } = state;
    const step = { edit: { sheet: page.readView.sheet, table: page.readView.table, ...correction } };
    const answer = await post("read", { reading: { ...readRequest([...reading.done, step]), ...shown } });
    if (answer.error) {
      const isTyped = document.activeElement.tagName === "INPUT";
      if (!isTyped) showReading(page.readView); // so that a list does not show what was refused
      showMessage(key, answer.error);
      return;
    }
    reading.done.push(step);
    reading.undone = [];
    showReading(answer);
  });
}

/** Show another {sheet}, {table}, {triangle} or {measure}, or the cells from another {top} or {left}. */
function show(shown) {
  enqueue(async () => {
    if ("sheet" in shown && shown.sheet !== page.readView.sheet) {
      page.selection = null;
      Object.assign(state.reading.shown, { table: 0, top: 0, left: 0 });
    }
    Object.assign(state.reading.shown, shown);
    await refreshReading();
  });
}

/** Select the cells from `anchor` to `end`. Only the bar of what can be done with them is drawn again. */
function select(anchor, end) {
  page.selection = { anchor, end };
  paintSelection();
  $(".selection-bar").replaceChildren(...selectionBar(page.readView, actions));
}

/** Say that the files have changed under the unsaved corrections, and let the user go on from the new ones. */
function staleNotice() {
  const click = () => {
    state.reading.base = "";
    enqueue(refreshReading);
  };
  const button = element("button", { "data-key": "rebase", click }, "Go on from these");
  return element("p.fault", {}, `${STALE_FILES} `, button);
}
