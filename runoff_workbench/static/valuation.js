// The panel that takes a workspace to a new valuation: new files, the date, and the rate (valuation_routes.py).
import { pickList, textField } from "./controls.js";
import { $, element } from "./dom.js";
import { showMessage } from "./message.js";
import { enqueue, post } from "./requests.js";

const PART_BYTES = 600_000; // of a file in one request; in base64 it stays under the server's limit of a megabyte
const SETTINGS = {
  as_of: { label: "Valued at", placeholder: "the file's end" },
  roll_to: { label: "Rolled to", placeholder: "not rolled" },
  rate: { label: "Discounted at" },
};

/** Draw the panel, if the workspace has files of its own. `onChange` is called after anything has been changed. */
export async function drawValuation(onChange) {
  const { valuation } = await post("valuation");
  const panel = $("#valuation");
  const signature = JSON.stringify(valuation);
  if (panel.dataset.drawn === signature && panel.firstChild) return; // so that what is being typed stays
  panel.dataset.drawn = signature;
  panel.replaceChildren(...(valuation ? [fileChooser(valuation.files, onChange), datesForm(valuation, onChange)] : []));
}

/** A list of the files of the workspace, and the button that replaces the chosen one. */
function fileChooser(files, onChange) {
  if (!files.length) return "";
  const options = Object.fromEntries(files.map((name) => [name, name]));
  const list = pickList({ key: "file", label: "The file to replace", value: files[0], options, commit: () => {} });
  const change = ({ target }) => {
    const [file] = target.files;
    target.value = "";
    if (file) enqueue(() => upload(list.value, file, onChange));
  };
  const chooser = element("input", { type: "file", "data-key": "new file", hidden: true, change });
  const click = () => chooser.click();
  const button = element("button", { "data-key": "replace", click }, "Replace with a new file…");
  return element("div.one-line", {}, list, button, chooser);
}

/** Send a file in parts, to take the place of the workspace's file of this name. */
async function upload(name, file, onChange) {
  for (let offset = 0; offset === 0 || offset < file.size; offset += PART_BYTES) {
    const content = await base64(file.slice(offset, offset + PART_BYTES));
    const valuation = {
      file: name,
      chosen_name: file.name,
      offset,
      content,
      is_last: offset + PART_BYTES >= file.size,
    };
    const { error } = await post("valuation/upload", { valuation, reading: {} }, []);
    if (error) {
      showMessage("replace", error);
      return;
    }
  }
  await onChange();
  $("#status").textContent = `${name} was replaced`;
}

/** A Blob's content in base64. */
function base64(blob) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result.split("base64,")[1] ?? "");
    reader.onerror = () => reject(reader.error);
    reader.readAsDataURL(blob);
  });
}

/** The fields of the dates, and of the rate unless there is a yield curve. They are saved at once, to params.yaml. */
function datesForm(valuation, onChange) {
  const names = Object.keys(SETTINGS).filter((name) => valuation[name] !== null);
  const inputs = names.map((name) => textField({ key: name, value: valuation[name], ...SETTINGS[name] }));
  const submit = (event) => {
    event.preventDefault();
    const values = Object.fromEntries(names.map((name, index) => [name, inputs[index].value]));
    enqueue(async () => {
      const { error } = await post("valuation/save", { valuation: values });
      if (error) showMessage("set valuation", error);
      else await onChange();
    });
  };
  const labels = names.map((name, index) => element("label", {}, SETTINGS[name].label, inputs[index]));
  return element("form.one-line", { submit }, labels, element("button", { "data-key": "set valuation" }, "Set"));
}
