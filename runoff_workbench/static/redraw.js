// Redrawing replaces every control, so the focus, any half-typed text and the scroll are carried over here.
import { controlByKey, isBeingTypedIn } from "./dom.js";

let redrawing = false;

/** Whether controls are being replaced now. A field that is removed while it is typed in reports a change. */
export function isRedrawing() {
  return redrawing;
}

/** Take what is typed in the row of the control with this key as entered, so that a redraw does not bring it back. */
export function forgetTyping(key) {
  for (const input of controlByKey(key)?.closest(".form tr")?.querySelectorAll("input") ?? []) {
    input.defaultValue = input.value;
  }
}

/** Drop whatever has been typed in a form and not sent, so that it does not follow the user to another line. */
export function dropTyping() {
  for (const input of document.querySelectorAll(".form input")) input.value = input.defaultValue;
}

/** Call `redraw`, and then put the user back where they were. */
export function keepingPlace(redraw) {
  const focused = document.activeElement;
  const wasTyping = isBeingTypedIn(focused);
  const halfTyped = [...document.querySelectorAll(".form input, .one-line input")].filter(isBeingTypedIn);
  const positions = scrollPositions();
  redrawing = true;
  redraw();
  redrawing = false;
  restoreScroll(positions);
  halfTyped.forEach(restoreText);
  restoreFocus(focused, wasTyping);
}

/** How far each scrolling box is scrolled, with the label of the table or chart in it. */
function scrollPositions() {
  const boxes = [...document.querySelectorAll(".scroll")];
  return boxes.map((box) => ({ label: box.firstChild.ariaLabel, left: box.scrollLeft, top: box.scrollTop }));
}

/** Scroll each box as far as the one with the same label was, in the earlier `scrollPositions()`. */
function restoreScroll(positions) {
  for (const box of document.querySelectorAll(".scroll")) {
    const position = positions.find(({ label }) => label === box.firstChild.ariaLabel);
    if (position?.left || position?.top) box.scrollTo(position.left, position.top);
  }
}

/** Carry over the text of a form's field that has not been sent yet, unless the value under it has changed. */
function restoreText(oldField) {
  const newField = controlByKey(oldField.dataset.key);
  if (newField?.defaultValue !== oldField.defaultValue) return;
  newField.value = oldField.value;
  newField.dispatchEvent(new Event("input", { bubbles: true }));
}

/** Focus the control that has replaced `oldControl`. Half-typed text is kept, unless the value under it has changed. */
function restoreFocus(oldControl, wasTyping) {
  const newControl = controlByKey(oldControl.dataset.key);
  if (!newControl || newControl === oldControl) return;
  newControl.focus({ preventScroll: true });
  if (wasTyping && newControl.defaultValue === oldControl.defaultValue) {
    // The text is entered as if it were typed, as setting the value would lead to no change event.
    document.execCommand("selectAll");
    document.execCommand("insertText", false, oldControl.value);
  }
}
