// The Close view lists the closes, compares two results, keeps the commentary, and signs (close_routes.py).
import { textField } from "./controls.js";
import { $, element } from "./dom.js";
import { clearView, drawFailure, drawToolbar, drawWorkspace, reportLinks } from "./frame.js";
import { hideMessage, showMessage } from "./message.js";
import { startProgram } from "./pipeline.js";
import { keepingPlace } from "./redraw.js";
import { enqueue, post } from "./requests.js";
import { page, state } from "./state.js";
import { wordsTable } from "./tables.js";

const CLOSE_TITLES = ["Close", "Signed by", "On", "Reserve", "Best estimate", "Margin", "Provision", "Unanswered", ""];
const SIGN_HINT =
  "Signing keeps the last run's results as the close of their date, for good. The next valuation opens on them.";

/** Ask the server for the view and draw it, or show why there is none. */
export async function refreshClose() {
  const answer = await post("closes");
  if (answer.error) {
    drawFailure(answer.error);
    return;
  }
  page.closeView = answer;
  page.comparison = null;
  draw();
}

/** Draw the whole view. */
function draw() {
  const view = page.closeView;
  hideMessage();
  keepingPlace(() => {
    clearView();
    const left = element("div.pane", {}, signing(view), commentary(view));
    const panes = element("div.panes.even", {}, left, element("div.pane", {}, comparing(view)));
    $("#body").append(element("div.closes", {}, element("h2", {}, "Closes"), closesTable(view)), panes);
  });
  $("#banner").replaceChildren();
  drawWorkspace(view);
  drawToolbar();
}

/** Every close, newest first, with its signed reports. */
function closesTable({ closes }) {
  if (!closes.length) return element("p.hint", {}, "Nothing has been signed yet.");
  const rows = closes.map(({ name, by, on, figures, unanswered, remark, reports }) => {
    const links = reportLinks(reports, `closes/${encodeURIComponent(name)}`);
    return [name, by, on, ...figures, unanswered, [links, remark]];
  });
  return wordsTable("Closes", CLOSE_TITLES, rows, [3, 4, 5, 6, 7]);
}

/** The form that signs, and the one that reopens the latest close. */
function signing({ to_reopen: date }) {
  const sign = oneLineForm("sign", "Signed by", "Sign the close", (by) => {
    if (state.done.length || state.reading.done.length || state.commentary) {
      showMessage("sign", "save your changes and run, before you sign");
      return undefined;
    }
    return startProgram("closes/sign", { close: { by } }, "sign");
  });
  const reopen =
    date &&
    oneLineForm("reopen", "Why", `Reopen ${date}`, (why) =>
      startProgram("closes/reopen", { close: { date, why } }, "reopen"),
    );
  return [element("h2", {}, "Sign"), element("p.hint", {}, SIGN_HINT), sign, reopen];
}

/** A labelled field and a button, which calls `act` with the text. Enter does not, as neither can be taken back. */
function oneLineForm(key, label, buttonText, act) {
  const field = textField({ key, label, value: "" });
  const click = () => enqueue(() => act(field.value));
  const attributes = { "data-key": `${key} button`, class: key === "sign" && "main", click };
  return element("div.one-line", {}, element("label", {}, label, field), element("button", attributes, buttonText));
}

/** The actuary's own words for the reports. What is typed is kept in the page's state until it is saved. */
function commentary(view) {
  const input = (event) => {
    state.commentary = { text: event.target.value, base: state.commentary?.base ?? view.commentary_base };
  };
  const attributes = { "data-key": "commentary", "aria-label": "Commentary", input };
  const field = element("textarea", attributes, state.commentary?.text ?? view.commentary);
  const click = () => enqueue(saveCommentary);
  const button = element("button", { "data-key": "save commentary", click }, "Save the commentary");
  const hint = element("p.hint", {}, "It goes into the reports as plain text, at the next run.");
  return [element("h2", {}, "Commentary"), field, element("div.one-line", {}, hint, button)];
}

/** Save what has been typed. If the file has changed meanwhile, a second click saves over it. */
async function saveCommentary() {
  if (!state.commentary) return;
  const { text, base } = state.commentary;
  const { error, conflict } = await post("closes/commentary", { close: { commentary: text, commentary_base: base } });
  if (!error) state.commentary = null;
  await refreshClose();
  if (conflict) state.commentary.base = page.closeView.commentary_base;
  if (error) showMessage("save commentary", conflict ? `${error}. Click again to save over it` : error);
  else $("#status").textContent = "Saved";
}

/** The form that compares two results, and the last comparison. */
function comparing({ closes }) {
  const choices = element("datalist", { id: "versions" }, ["draft", ...closes.map(({ name }) => name)].map(option));
  const placeholders = [closes[0]?.name ?? "a Git revision", "draft"];
  const fields = ["first", "second"].map((side, index) => {
    const value = page.comparison?.names[index] ?? "";
    const field = textField({ key: `compare ${side}`, label: `The ${side}`, value, placeholder: placeholders[index] });
    field.setAttribute("list", "versions");
    return field;
  });
  const submit = (event) => {
    event.preventDefault();
    enqueue(() => compare(fields[0].value, fields[1].value));
  };
  const button = element("button", { "data-key": "compare" }, "Compare");
  const form = element("form.one-line", { submit }, fields[0], "with", fields[1], button, choices);
  return [element("h2", {}, "Compare"), form, page.comparison && comparison(page.comparison)];
}

/** One choice of a datalist. */
function option(value) {
  return element("option", { value });
}

/** Fetch and draw the comparison of two closes, Git revisions or the draft. */
async function compare(first, second) {
  const answer = await post("closes/compare", { close: { first, second } });
  if (answer.error) {
    showMessage("compare", answer.error);
    return;
  }
  page.comparison = answer;
  draw();
}

/** The figures side by side, and then what differs. */
function comparison({ versions, names, figures, differences }) {
  const parts = [
    element("p.hint", {}, `${versions.join(". ")}.`),
    wordsTable("Compared", ["", ...names, "Change"], figures, [1, 2, 3]),
    differences.length
      ? wordsTable("Differences", ["Differs in", "", ...names], differences)
      : element("p", {}, "The data, selections, settings and software are the same."),
  ];
  return element("div.scroll", { tabindex: 0 }, element("div.forms", { "aria-label": "Comparison" }, parts));
}
