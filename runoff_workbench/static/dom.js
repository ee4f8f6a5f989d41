// These helpers find and build elements. An element is built from nodes and text, and never from markup, so users' text
// stays text.
const SVG_NAMESPACE = "http://www.w3.org/2000/svg";
const SVG_PREFIX = "svg:";
const LISTENERS = Symbol("listeners"); // an element's, by event; `update` hands them on to the element that stays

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
    if (typeof value === "function") listen(node, attribute, value);
    else if (isPresent(value)) node.setAttribute(attribute, value);
  }
  if (classes.length) node.classList.add(...classes);
  node.append(...children.flat(Infinity).filter(isPresent));
  return node;
}

/**
 * Make `parent` hold what these new nodes do, changing only what differs. The browser then need not lay a large table
 * out again.
 */
export function update(parent, nodes) {
  const oldNodes = [...parent.childNodes];
  if (oldNodes.length !== nodes.length) {
    parent.replaceChildren(...nodes);
    return;
  }
  nodes.forEach((node, index) => {
    const old = oldNodes[index];
    if (old.nodeName !== node.nodeName) old.replaceWith(node);
    else if (old.nodeType === Node.TEXT_NODE) updateText(old, node.data);
    else if (canBecome(old, node)) updateElement(old, node);
    else old.replaceWith(node);
  });
}

/**
 * Whether an element can stay in the place of a new one. A field can while it shows the same text. A row that listens
 * to its fields cannot, as the new listeners read the new fields.
 */
function canBecome(old, node) {
  if (node.nodeName === "INPUT") return old.isEqualNode(node) && !isBeingTypedIn(old);
  return !(node.nodeName === "TR" && node[LISTENERS]);
}

/** Change a text node, unless it is the same. */
function updateText(node, text) {
  if (node.data !== text) node.data = text;
}

/** Give an element the attributes, listeners and content of a new one. Where Tab stops is the user's, and stays. */
function updateElement(old, node) {
  for (const name of new Set([...old.getAttributeNames(), ...node.getAttributeNames()])) {
    const value = node.getAttribute(name);
    if (value === null) old.removeAttribute(name);
    else if (value !== old.getAttribute(name) && !(name === "tabindex" && old.hasAttribute(name))) {
      old.setAttribute(name, value);
    }
  }
  old[LISTENERS] = node[LISTENERS];
  for (const name of Object.keys(node[LISTENERS] ?? {})) old.addEventListener(name, callListener);
  update(old, [...node.childNodes]);
}

/** Have an element call `listener` on the event of this name. */
function listen(node, name, listener) {
  node[LISTENERS] = { ...node[LISTENERS], [name]: listener };
  node.addEventListener(name, callListener);
}

/** Pass an event to the listener that its element now has. */
function callListener(event) {
  event.currentTarget[LISTENERS]?.[event.type]?.(event);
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
