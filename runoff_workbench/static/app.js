// The page starts here: this connects the fixed controls of index.html to what they do, and asks for the first view.
import { $, isBeingTypedIn } from "./dom.js";
import { showMessage } from "./message.js";
import { navigate, redo, refresh, start, tryEdit, undo } from "./page.js";
import { followRun, startProgram } from "./pipeline.js";
import { listenForRanges } from "./ranges.js";
import { closeReason, recordReason } from "./reason.js";
import { enqueue, post } from "./requests.js";
import { openSaveDialog, rebaseEdits, save } from "./saving.js";
import { SCREENS, state } from "./state.js";

/** Make a workspace of the user's files, in the folder that the form names, or say why it cannot be made. */
function submitFolder(event) {
  event.preventDefault();
  enqueue(async () => {
    const { error } = await post("make", { folder: $("#folder").value.trim() });
    if (error) {
      showMessage("folder", error);
      return;
    }
    state.base = "";
    Object.assign(state.reading, { base: "", done: [], undone: [] }); // they are in the new reading.yaml
    await refresh();
  });
}

/** Close the question of why, and fetch a view that has the reason among its judgements. */
function submitReason(event) {
  event.preventDefault();
  closeReason();
  enqueue(refresh);
}

/** On Escape, leave the question of why for later. */
function closeReasonOnEscape(event) {
  if (event.key === "Escape") closeReason();
}

/** Do what a key's shortcut stands for, in place of what the browser would do. */
function handleShortcut(event) {
  const action = shortcutAction(event);
  if (!action) return;
  action();
  event.preventDefault();
}

/** The function for Ctrl or Cmd with S, Z or Y, or null. While typing or saving, undo and redo are the browser's. */
function shortcutAction(event) {
  if (!event.ctrlKey && !event.metaKey) return null;
  const key = event.key?.toLowerCase();
  if (key === "s") return openSaveDialog;
  if (isBeingTypedIn(event.target) || event.target.tagName === "TEXTAREA" || $("#saving").open) return null;
  if (key === "y") return redo;
  if (key === "z") return event.shiftKey ? redo : undo;
  return null;
}

/** Have the browser ask before the page is left with unsaved edits. */
function warnOfUnsavedEdits(event) {
  if (state.done.length || state.reading.done.length || state.commentary) event.preventDefault();
}

/** Fetch the view again when the user comes back, as they may have changed the files meanwhile. */
function refreshOnReturn() {
  if (!document.hidden) enqueue(refresh);
}

for (const screen of SCREENS) $(`#to-${screen}`).addEventListener("click", () => navigate({ screen }));

$("#undo").addEventListener("click", undo);
$("#redo").addEventListener("click", redo);
$("#run").addEventListener("click", () => enqueue(() => startProgram("run")));

$("#save").addEventListener("click", openSaveDialog);
$("#confirm").addEventListener("click", () => enqueue(save));
$("#rebase").addEventListener("click", () => enqueue(rebaseEdits));
$("#cancel").addEventListener("click", () => $("#saving").close());

$("#folder").dataset.key = "folder";
$("#make").addEventListener("submit", submitFolder);

$("#reason input").addEventListener("input", recordReason);
$("#reason").addEventListener("submit", submitReason);
$("#reason").addEventListener("keydown", closeReasonOnEscape);
$("#reason [type=button]").addEventListener("click", closeReason);

document.body.addEventListener("keydown", handleShortcut);
window.addEventListener("beforeunload", warnOfUnsavedEdits);
document.addEventListener("visibilitychange", refreshOnReturn);
listenForRanges(tryEdit);

enqueue(start).then(followRun);
