// Inputs live in the address, so that a reload or a link restores them.
//
// An address looks like "#price?forward=5&black.vol=40%25". It names a view, and holds only the
// inputs that differ from their defaults. Inputs within [data-unlinked] stay out of it.

import { ifAllowed } from "./storage.js";

const linkTo = (viewName) => document.querySelector(`nav [href^="#${viewName}"]`);

function inputsOf(form) {
  const inputs = [...form.querySelectorAll("input, select, textarea")];
  return inputs.filter((input) => input.type !== "file" && !input.closest("[data-unlinked]"));
}

// Every model has an input named "vol", so those carry a longer key of their own.
const keyOf = (input) => input.dataset.key ?? input.name;
const valueOf = (input) => (input.type === "checkbox" ? String(input.checked) : input.value);

function defaultOf(input) {
  if (input.type === "checkbox") return String(input.defaultChecked);
  return input.dataset.default ?? input.options?.[0].value ?? input.defaultValue;
}

function setValue(input, value) {
  const isListFilledFromFile = input.options && "default" in input.dataset;
  if (input.type === "checkbox") {
    input.checked = value === "true";
  } else if (isListFilledFromFile) {
    // It holds the wanted choice alone until the file is read.
    input.replaceChildren(new Option(value));
  } else {
    input.value = value;
  }
}

export function readAddress(address = location.hash) {
  const [, viewName, query] = /^#?([^?]*)\??(.*)$/s.exec(address);
  return { viewName, values: new URLSearchParams(query) };
}

// Sets every input to its value in the address, or else to its default.
export function restoreInputs(form, values) {
  for (const input of inputsOf(form)) {
    const key = keyOf(input);
    setValue(input, values.get(key) ?? defaultOf(input));
    if (values.has(key)) input.closest("details")?.setAttribute("open", "");
  }
}

// A reload keeps the address of the open view alone. This brings back that of another.
export async function restoreLink(viewName) {
  const address = await ifAllowed(() => sessionStorage.getItem(`address.${viewName}`));
  if (!address) return;
  linkTo(viewName).setAttribute("href", address);
  restoreInputs(document.querySelector(`#${viewName}-view form`), readAddress(address).values);
}

// Writes a view's inputs into its link in the menu, and into the address if it is the open view.
export function saveInputs(view) {
  const inputs = inputsOf(view.querySelector("form"));
  const changed = inputs.filter((input) => valueOf(input) !== defaultOf(input));
  const query = new URLSearchParams(changed.map((input) => [keyOf(input), valueOf(input)]));
  const name = view.id.replace("-view", "");
  const address = changed.length ? `#${name}?${query}` : `#${name}`;
  linkTo(name).setAttribute("href", address);
  ifAllowed(() => sessionStorage.setItem(`address.${name}`, address));

  // The address changes a moment before the view does, and must not be changed back.
  const viewInAddress = document.getElementById(`${readAddress().viewName}-view`) ?? view;
  if (!view.hidden && viewInAddress === view) history.replaceState(null, "", address);
}
