// This holds what the page knows. Unsaved edits live in this browser tab's storage, so a reload keeps them.
const STORAGE_KEY = location.pathname;
export const SCREENS = ["read", "company", "reserve", "close"];

/**
 * One edit that the user has made.
 * @typedef {object} Step
 * @property {string} words What it does, for the user to read.
 * @property {object} edit What the server is sent (Edit in edit.py).
 */

/** What a reload keeps. */
export const state = {
  base: "", // the digest of the selections.yaml that the edits are made to
  done: [], // the unsaved Steps, oldest first
  undone: [], // the Steps that Redo would bring back, with the next one last
  line: "",
  measure: "",
  tab: "Factors",
  everyLine: false, // whether edits are written for every line
  everyMethod: false, // whether the Ultimates tab shows more than the main methods
  commentary: null, // what has been typed of it and not saved: its text, and the base that it replaces
  screen: "", // one of SCREENS; empty until the server has said which to open on
  reading: {
    base: "", // the digest of the files that the corrections are made to
    done: [], // as above, but each Step's edit is a Correction (reading/request.py)
    undone: [],
    shown: {}, // the other fields of a ReadRequest: which sheet, table, cells and triangle to show
  },
  ...JSON.parse(sessionStorage.getItem(STORAGE_KEY)),
};

/** What a reload forgets. */
export const page = {
  view: null, // the server's latest answer (Workbench.view or Workbench.company in workbench.py)
  readView: null, // the same for the Read view (Workbench.read)
  closeView: null, // and for the Close view (Workbench.closes)
  comparison: null, // the last that was asked for there
  selection: null, // the cells selected in the Read view: an anchor and an end, each a {row}, a {column} or both
  originBeingWeighted: null, // whose editor of weights is open
  isPipelineRunning: false,
};

/** Whether the Read view is open. */
export function isReading() {
  return state.screen === "read";
}

/** The server's route for the open view of the selections: the company's, or else a line's. */
export function viewRoute() {
  return state.screen === "reserve" ? "view" : "company";
}

/** The open view's unsaved Steps, as `done` and `undone`, and the `base` that they are made to. */
export function openEdits() {
  return isReading() ? state.reading : state;
}

/** Write `state` to this browser tab's storage. */
export function storeState() {
  sessionStorage.setItem(STORAGE_KEY, JSON.stringify(state));
}
