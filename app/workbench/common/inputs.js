// Inputs, declared as data; types.d.ts describes an Input. What was typed lives in the store, as
// text by the input's name. An element only shows that text, and reports new text.

import { element } from "./elements.js";
import { Obstacle, WRONG_INPUT } from "./obstacle.js";

const PAUSE_MILLISECONDS = 500;
// Drawing leaves alone an input that is being typed in. This has the text that it would have shown.
const heldBack = new WeakMap();

export const choicesOf = (...values) => Object.fromEntries(values.map((value) => [value, value]));

// An object lists keys such as "0" first, but the blank choice is the default.
function listed(choices) {
  const entries = Object.entries(choices);
  return [...entries.filter(([value]) => !value), ...entries.filter(([value]) => value)];
}

/**
 * What was typed, or else the default. A link may hold a choice that there is not.
 * @param {Input} input
 */
function textOf({ choices, value = "" }, typed) {
  if (!choices) return typed ?? value;
  return Object.hasOwn(choices, typed) ? typed : value || listed(choices)[0]?.[0];
}

/** @param {Input} input */
function valueOf(input, typed) {
  const text = textOf(input, typed).trim();
  if (input.isSwitch) return text === "true";
  const mayBeBlank = input.blank !== undefined || input.choices;
  if (!text && mayBeBlank) return undefined;
  return input.read ? input.read(text) : text;
}

/**
 * The inputs' values by name. All that is wrong is reported at once.
 * @param {Inputs} inputs
 * @returns {Record<string, any>}
 */
export function readInputs(inputs, typed = {}, scope = undefined) {
  const values = {};
  const faults = [];
  for (const [name, input] of Object.entries(inputs)) {
    try {
      values[name] = valueOf(input, typed[name]);
    } catch ({ message }) {
      faults.push({ field: name, scope, message });
    }
  }
  if (faults.length) throw new Obstacle(WRONG_INPUT, faults);
  return values;
}

/** @param {Input} input */
function controlOf({ choices, isSwitch, lines, example = "", blank = example }) {
  if (isSwitch) return element("input", { type: "checkbox" });
  if (lines) return element("textarea", { rows: lines, placeholder: blank, spellcheck: false });
  if (!choices) return element("input", { placeholder: blank, autocomplete: "off" });
  const options = listed(choices).map(([value, label]) => new Option(label, value));
  return element("select", {}, ...options);
}

// `when` is "typed" for each keystroke, "entered" for Enter or Tab, and "paused" for those and
// for a pause in the typing.
function listen(control, when, write) {
  const text = () => (control.type === "checkbox" ? String(control.checked) : control.value);
  if (when === "typed") {
    control.oninput = () => write(text());
    return;
  }
  let pause;
  let isWritten = true;
  function writeOnce() {
    clearTimeout(pause);
    if (isWritten) return;
    isWritten = true;
    heldBack.set(control, text());
    write(text());
  }
  function leave() {
    writeOnce();
    if (!heldBack.has(control)) return;
    const latest = heldBack.get(control);
    heldBack.delete(control);
    show(control, latest);
  }
  control.oninput = () => {
    isWritten = false;
    heldBack.set(control, text());
    clearTimeout(pause);
    if (when === "paused" && text()) pause = setTimeout(writeOnce, PAUSE_MILLISECONDS);
  };
  control.onchange = leave;
  control.onblur = leave;
}

function show(control, text) {
  if (heldBack.has(control)) heldBack.set(control, text);
  else if (control.type === "checkbox") control.checked = text === "true";
  else if (control.value !== text) control.value = text;
}

/**
 * Makes the elements of some inputs, which call `write(name, text)`. A `scope` goes before their
 * names, where the page has several of one name.
 * @param {Inputs} inputs
 */
export function inputGroup(inputs, write, { when = "typed", scope = "" } = {}) {
  /** @type {Record<string, any>} */
  const controls = {};
  const labels = Object.entries(inputs).map(([name, input]) => {
    const control = controlOf(input);
    control.name = scope ? `${scope}.${name}` : name;
    // A fault is shown within the label, but is no part of the name.
    control.ariaLabel = input.label;
    listen(control, when, (text) => write(name, text));
    controls[name] = control;
    const title = element("span", {}, input.label);
    const className = `${input.isSwitch ? "switch" : ""} ${input.isWide ? "wide" : ""}`;
    return element("label", { className }, title, control);
  });
  return {
    labels,
    controls,
    show(typed = {}, names = Object.keys(inputs)) {
      for (const name of names) show(controls[name], textOf(inputs[name], typed[name]));
    },
  };
}

const built = new WeakMap();

/**
 * Fills `parent` with the `labels` of what `build` makes, but only when the `key` has changed,
 * since new inputs would take the focus from the user. Returns what was built.
 * @template {{ labels: any[] }} Group
 * @param {() => Group} build
 * @returns {Group}
 */
export function buildOnce(parent, key, build) {
  const wanted = JSON.stringify(key);
  if (built.get(parent)?.key !== wanted) {
    const focused = parent.contains(document.activeElement) && document.activeElement;
    const group = build();
    built.set(parent, { key: wanted, group });
    parent.replaceChildren(...group.labels);
    if (focused) inputNamed(parent, focused.getAttribute("name"))?.focus();
  }
  return built.get(parent).group;
}

/**
 * Shows inputs that change with the data, such as a list of expiries.
 * @param {Inputs} inputs
 */
export function drawInputs(parent, inputs, typed, write, options = {}) {
  const group = buildOnce(parent, [inputs, options], () => inputGroup(inputs, write, options));
  group.show(typed);
  return group;
}

export const inputNamed = (parent, name) => parent.querySelector(`[name="${CSS.escape(name)}"]`);

// Calls `open(files)` with what is chosen in a file input.
export function onFilesChosen(input, open) {
  input.onchange = () => {
    const files = [...input.files];
    // Otherwise choosing the same file again, once it has changed, would do nothing.
    input.value = "";
    if (files.length) open(files);
  };
}
