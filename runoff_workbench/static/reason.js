// After an edit, a form at the foot of the page asks the user why it was made.
import { $, controlByKey } from "./dom.js";
import { storeState } from "./state.js";

const NEED_NO_REASON = ["answer", "review", "segment"]; // the first is one, and the others are no judgements

let question = null; // while the form is open: the Step that it asks about, and the key of the control that made it

/** Whether a Step makes a selection, and so should have a reason. One that takes a selection away needs none. */
export function needsReason({ edit }) {
  if (NEED_NO_REASON.includes(edit.kind) || edit.form === "company") return false;
  const texts = [edit.text, ...Object.values(edit.weights ?? edit.fields ?? {})];
  return edit.kind === "exclude" || edit.kind === "several" || texts.some(Boolean);
}

/**
 * Ask why a Step was made. The caret goes to the question, unless it has moved on to another field.
 * @param {string} words What the step does.
 * @param {string} key The data-key of the control that made it.
 */
export function askForReason(step, words, key) {
  const focused = document.activeElement;
  const hasMovedOn = focused.tagName === "INPUT" && focused.dataset.key !== key;
  question = { step, key };
  $("#reason span").textContent = `${words}.`;
  $("#reason").hidden = false;
  $("#reason input").value = "";
  if (!hasMovedOn) $("#reason input").focus();
}

/** Keep the reason as it is typed, so that it is not lost however the form is left. */
export function recordReason(event) {
  question.step.edit.why = event.target.value;
  storeState();
}

/** Hide the form. If it had the focus, that goes back to the control that made the edit. */
export function closeReason() {
  const hadFocus = $("#reason").contains(document.activeElement);
  $("#reason").hidden = true;
  if (hadFocus) controlByKey(question?.key)?.focus();
  question = null;
}
