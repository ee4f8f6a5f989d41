// The Run button starts the pipeline, and a panel follows its progress.
import { $ } from "./dom.js";
import { showMessage } from "./message.js";
import { drawToolbar } from "./frame.js";
import { refresh } from "./page.js";
import { enqueue, post } from "./requests.js";
import { page } from "./state.js";

const POLL_MS = 500; // a shorter wait shows each stage sooner, and makes more requests

/** Start a run, or say why it cannot start. */
export async function startRun() {
  const { error } = await post("run");
  if (error) {
    showMessage(null, error);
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
function drawProgress({ state, done, stages, log }) {
  const summaries = {
    running: `Running: ${done} of ${stages} stages`,
    finished: "The run has finished.",
    failed: `The run failed. ${log.at(-1)}`,
  };
  $("#running").hidden = false;
  $("#running").className = state;
  $("#running progress").max = stages;
  $("#running progress").value = state === "finished" ? stages : done;
  $("#running span").textContent = summaries[state];
  $("#running pre").textContent = log.join("\n");
}
