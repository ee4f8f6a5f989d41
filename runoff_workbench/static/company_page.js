// This builds the company's view from the server's answer (company_view.py). `actions` is what its controls can do
// (page.js).
import { textField } from "./controls.js";
import { element } from "./dom.js";
import { formTable } from "./forms.js";
import { page } from "./state.js";
import { cells, figureList, plainHeader, rowHeading, scrollingTable } from "./tables.js";

const ALWAYS_SHOWN = ["gross", "net"];
const REVIEW_WORDS = { reviewed: "Reviewed", changed: "Changed", "": "To review" };

/** What stands at the top: whose book it is, and the figures that only a run can give. */
export function companyHeading(company) {
  const pending = company.pending ? `. Working out ${company.pending} more line(s)…` : "";
  const title = element("div", {}, element("h1", {}, company.name), element("p.hint", {}, company.about + pending));
  if (!company.last_run.length) return [title];
  const caption = element("p.hint", {}, "At the last run");
  return [title, element("div.last-run", {}, caption, figureList(company.last_run))];
}

/** The lines on the left, with the company's own entries under them, and the decisions on the right. */
export function companyBody(company, actions) {
  const lines = element("div.pane", {}, linesTable(company, actions), formTable(company.form, actions));
  return [element("div.panes", {}, lines, element("div.pane", {}, decisions(company, actions)))];
}

/** Gross and net by segment and line. A column that is empty or nil throughout is left out. */
function linesTable(company, actions) {
  const titles = {
    gross: "Gross",
    ceded: "Ceded",
    net: "Net",
    expense: "Handling expense",
    opening: company.opens_on,
    change: "Change",
    prior_years: "Prior years",
  };
  const isShown = (name) => ALWAYS_SHOWN.includes(name) || company.rows.some((row) => /[1-9]/.test(row[name] ?? ""));
  const names = Object.keys(titles).filter((name) => isShown(name) && !(company.is_net && name === "gross"));
  const header = plainHeader(["Line", ...names.map((name) => titles[name]), "Review"]);
  const rows = company.rows.map((row) => {
    if (row.level === "heading")
      return element("tr.heading", {}, element("th", { colspan: names.length + 2 }, row.label));
    const isLine = row.level === "line";
    return element(
      `tr.${row.level}`,
      {},
      rowHeading(isLine ? lineButton(row, actions) : withNote(row)),
      row.fault ? faultCell(row, names.length) : cells(names.map((name) => row[name] ?? "")),
      element("td.review", {}, isLine && reviewButton(row, company.valuation, actions)),
    );
  });
  return scrollingTable("The company", header, element("tbody", {}, rows));
}

/** A line's name, which opens it. */
function lineButton({ name, label, note }, actions) {
  const click = () => actions.navigate({ screen: "reserve", line: name });
  return element("button.link", { "data-key": `open ${label}`, title: label, click }, withNote({ label, note }));
}

/** A row's name, with anything that must be said of its figures. */
function withNote({ label, note }) {
  return note ? `${label} (${note})` : label;
}

/** Why a line has no figures, in the place of that many. */
function faultCell({ fault }, colspan) {
  return element("td.why-not", { colspan }, fault);
}

/** The button that marks a line as reviewed at its present reserve, or takes the mark away. */
function reviewButton({ label, review, reserve_to_review: reserve }, date, actions) {
  if (!reserve) return null;
  const key = `review ${label}`;
  const isReviewed = review === "reviewed";
  const words = `${label} marked as ${isReviewed ? "not " : ""}reviewed`;
  const click = () =>
    actions.tryEdit(key, words, { kind: "review", subject: label, date, text: isReviewed ? "" : reserve });
  const attributes = { "data-key": key, "aria-pressed": String(isReviewed), class: review || null, click };
  return element("button", attributes, `${isReviewed ? "☑" : "☐"} ${REVIEW_WORDS[review]}`);
}

/** The decisions, each with a field for its answer. The open ones come first, by money at stake. */
function decisions(company, actions) {
  const open = company.decisions.filter((decision) => !decision.is_answered).length;
  const heading = element("h2", {}, `To decide: ${open} open, ${company.decisions.length - open} answered`);
  const items = company.decisions.map((decision) => decisionItem(decision, company.valuation, actions));
  const hint = !company.last_run.length && element("p.hint", {}, "A run adds those of the margins and the bridge.");
  return [heading, hint, element("div.scroll", { tabindex: -1 }, element("ul", { "aria-label": "Decisions" }, items))];
}

/** One decision. An answer that no longer holds is offered again, as the field's placeholder. */
function decisionItem(decision, date, actions) {
  const { line, group, label, code, text, at_stake: atStake, amount, answer, is_answered: isAnswered } = decision;
  const key = `answer ${label} ${code}`;
  const commit = (why) => {
    const words = `${label || "The company"}: ${code} ${why ? "answered" : "open again"}`;
    actions.tryEdit(key, words, { kind: "answer", subject: line, group, code, date, text: amount, why });
  };
  const field = textField({
    key,
    label: `Answer to ${code} of ${label || "the company"}`,
    value: isAnswered ? answer : "",
    placeholder: answer ? `Was: ${answer}` : "Your answer",
    commit,
  });
  field.disabled = !page.view.workspace;
  const words = element("p", {}, label && element("strong", {}, `${label}: `), text);
  return element("li", { class: isAnswered && "answered" }, element("span.stake", {}, atStake), words, field);
}
