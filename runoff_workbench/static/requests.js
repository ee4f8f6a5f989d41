// The page talks to the server through these.
import { state, storeState } from "./state.js";

let queue = Promise.resolve();
let unfinishedTasks = 0;

/**
 * Send the page's state to one of the server's routes.
 * @param {string} route Such as "view" or "save".
 * @param {object} fields More fields of the request (page_request.py), which overrule those of the state.
 * @param {Step[]} steps Those whose edits are sent.
 * @returns {Promise<object>} The answer, or {error} with the reason in words. It never rejects.
 */
export async function post(route, fields = {}, steps = state.done) {
  const { base, line, measure, tab, everyLine } = state;
  const edits = steps.map((step) => step.edit);
  const body = JSON.stringify({
    base,
    line,
    measure,
    tab,
    every_line: everyLine,
    edits,
    reading: readRequest(),
    ...fields,
  });
  try {
    const response = await fetch(`api/${route}`, { method: "POST", body });
    if (!response.ok) return { error: await response.text() };
    return await response.json();
  } catch {
    return { error: "the workbench does not answer; see the terminal that it was started in" };
  }
}

/** The state of the Read view, as the server takes it, with the corrections of these Steps. */
export function readRequest(steps = state.reading.done) {
  const { base, shown } = state.reading;
  return { base, corrections: steps.map((step) => step.edit), ...shown };
}

/**
 * Call `task` when every earlier one has ended, so that each starts from the answer to the last.
 * @returns {Promise} It resolves when the task has ended, even if that was with an error.
 */
export function enqueue(task) {
  unfinishedTasks += 1;
  document.body.setAttribute("aria-busy", "true");
  queue = queue.then(task).catch(reportError).finally(finishTask);
  return queue;
}

/** Store whatever a task has changed, and mark the page as idle if it was the last. */
function finishTask() {
  storeState();
  unfinishedTasks -= 1;
  document.body.setAttribute("aria-busy", String(unfinishedTasks > 0));
}
