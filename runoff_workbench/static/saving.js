// The Save dialog shows what would change in the open view's file, takes any reasons that are missing, and saves.
import { $, capitalise, element } from "./dom.js";
import { refresh, showView } from "./page.js";
import { closeReason, needsReason } from "./reason.js";
import { showReading } from "./read_page.js";
import { enqueue, post, readRequest } from "./requests.js";
import { isReading, openEdits, state, viewRoute } from "./state.js";

const DIFF_CLASSES = { "+": "added", "-": "removed", "@": "gap" }; // by the first character of a unified diff's line
const LONGEST_REASON = 2000; // characters; the server takes no more

/** Open the dialog, if there is anything to save. The caret goes to the first missing reason. */
export function openSaveDialog() {
  if ($("#save").disabled || $("#saving").open) return;
  document.activeElement.blur(); // this enters any half-typed text, ahead of the dialog
  enqueue(async () => {
    closeReason();
    const selections = isReading() ? [] : state.done;
    $("#saving-title").textContent = `Save to ${isReading() ? "reading.yaml" : "selections.yaml"}`;
    $("#changes").replaceChildren(...selections.filter(needsReason).map(reasonField));
    await showDifference();
    $("#saving").showModal();
    const firstStop = $("#changes input:placeholder-shown") ?? $("#saving .main:not([hidden])");
    firstStop?.focus();
  });
}

/** Save the edits and close the dialog, or show why they were not saved. */
export async function save() {
  const answer = await post(isReading() ? "read/save" : "save");
  if (answer.error) {
    showRefusal(answer);
    return;
  }
  Object.assign(openEdits(), { base: "", done: [], undone: [] });
  $("#saving").close();
  await refresh();
  $("#status").textContent = "Saved";
}

/** Make the unsaved edits to the file as it is now, after someone else has changed it, and show the new difference. */
export async function rebaseEdits() {
  const answer = isReading()
    ? await post("read", { reading: { ...readRequest(), base: "" } })
    : await post(viewRoute(), { base: "" });
  if (answer.error) {
    showRefusal(answer);
    return;
  }
  if (isReading()) showReading(answer);
  else if (state.screen === "close") state.base = answer.base;
  else showView(answer);
  await showDifference();
}

/** One Step in words, with a field for its reason. */
function reasonField(step) {
  const change = (event) => {
    step.edit.why = event.target.value;
    enqueue(showDifference);
  };
  const attributes = { value: step.edit.why ?? "", placeholder: "Why?", maxlength: LONGEST_REASON, change };
  return element("label", {}, element("span", {}, step.words), element("input", attributes));
}

/** Show what saving would change in the file, or why it cannot be saved. */
async function showDifference() {
  const answer = await post(isReading() ? "read/difference" : "difference");
  const lines = answer.lines ?? [];
  $("#difference").replaceChildren(...lines.map(differenceLine));
  showRefusal(answer);
}

/** One line of a unified diff. The line numbers that start each part are shown as a gap. */
function differenceLine(text) {
  const kind = DIFF_CLASSES[text[0]];
  return element("div", { class: kind }, kind === "gap" ? "…" : text);
}

/** Show an answer's error, or clear the last if it has none. A `conflict` is a file that has changed on disk. */
function showRefusal({ error, conflict }) {
  $("#refusal").textContent = error ? asSentence(error) : "";
  $("#confirm").hidden = Boolean(error);
  $("#rebase").hidden = !conflict;
}

/** An error with a full stop, and a capital unless it starts with the file's name. */
function asSentence(error) {
  const text = /^\w+\.yaml/.test(error) ? error : capitalise(error);
  return `${text}.`;
}
