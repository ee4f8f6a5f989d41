// These build the page's fields and buttons. Each has a `key`, its data-key, which is unique on the page.
import { element } from "./dom.js";
import { hideMessage } from "./message.js";

const editsOfFields = new WeakMap(); // from a field, to the function that makes the edit for its text

/**
 * A field of text. Escape puts its first value back.
 * @param {string} field.label Its name, for a screen reader.
 * @param {function(string)} [field.commit] Is given the trimmed text when the user enters a change.
 */
export function textField({ key, label, value, placeholder = "", commit }) {
  return element("input", {
    "data-key": key,
    "aria-label": label,
    value,
    placeholder,
    autocomplete: "off",
    size: 1, // its width comes from its cell
    change: (event) => commit?.(event.target.value.trim()),
    keydown: revertOnEscape,
  });
}

/**
 * A field whose text is one edit of the selections, so that a pasted range can make it too.
 * @param {function(string): object} field.edit Gives the edit for a text.
 */
export function editField({ edit, ...field }, actions) {
  const commit = (text) => actions.tryEdit(field.key, `${field.label} ${text || "cleared"}`, edit(text));
  const input = textField({ ...field, commit });
  editsOfFields.set(input, edit);
  return input;
}

/** The edit that this text would make in a field; undefined if that is no `editField`. */
export function editOfField(input, text) {
  return editsOfFields.get(input)?.(text);
}

/**
 * A list to pick from. While `value` is none of its options, it shows `placeholder`.
 * @param {object} list.options The words for each value.
 * @param {function(string)} list.commit Is given the value that the user picks.
 */
export function pickList({ key, label, value = "", options, placeholder = "", commit }) {
  const items = Object.entries(options).map(([option, words]) =>
    element("option", { value: option, selected: option === value }, words),
  );
  const prompt = !Object.hasOwn(options, value) && element("option", { selected: true, hidden: true }, placeholder);
  const change = (event) => commit(event.target.value);
  return element("select", { "data-key": key, "aria-label": label, change }, prompt, items);
}

/** A button that is either pressed or not. `click` is called with the event, and `title` is any tooltip. */
export function toggleButton({ key, text, pressed, click, title }) {
  return element("button", { "data-key": key, "aria-pressed": String(pressed), click, title }, text);
}

/** On Escape, drop what was typed in a field, and any refusal of it. */
function revertOnEscape({ key, target }) {
  if (key !== "Escape") return;
  target.value = target.defaultValue;
  hideMessage();
}
