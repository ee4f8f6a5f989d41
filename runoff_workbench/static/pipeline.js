// The page starts a run, a signing or a reopening, and a panel follows its progress.
import { $ } from "./dom.js";
import { showMessage } from "./message.js";
import { drawToolbar } from "./frame.js";
import { refresh } from "./page.js";
import { enqueue, post } from "./requests.js";
import { page } from "./state.js";

const POLL_MS = 500; // a shorter wait shows each stage sooner, and makes more requests

/** Start the program of this route, with these fields, or say at the control with this key why it cannot start. */
export async function startProgram(route, fields = {}, key = null) {
  const { error } = await post(route, fields);
  if (error) {
    showMessage(key, error);
    return;
  }
  page.isPipelineRunning = true;
  await followRun();
}

/** Show the progress of any run, and go on doing so until it ends. The figures are then fetched again. */
export async function followRun() {
  const progress = await post("progress");
  if (progress.error || progress.state === "idle") return;
  const wasRunning = page.isPipelineRunning;
  page.isPipelineRunning = progress.state === "running";
  drawProgress(progress);
  drawToolbar();
  if (page.isPipelineRunning) setTimeout(followRun, POLL_MS);
  else if (wasRunning) enqueue(refresh);
}

/** Draw the panel of a run that is "running", "finished" or "failed", and has `done` so many of its `stages`. */
function drawProgress({ command, state, done, stages, log }) {
  const summaries = {
    run: {
      running: `Running: ${done} of ${stages} stages`,
      finished: "The run has finished.",
      failed: "The run failed.",
    },
    close: { running: "Signing…", finished: "The close is signed.", failed: "The signing stopped." },
    reopen: { running: "Reopening…", finished: "The close is reopened.", failed: "The reopening stopped." },
  };
  const cause = state === "failed" ? ` ${log.at(-1)}` : "";
  $("#running").hidden = false;
  $("#running").className = state;
  $("#running progress").max = stages;
  $("#running progress").value = state === "finished" ? stages : done;
  $("#running span").textContent = summaries[command][state] + cause;
  $("#running pre").textContent = log.join("\n");
}
