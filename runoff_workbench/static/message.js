// The message says why an entry was refused, beside the control at which it was made.
import { $, capitalise, controlByKey } from "./dom.js";

const GAP = 3; // pixels between the control and the message
const MARGIN = 4; // pixels between the message and the window's edge

/** Mark the control with this data-key as wrong, and say why. If there is none, the status in the header is marked. */
export function showMessage(key, text) {
  const control = controlByKey(key) ?? $("#status");
  const box = control.getBoundingClientRect();
  const message = $("#message");
  control.setAttribute("aria-invalid", "true");
  message.textContent = `${capitalise(text)}.`;
  message.hidden = false;

  const fitsBelow = box.bottom + message.offsetHeight + MARGIN < innerHeight;
  const top = fitsBelow ? box.bottom + GAP : box.top - message.offsetHeight - GAP;
  message.style.top = `${top}px`;
  const furthestLeft = innerWidth - message.offsetWidth - 2 * MARGIN;
  const left = Math.max(MARGIN, Math.min(box.left, furthestLeft));
  message.style.left = `${left}px`;
}

/** Take the message away, and the mark on its control. */
export function hideMessage() {
  $("#message").hidden = true;
  $("[aria-invalid]")?.removeAttribute("aria-invalid");
}
