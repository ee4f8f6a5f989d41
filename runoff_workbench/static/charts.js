// These draw the distribution and the tail. They place the server's figures, and work out none. Lengths are in pixels.
import { element } from "./dom.js";

// `side` is the room for a label at each end, and `labelWidth` the least distance at which two labels do not overlap.
const HISTOGRAM = { width: 300, height: 40, side: 30, bottom: 15, labelDrop: 13, labelWidth: 130, barGap: 0.6 };
// The plot's size, and the room around it.
const TAIL = { width: 640, height: 300, left: 56, top: 12, right: 10, bottom: 40, lineHeight: 18, pointRadius: 3.5 };
const LEAST_DEVELOPMENT = 1e-5; // a factor that is no further above 1 has no place on the log scale
const ALWAYS_SHOWN = { low: -2, high: -1 }; // powers of ten: the scale covers at least 1.01 to 1.1
const MOST_AGE_LABELS = 12; // more would crowd the axis

/**
 * The histogram of a model's reserve, with its 90% range and the booked reserve.
 * @param {object} distribution `bars` are heights from 0 to 1. Each of `p5`, `p95` and `booked` is a pair: how far
 *   across it lies, from 0 to 1, and its text. `outside` is whether the booked reserve is outside the range.
 */
export function distributionChart({ bars, p5, p95, booked, percentile, model, subject, outside }) {
  const low = marker(p5);
  const high = marker(p95);
  const attributes = {
    width: HISTOGRAM.width + 2 * HISTOGRAM.side,
    height: HISTOGRAM.height + HISTOGRAM.bottom,
    role: "img",
    "aria-label": `90% range ${low.text} to ${high.text}`,
  };
  const bookedX = histogramX(marker(booked).share);
  const bookedLine = element("svg:path.booked", { d: `M${bookedX} 0V${HISTOGRAM.height + 2}` });
  const drawing = element("svg:svg", attributes, histogramBars(bars, low, high), bookedLine, rangeLabels(low, high));
  const words = `${subject} is at percentile ${percentile} of the ${model} model`;
  const caption = element("figcaption", { class: outside && "outside" }, words);
  return element("figure", { id: "distribution" }, caption, drawing);
}

/**
 * The selected factors and the tail's curve, on a log scale of the part above 1.
 * @param {object} tail Three arrays by link: the `age` that it starts from, the `selected` factor, which is null past
 *   the last age, and the `curve`'s factor, which is fitted up to there and is the tail's after it.
 */
export function tailChart({ age, selected, curve }) {
  const scale = tailScale(age.length, [...selected, ...curve]);
  const lastSelected = selected.findLastIndex((factor) => factor !== null);
  const attributes = {
    id: "curve",
    width: TAIL.left + TAIL.width + TAIL.right,
    height: TAIL.top + TAIL.height + TAIL.bottom,
    role: "img",
    "aria-label": "The tail against the factors",
  };
  const startOfTail = `M${scale.x(lastSelected + 0.5)} ${TAIL.top}v${TAIL.height}`;
  const fittedPoints = curvePoints(curve, scale, (link) => link <= lastSelected + 1); // one more, so that the two join
  const tailPoints = curvePoints(curve, scale, (link) => link > lastSelected);
  return element(
    "svg:svg",
    attributes,
    factorAxis(scale),
    ageAxis(age, scale),
    element("svg:path.rule", { d: startOfTail }),
    element("svg:polyline.fitted", { points: fittedPoints }),
    element("svg:polyline.tail", { points: tailPoints }),
    selected.map((factor, link) => factor !== null && factorPoint(factor, link, scale)),
  );
}

/** Name the parts of the server's pair for a place on the histogram. */
function marker([share, text]) {
  return { share, text };
}

/** The x that lies this share of the way across the histogram. */
function histogramX(share) {
  return HISTOGRAM.side + share * HISTOGRAM.width;
}

/** A bar for each height from 0 to 1. Those whose middles lie between the markers `low` and `high` are coloured. */
function histogramBars(heights, low, high) {
  return heights.map((height, index) => {
    const middle = (index + 0.5) / heights.length;
    return element("svg:rect", {
      x: histogramX(index / heights.length),
      y: HISTOGRAM.height * (1 - height),
      width: HISTOGRAM.width / heights.length - HISTOGRAM.barGap,
      height: HISTOGRAM.height * height,
      class: middle >= low.share && middle <= high.share ? "inside" : "beyond",
    });
  });
}

/** A label under each end of the 90% range, or one for both if they are too close. */
function rangeLabels(low, high) {
  const y = HISTOGRAM.height + HISTOGRAM.labelDrop;
  const distance = (high.share - low.share) * HISTOGRAM.width;
  if (distance > HISTOGRAM.labelWidth) {
    return [label(histogramX(low.share), y, `5%: ${low.text}`), label(histogramX(high.share), y, `95%: ${high.text}`)];
  }
  return [label(histogramX(0.5), y, `90% range: ${low.text} to ${high.text}`)];
}

/** Whether a factor is far enough above 1 to be on the log scale. Null is not. */
function develops(factor) {
  return factor > 1 + LEAST_DEVELOPMENT;
}

/**
 * The scale of a tail chart that has this many links, and has room for these factors.
 * @returns {object} The `low` and `high` powers of ten, and functions that place a link's index, a power and a factor.
 */
function tailScale(linkCount, factors) {
  const powers = factors.filter(develops).map((factor) => Math.log10(factor - 1));
  const low = Math.floor(Math.min(...powers, ALWAYS_SHOWN.low));
  const high = Math.ceil(Math.max(...powers, ALWAYS_SHOWN.high));
  const x = (link) => TAIL.left + ((link + 0.5) / linkCount) * TAIL.width;
  const yOfPower = (power) => TAIL.top + (TAIL.height * (high - power)) / (high - low);
  const y = (factor) => yOfPower(develops(factor) ? Math.log10(factor - 1) : low);
  return { low, high, x, y, yOfPower };
}

/** A rule across the tail chart at each power of ten, labelled with its factor: 1.001, 1.01 and so on. */
function factorAxis(scale) {
  const parts = [];
  for (let power = scale.low; power <= scale.high; power += 1) {
    const y = scale.yOfPower(power);
    const decimals = Math.max(0, -power);
    const factor = (1 + 10 ** power).toFixed(decimals);
    parts.push(element("svg:path.rule", { d: `M${TAIL.left} ${y}h${TAIL.width}` }));
    parts.push(label(TAIL.left - 6, y + 4, factor, "end")); // clear of the plot, and centred on the rule
  }
  return parts;
}

/** Evenly spaced ages under the tail chart, and the title of that axis. */
function ageAxis(ages, scale) {
  const bottom = TAIL.top + TAIL.height;
  const stride = Math.ceil(ages.length / MOST_AGE_LABELS);
  const labels = [];
  for (let link = 0; link < ages.length; link += stride) {
    labels.push(label(scale.x(link), bottom + TAIL.lineHeight, ages[link]));
  }
  const middle = TAIL.left + TAIL.width / 2;
  const title = label(middle, bottom + 2 * TAIL.lineHeight, "Age in months at the start of the link");
  return [...labels, title];
}

/** The `points` of a polyline through the curve's factors, at the links whose index `isWanted` accepts. */
function curvePoints(curve, scale, isWanted) {
  const points = [];
  for (const [link, factor] of curve.entries()) {
    if (develops(factor) && isWanted(link)) points.push(`${scale.x(link)},${scale.y(factor)}`);
  }
  return points.join(" ");
}

/** The point of one selected factor. One that is not above 1 is hollow, and lies at the foot of the scale. */
function factorPoint(factor, link, scale) {
  const attributes = {
    cx: scale.x(link),
    cy: scale.y(factor),
    r: TAIL.pointRadius,
    class: develops(factor) ? "point" : "flat",
  };
  return element("svg:circle", attributes, element("svg:title", {}, factor.toFixed(4)));
}

/** Text on a chart. `anchor` is the part of it that lies at x. */
export function label(x, y, text, anchor = "middle") {
  return element("svg:text", { x, y, "text-anchor": anchor }, text);
}
