// The page's state, and its talk with the server. Unsaved edits live in this tab's storage, so a reload keeps them.
import { $, byKey, capital, el, hush, say } from "./dom.js";
import { VIEWS, head, lines, tabs } from "./views.js";

const REPORTS = { "report.html": "Report", "summary.pdf": "PDF", "report.xlsx": "Workbook" };
const STORE = location.pathname;
// Each of `done` and `undone` is {words, edit}.
const state = { base: "", done: [], undone: [], line: "", measure: "", tab: "Factors", ...JSON.parse(sessionStorage.getItem(STORE)) };
const page = { weighing: null, weigh: (origin) => ((page.weighing = origin), draw(), $(".editor input")?.select(), $(".editor input")?.focus()) };
let view, queue = Promise.resolve(), waiting = 0, running = false, drawing = false, asking = null;

async function post(name, more = {}, steps = state.done) {
  const { base, line, measure } = state, body = JSON.stringify({ base, line, measure, edits: steps.map(({ edit }) => edit), ...more });
  try {
    const response = await fetch(`api/${name}`, { method: "POST", body });
    return response.ok ? await response.json() : { error: await response.text() };
  } catch {
    return { error: "the workbench does not answer; see the terminal that it was started in" };
  }
}

// One thing at a time, so that each starts from the answer to the last.
function inTurn(work) {
  waiting += 1;
  document.body.setAttribute("aria-busy", "true");
  queue = queue.then(work).catch(reportError).finally(() => {
    sessionStorage.setItem(STORE, JSON.stringify(state));
    document.body.setAttribute("aria-busy", String((waiting -= 1) > 0));
  });
  return queue;
}

function show(answer) {
  view = answer;
  Object.assign(state, { base: view.base, line: view.line.name, measure: view.line.measure });
  draw();
  if (view.book.pending) setTimeout(moreTotals);
}

async function refresh() {
  const answer = await post("view");
  if (!answer.error) return show(answer);
  for (const part of ["#head", "#tabs", "#body", "#warnings", "#lines"]) $(part).replaceChildren();
  $("#banner").replaceChildren(el("p.fault", {}, answer.error));
  drawButtons();
}

let totalling = false;
function moreTotals() {
  if (totalling) return;
  totalling = true;
  inTurn(async () => {
    const { book } = await post("view", { totals_only: true });
    totalling = false;
    if (!book) return;
    view.book = book;
    keepingFocus(drawLines);
    if (book.pending) setTimeout(moreTotals, 20);
  });
}

function act(key, words, edit) {
  if (drawing) return;
  const step = { words: `${view.line.label}: ${words}`, edit: { ...edit, line: view.line.name } };
  return inTurn(async () => {
    const answer = await post("view", { new: true, line: step.edit.line }, [...state.done, step]);
    if (answer.error) return say(key, answer.error);
    state.done.push(step);
    state.undone = [];
    show(answer);
    if (needsReason(step)) askWhy(step, words, key);
  });
}

const needsReason = ({ edit }) => edit.kind === "exclude" || Boolean(edit.text) || Object.keys(edit.weights ?? {}).length > 0;

// The caret goes to the question, unless it has moved on to another field.
function askWhy(step, words, key) {
  const { activeElement } = document, elsewhere = activeElement.tagName === "INPUT" && activeElement.dataset.key !== key;
  asking = { step, key };
  $("#reason span").textContent = `${words}.`;
  $("#reason").hidden = false;
  $("#reason input").value = "";
  if (!elsewhere) $("#reason input").focus();
}

function closeReason() {
  const hadFocus = $("#reason").contains(document.activeElement);
  $("#reason").hidden = true;
  if (hadFocus) byKey(asking?.key)?.focus();
  asking = null;
}

function go(changes) {
  inTurn(async () => {
    Object.assign(state, changes);
    page.weighing = null;
    closeReason();
    "tab" in changes ? draw() : await refresh();
  });
}

function travel(from, to) {
  inTurn(async () => {
    if (!state[from].length) return;
    const step = state[from].pop();
    state[to].push(step);
    state.line = step.edit.line;
    closeReason();
    await refresh();
  });
}

// Redrawing replaces every control, so the focus, any half-typed text and the scroll are carried over.
function keepingFocus(redraw) {
  const before = document.activeElement, typed = before.tagName === "INPUT" && before.value !== before.defaultValue;
  const places = [...document.querySelectorAll(".scroll")].map((box) => [box.firstChild.ariaLabel, box.scrollLeft, box.scrollTop]);
  drawing = true;
  redraw();
  drawing = false;
  for (const box of document.querySelectorAll(".scroll")) {
    const [, left, top] = places.find(([label]) => label === box.firstChild.ariaLabel) ?? [];
    if (left || top) box.scrollTo(left, top);
  }
  const after = byKey(before.dataset.key);
  if (!after || after === before) return;
  after.focus({ preventScroll: true });
  if (typed && after.defaultValue === before.defaultValue) document.execCommand("selectAll"), document.execCommand("insertText", false, before.value);
}

const drawLines = () => $("#lines").replaceChildren(lines(view.book, state.line, go));

function draw() {
  const { line } = view;
  hush();
  keepingFocus(() => {
    drawLines();
    $("#head").replaceChildren(...head(line));
    $("#tabs").replaceChildren(...tabs(line, state.tab, go));
    $("#body").replaceChildren(...VIEWS[state.tab](line, act, page));
  });
  const stale = view.stale ? ["selections.yaml has changed on disk. Save will offer to make your changes to the new file."] : [];
  $("#banner").replaceChildren(...[...stale, ...line.faults].map((text) => el("p.fault", {}, text)));
  $("#warnings").replaceChildren(...line.warnings.map((text) => el("p", {}, text)));
  $("#workspace").textContent = view.workspace ?? "";
  $("#reports").replaceChildren(...view.reports.map((name) => el("a", { href: `results/${name}`, target: "_blank" }, REPORTS[name])));
  $("#offer").hidden = Boolean(view.workspace);
  $("#read").replaceChildren(...view.read.map((text) => el("li", {}, text)), ...view.notes.map((text) => el("li.note", {}, text)));
  $("#folder").value ||= view.folder ?? "";
  drawButtons();
}

function drawButtons() {
  const count = state.done.length;
  $("#status").textContent = count ? `${count} unsaved change${count > 1 ? "s" : ""}` : "";
  $("#undo").disabled = !count;
  $("#redo").disabled = !state.undone.length;
  $("#save").disabled = !count || !view?.workspace;
  $("#run").disabled = count > 0 || running || !view?.workspace;
  $("#run").title = count ? "Save first" : "Run the pipeline";
}

async function showDifference() {
  const answer = await post("difference"), kinds = { "+": "added", "-": "removed", "@": "gap" };
  $("#difference").replaceChildren(...(answer.lines ?? []).map((text) => el("div", { class: kinds[text[0]] }, text[0] === "@" ? "…" : text)));
  showRefusal(answer);
}

function showRefusal({ error, conflict }) {
  $("#refusal").textContent = error ? `${error.startsWith("selections.yaml") ? error : capital(error)}.` : "";
  $("#confirm").hidden = Boolean(error);
  $("#rebase").hidden = !conflict;
}

function offerToSave() {
  if ($("#save").disabled || $("#saving").open) return;
  document.activeElement.blur();
  inTurn(async () => {
    closeReason();
    const reason = (step) => {
      const change = ({ target }) => ((step.edit.why = target.value), inTurn(showDifference));
      return el("label", {}, el("span", {}, step.words), el("input", { value: step.edit.why ?? "", placeholder: "Why?", maxlength: 2000, change }));
    };
    $("#changes").replaceChildren(...state.done.filter(needsReason).map(reason));
    await showDifference();
    $("#saving").showModal();
    ($("#changes input:placeholder-shown") ?? $("#saving .main:not([hidden])"))?.focus();
  });
}

async function followRun() {
  const { state: stage, done, stages, log, error } = await post("progress");
  if (error || stage === "idle") return;
  const was = running;
  running = stage === "running";
  $("#running").hidden = false;
  $("#running").className = stage;
  Object.assign($("#running progress"), { max: stages, value: stage === "finished" ? stages : done });
  $("#running span").textContent = { running: `Running: ${done} of ${stages} stages`, finished: "The run has finished.", failed: `The run failed. ${log.at(-1)}` }[stage];
  $("#running pre").textContent = log.join("\n");
  drawButtons();
  if (running) setTimeout(followRun, 500);
  else if (was) inTurn(refresh);
}

const on = (selector, event, work) => $(selector).addEventListener(event, work);
on("#undo", "click", () => travel("done", "undone"));
on("#redo", "click", () => travel("undone", "done"));
on("#save", "click", offerToSave);
on("#cancel", "click", () => $("#saving").close());
on("#confirm", "click", () => inTurn(async () => {
  const answer = await post("save");
  if (answer.error) return showRefusal(answer);
  Object.assign(state, { base: "", done: [], undone: [] });
  $("#saving").close();
  await refresh();
  $("#status").textContent = "Saved";
}));
on("#rebase", "click", () => inTurn(async () => {
  const answer = await post("view", { base: "" });
  if (answer.error) return showRefusal(answer);
  show(answer);
  await showDifference();
}));
on("#run", "click", () => inTurn(async () => {
  const { error } = await post("run");
  if (error) return say(null, error);
  running = true;
  await followRun();
}));
$("#folder").dataset.key = "folder";
on("#make", "submit", (event) => {
  event.preventDefault();
  inTurn(async () => {
    const { error } = await post("make", { folder: $("#folder").value.trim() });
    if (error) return say("folder", error);
    state.base = "";
    await refresh();
  });
});
on("#reason input", "input", ({ target }) => {
  asking.step.edit.why = target.value;
  sessionStorage.setItem(STORE, JSON.stringify(state));
});
on("#reason", "submit", (event) => (event.preventDefault(), closeReason(), inTurn(refresh)));
on("#reason [type=button]", "click", closeReason);
on("#reason", "keydown", ({ key }) => key === "Escape" && closeReason());
on("body", "keydown", (event) => {
  const { target } = event, key = (event.ctrlKey || event.metaKey) && event.key?.toLowerCase();
  const typing = target.tagName === "INPUT" && target.value !== target.defaultValue;
  if (key === "s") offerToSave();
  else if (typing || $("#saving").open) return;
  else if (key === "y" || (key === "z" && event.shiftKey)) travel("undone", "done");
  else if (key === "z") travel("done", "undone");
  else return;
  event.preventDefault();
});
addEventListener("beforeunload", (event) => state.done.length && event.preventDefault());
document.addEventListener("visibilitychange", () => document.hidden || inTurn(refresh));
inTurn(refresh).then(followRun);
