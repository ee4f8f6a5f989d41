// These helpers find and build elements. An element is built from nodes and text, and never from markup, so users' text
// stays text.
const SVG_NAMESPACE = "http://www.w3.org/2000/svg";
const SVG_PREFIX = "svg:";

/** The page's first element that matches a CSS selector, or null. */
export function $(selector) {
  return document.querySelector(selector);
}

/** The control with this data-key, by which it is found again after the page is redrawn; null if there is none. */
export function controlByKey(key) {
  return key ? $(`[data-key="${CSS.escape(key)}"]`) : null;
}

/**
 * Build an element.
 * @param {string} tag Its name and any classes, as in "td.wide". An SVG element's starts with "svg:".
 * @param {object} attributes A function listens for the event of that name. False, null and undefined are left out.
 * @param {...*} children Nodes, text, or arrays of them. False, null and undefined are left out.
 */
export function element(tag, attributes = {}, ...children) {
  const [name, ...classes] = tag.split(".");
  const node = name.startsWith(SVG_PREFIX)
    ? document.createElementNS(SVG_NAMESPACE, name.slice(SVG_PREFIX.length))
    : document.createElement(name);
  for (const [attribute, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(attribute, value);
    else if (isPresent(value)) node.setAttribute(attribute, value);
  }
  if (classes.length) node.classList.add(...classes);
  node.append(...children.flat(Infinity).filter(isPresent));
  return node;
}

/** Whether this element is a field whose text the user has changed since it was drawn. */
export function isBeingTypedIn(control) {
  return control.tagName === "INPUT" && control.value !== control.defaultValue;
}

/** The text with a capital first letter. */
export function capitalise(text) {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/** A name from selections.yaml, such as "inverse_power", with spaces for its underscores. */
export function withSpaces(name) {
  return name.replaceAll("_", " ");
}

/** Whether an attribute or a child is wanted. Zero and empty text are. */
function isPresent(value) {
  return value !== false && value !== null && value !== undefined;
}
