// This holds what the page knows. Unsaved edits live in this browser tab's storage, so a reload keeps them.
const STORAGE_KEY = location.pathname;

/**
 * One edit that the user has made.
 * @typedef {object} Step
 * @property {string} words What it does, for the user to read.
 * @property {object} edit What the server is sent (Edit in edits.py).
 */

/** What a reload keeps. */
export const state = {
  base: "", // the digest of the selections.yaml that the edits are made to
  done: [], // the unsaved Steps, oldest first
  undone: [], // the Steps that Redo would bring back, with the next one last
  line: "",
  measure: "",
  tab: "Factors",
  ...JSON.parse(sessionStorage.getItem(STORAGE_KEY)),
};

/** What a reload forgets. */
export const page = {
  view: null, // the server's latest answer (Workbench.view in workbench.py)
  originBeingWeighted: null, // whose editor of weights is open
  isPipelineRunning: false,
};

/** Write `state` to this browser tab's storage. */
export function storeState() {
  sessionStorage.setItem(STORAGE_KEY, JSON.stringify(state));
}
