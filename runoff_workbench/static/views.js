// The views of one line. `act(key, words, edit)` tries an edit that was made at the control with that key.
import { distribution, tailCurve } from "./charts.js";
import { capital, el, grid, hush } from "./dom.js";

const CURVES = ["auto", "exponential", "inverse_power", "weibull", "bondy"];
const RESULTS = { ultimate: "Booked", ibnr: "IBNR", unpaid: "Unpaid", loss_ratio: "Loss ratio" };
const cells = (texts, tag = "td") => texts.map((text) => el(tag, {}, text));
const heading = (text) => el("th", { scope: "row" }, text);
const pinned = (texts, tag = "td") => texts.map((text, n) => el(`${tag}.pinned.pinned${n}`, {}, text));
const results = (line, row) => pinned(Object.keys(RESULTS).map((name) => line.results[name][row] ?? ""));
const header = (...parts) => el("thead", {}, el("tr", {}, el("th", {}, "Origin"), parts));
const spaced = (name) => name.replaceAll("_", " ");

function field(key, label, value, placeholder, commit) {
  const keydown = ({ key: pressed, target }) => {
    if (pressed === "Escape") (target.value = target.defaultValue), hush();
  };
  const change = ({ target }) => commit?.(target.value.trim());
  return el("input", { "data-key": key, "aria-label": label, value, placeholder, autocomplete: "off", size: 1, change, keydown });
}

const toggle = (key, pressed, click, text, more = {}) =>
  el("button", { "data-key": key, "aria-pressed": String(pressed), click, ...more }, text);

export function head(line) {
  const figures = line.figures.map(([name, value]) => el("div", {}, el("dt", {}, name), el("dd", {}, value)));
  return [
    el("div", {}, el("h1", {}, line.label), el("dl", {}, figures)),
    line.distribution ? distribution(line.distribution) : "",
  ];
}

function triangle(line) {
  const rows = line.origins.map((origin, w) => el("tr", {}, heading(origin), cells(line.amounts[w])));
  return [el("p.hint", {}, `${line.about}.`), grid(`Cumulative ${line.measure}`, header(cells(line.ages, "th")), el("tbody", {}, rows))];
}

function tailField(line, act, named) {
  const { measure, factors } = line, key = "tail";
  const commit = (text) => act(key, `${capital(measure)} tail ${text || "cleared"}`, { kind: "tail", measure, text });
  const shown = named || !CURVES.includes(factors.tail) ? factors.tail : "";
  return field(key, "Tail", factors.tail_is_selected ? shown : "", shown, commit);
}

// Until ultimates are selected, a model's mean is booked, and no factor moves it.
function offerChainLadder({ measure, methods }, act) {
  const name = `${measure}_chain_ladder`, key = "book the chain ladder";
  if (methods.rows.some((row) => row.own) || !methods.columns.some((column) => column.name === name)) return "";
  const click = () => act(key, `Every ultimate from the ${measure} chain ladder`, { kind: "weights", weights: { [name]: "100%" } });
  return el(
    "p.note", {}, "The model's mean is booked, so these factors do not move the reserve yet. ",
    el("button", { "data-key": key, click }, `Book the ${measure} chain ladder`),
  );
}

function factors(line, act) {
  const { measure, factors: f } = line, links = line.ages.slice(0, -1), blank = () => [el("td.rest"), results(line, -1)];
  if (!f.ratios.length) return [el("p.fault", {}, f.fault)];
  const ratio = (origin, w, age, d) => {
    const mark = f.marks[w][d], out = mark.includes("excluded"), key = `ratio ${origin} ${age}`;
    const words = `${capital(measure)} ratio of ${origin} from ${age} months`;
    const click = () => act(key, `${words} ${out ? "put back" : "excluded"}`, { kind: out ? "include" : "exclude", measure, origin, age });
    return el("td", { class: mark || null }, f.ratios[w][d] && toggle(key, out, click, f.ratios[w][d], { title: words }));
  };
  const span = ({ recent, last }) => (recent ? `, latest ${recent}` : last ? `, last ${last}` : "");
  const pick = (key, text, window) =>
    act(key, `${capital(measure)} average ${text}${span(window)}`, { kind: "average", measure, text, ...window });
  const count = (name, label) =>
    el("label", {}, `${label} `, field(name, label, f.window[name], "all", (text) => pick(name, f.average, { [name]: text })));
  const average = ([kind, window, values]) => {
    const key = `average ${kind} ${window.recent || window.last}`.trim();
    const chosen = kind === f.average && span(window) === span(f.window);
    const name = toggle(key, chosen, () => chosen || pick(key, kind, window), capital(kind) + span(window));
    return el("tr", { class: chosen && "chosen" }, heading(name), cells([...values, ""]), blank());
  };
  const typed = (age) => {
    const key = `factor ${age}`, words = `${capital(measure)} factor from ${age} months`;
    const commit = (text) => act(key, `${words} ${text || "cleared"}`, { kind: "factor", measure, age, text });
    return el("td", {}, field(key, words, f.typed[age] ?? "", "", commit));
  };
  const total = (name, values) => el("tr.total", {}, heading(name), cells(values ?? line.ages.map(() => "")), el("td.rest"));
  const selected = total("Selected", f.selected), toUltimate = total("To ultimate", f.to_ultimate);
  selected.append(...results(line, line.origins.length));
  toUltimate.append(...results(line, -1));
  return [
    el(
      "p.hint", {}, "Click a ratio to exclude it, and an average to pick it. Orange is high for its age, and blue low. ",
      count("recent", "Latest diagonals"), " ", count("last", "or last ratios"),
    ),
    f.fault ? el("p.fault", {}, f.fault) : offerChainLadder(line, act),
    grid(
      `Link ratios of ${measure}`,
      header(cells([...links, "Tail"], "th"), el("th.rest"), pinned(Object.values(RESULTS), "th")),
      el("tbody", {}, line.origins.map((origin, w) =>
        el("tr", {}, heading(origin), links.map((age, d) => ratio(origin, w, age, d)), el("td"), el("td.rest"), results(line, w)))),
      el(
        "tfoot", {}, f.averages.map(average),
        el("tr", {}, heading("Typed"), links.map(typed), el("td.wide", {}, tailField(line, act, true)), blank()), selected, toUltimate,
      ),
    ),
  ];
}

function tail(line, act) {
  const { measure, factors: f } = line;
  const choice = (text) => {
    const key = `tail ${text}`;
    return toggle(key, f.tail === text, () => act(key, `${capital(measure)} tail ${spaced(text)}`, { kind: "tail", measure, text }), capital(spaced(text)));
  };
  return [
    el(
      "div.choices", {}, CURVES.map(choice), el("label", {}, "or a factor ", tailField(line, act)),
      f.selected && el("strong", {}, `Tail factor ${f.selected.at(-1)}`),
    ),
    f.curve ? el("div.scroll", {}, tailCurve(f.curve)) : el("p.fault", {}, f.fault),
    el(
      "p.hint", {},
      "Points are the selected factors, on a log scale of the part above 1; hollow ones are not above 1. ",
      "The dashed line is the curve fitted to them, and the solid one is how the tail is paid.",
    ),
  ];
}

// Equal percentages that add up to exactly 100.
function equally(names) {
  const each = Math.floor(10000 / names.length);
  return Object.fromEntries(names.map((name, n) => [name, `${(n ? each : 10000 - each * (names.length - 1)) / 100}%`]));
}

function ultimates(line, act, page) {
  const { rows, columns } = line.methods, usual = rows.at(-1);
  const named = ({ origin }) => (origin === "default" ? "other origins" : origin);
  const weigh = (key, row, weights) => {
    const parts = columns.filter(({ name }) => weights[name]).map(({ name, title }) => `${weights[name]} ${title}`);
    return act(key, `Ultimate of ${named(row)}: ${parts.join(", ") || "cleared"}`, { kind: "weights", origin: row.origin, weights });
  };
  const method = (row, w, { name, title, values }) => {
    const key = `method ${row.origin} ${name}`, weight = row.weights[name], others = Object.keys(row.weights).filter((each) => each !== name);
    const click = (event) => weigh(key, row, equally(weight ? others : event.shiftKey || event.ctrlKey || event.metaKey ? [...others, name] : [name]));
    const text = row === usual ? (weight ?? "·") : values[w];
    const shade = weight ? (weight === "100%" ? "whole" : "part") : null;
    return el("td", { class: shade }, (text || weight) && toggle(key, Boolean(weight), click, text || "none", { title: `${title}: ${weight ?? "no"} weight` }));
  };
  const entry = (row, kind, label, placeholder) => {
    const key = `${kind} ${row.origin}`, words = `${label} of ${named(row)}`;
    return el("td.wide", {}, field(key, words, row[kind], placeholder, (text) => act(key, `${words} ${text || "cleared"}`, { kind, origin: row.origin, text })));
  };
  const editor = (row) => {
    const inputs = columns.map(({ name, title }) => field(`weight ${name}`, `Weight of ${title}`, row.weights[name] ?? "", ""));
    const submit = async (key) => {
      const weights = Object.fromEntries(columns.map(({ name }, n) => [name, inputs[n].value.trim()]).filter(([, text]) => text));
      await weigh(key, row, weights);
    };
    const keydown = ({ key, target }) => key === "Enter" && target.tagName === "INPUT" && submit(target.dataset.key);
    const apply = el("button.link", { "data-key": "apply", click: () => submit("apply") }, "Apply");
    return el("tr.editor", { keydown }, heading("Weights"), el("td"), cells(inputs), el("td", {}, apply), el("td"), el("td.rest"), results(line, -1));
  };
  const body = (row, w) => {
    const open = page.weighing === row.origin, key = `weights ${row.origin}`;
    const words = row.amount ? "typed" : Object.values(row.weights).join(" + ");
    const opener = el("button.link", { "data-key": key, "aria-expanded": String(open), class: !row.own && "inherited", click: () => page.weigh(open ? null : row.origin) }, words);
    const own = el(
      "tr", {}, heading(capital(named(row))), entry(row, "loss_ratio", "Expected loss ratio", usual.loss_ratio),
      columns.map((column) => method(row, w, column)), el("td", {}, opener),
      row === usual ? el("td") : entry(row, "amount", "Typed ultimate", ""), el("td.rest"), results(line, row === usual ? -1 : w),
    );
    return open ? [own, editor(row)] : own;
  };
  const titles = ["Expected loss ratio", ...columns.map(({ title }) => title), "Weights", "Typed ultimate"];
  return [
    el("p.hint", {}, "Click an ultimate to book it, or Shift-click to blend it in. Click the weights to type others. Origins in grey follow the row “Other origins”."),
    grid(
      "Ultimates by method",
      header(cells(titles, "th"), el("th.rest"), pinned(Object.values(RESULTS), "th")),
      el("tbody", {}, rows.slice(0, -1).map(body)),
      el(
        "tfoot", {}, body(usual, -1),
        el("tr.total", {}, heading("Total"), cells(["", ...columns.map(({ values }) => values.at(-1)), "", ""]), el("td.rest"), results(line, line.origins.length)),
      ),
    ),
  ];
}

function judgements(line) {
  const rows = line.judgements.map(({ selection, value, why }) => el("tr", {}, cells([spaced(selection), spaced(value), why])));
  const table = el("table.words", {}, el("thead", {}, el("tr", {}, cells(["Selection", "Value", "Why"], "th"))), el("tbody", {}, rows));
  return [rows.length ? el("div.scroll", { tabindex: 0 }, table) : el("p.hint", {}, "Nothing is selected, so the model's mean is booked.")];
}

export const VIEWS = { Triangle: triangle, Factors: factors, Tail: tail, Ultimates: ultimates, Judgements: judgements };

export function tabs(line, current, go) {
  const measures = line.measures.map((measure) => toggle(`measure ${measure}`, measure === line.measure, () => go({ measure }), capital(measure)));
  return [
    el("span", {}, Object.keys(VIEWS).map((tab) => toggle(`tab ${tab}`, tab === current, () => go({ tab }), tab))),
    el("span", {}, ["Triangle", "Factors", "Tail"].includes(current) && measures),
  ];
}

export function lines({ rows }, current, go) {
  const dated = rows.some((row) => row.change);
  const row = ({ name, label, reserve, change, warnings }) =>
    el(
      "tr", { class: name === undefined ? "total" : name === current && "chosen" },
      heading(name === undefined ? label : toggle(`line ${name}`, name === current, () => go({ line: name }), label, { title: label })),
      el("td", {}, reserve), dated && el("td", {}, change),
      el("td.count", { title: warnings?.join("\n") || null }, warnings?.length ? `⚠ ${warnings.length}` : ""),
    );
  const titles = ["Line", "Reserve", ...(dated ? ["Since last"] : []), ""];
  return grid("Lines", el("thead", {}, el("tr", {}, cells(titles, "th"))), el("tbody", {}, rows.map(row)));
}
