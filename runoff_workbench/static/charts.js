// The two charts. They place the server's figures, and work out none.
import { el } from "./dom.js";

const text = (x, y, anchor, words, more = {}) => el("svg:text", { x, y, "text-anchor": anchor, ...more }, words);

export function distribution({ bars, p5, p95, booked, percentile, model, outside }) {
  const [width, height, edge] = [300, 40, 30], x = (share) => edge + share * width;
  const inside = (n) => (n + 0.5) / bars.length >= p5[0] && (n + 0.5) / bars.length <= p95[0];
  const caption = `Booked is at percentile ${percentile} of the ${model} model`;
  const apart = (p95[0] - p5[0]) * width > 130;
  const drawing = el(
    "svg:svg",
    { width: width + 2 * edge, height: height + 15, role: "img", "aria-label": `90% range ${p5[1]} to ${p95[1]}` },
    bars.map((bar, n) =>
      el("svg:rect", {
        x: x(n / bars.length), y: height * (1 - bar), width: width / bars.length - 0.6, height: height * bar,
        class: inside(n) ? "inside" : "beyond",
      }),
    ),
    el("svg:path.booked", { d: `M${x(booked[0])} 0V${height + 2}` }),
    apart
      ? [text(x(p5[0]), height + 13, "middle", `5%: ${p5[1]}`), text(x(p95[0]), height + 13, "middle", `95%: ${p95[1]}`)]
      : text(x(0.5), height + 13, "middle", `90% range: ${p5[1]} to ${p95[1]}`),
  );
  return el("figure", { id: "distribution" }, el("figcaption", { class: outside && "outside" }, caption), drawing);
}

export function tailCurve({ age, selected, curve }) {
  const [width, height, left, top] = [640, 300, 56, 12], LEAST = 1e-5;
  const logs = [...selected, ...curve].filter((factor) => factor > 1 + LEAST).map((factor) => Math.log10(factor - 1));
  const low = Math.floor(Math.min(...logs, -2)), high = Math.ceil(Math.max(...logs, -1));
  const x = (n) => left + ((n + 0.5) / age.length) * width;
  const y = (factor) => top + (height * (high - (factor > 1 + LEAST ? Math.log10(factor - 1) : low))) / (high - low);
  const powers = Array.from({ length: high - low + 1 }, (_, n) => low + n), every = Math.ceil(age.length / 12);
  const last = selected.findLastIndex((factor) => factor !== null);
  const line = (keep) => curve.flatMap((factor, n) => (factor > 1 + LEAST && keep(n) ? [`${x(n)},${y(factor)}`] : [])).join(" ");
  return el(
    "svg:svg",
    { id: "curve", width: left + width + 10, height: top + height + 40, role: "img", "aria-label": "The tail against the factors" },
    powers.map((power) => {
      const at = top + (height * (high - power)) / (high - low);
      return [el("svg:path.rule", { d: `M${left} ${at}h${width}` }), text(left - 6, at + 4, "end", (1 + 10 ** power).toFixed(Math.max(0, -power)))];
    }),
    age.map((months, n) => n % every === 0 && text(x(n), top + height + 18, "middle", months)),
    text(left + width / 2, top + height + 36, "middle", "Age in months at the start of the link"),
    el("svg:path.rule", { d: `M${x(last + 0.5)} ${top}v${height}` }),
    el("svg:polyline.fitted", { points: line((n) => n <= last + 1) }),
    el("svg:polyline.tail", { points: line((n) => n > last) }),
    selected.map((factor, n) =>
      factor !== null &&
      el("svg:circle", { cx: x(n), cy: y(factor), r: 3.5, class: factor > 1 + LEAST ? "point" : "flat" }, el("svg:title", {}, factor.toFixed(4))),
    ),
  );
}
