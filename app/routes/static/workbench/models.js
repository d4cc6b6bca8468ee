// The model pickers, built from GET /v1/models.

import { coloured, element } from "./elements.js";
import { FieldError, number, numbers, refresher } from "./forms.js";

// Starting values that give about one price at the money for WTI in April 2020.
const LOOKS = {
  bachelier: { title: "Bachelier", colour: "#1f62d0", vol: 66, on: true },
  arcsinh: { title: "Arcsinh", colour: "#12a07a", dash: "dash", vol: 2.6, scale: 20, on: true },
  black: { title: "Black", colour: "#c8372d", vol: 7.5, on: true },
  displaced: { title: "Displaced", colour: "#a16207", vol: 2.5, beta: 0.3, anchor: 35 },
  cev: { title: "CEV", colour: "#be2f86", vol: 23, beta: 0.5 },
  sabr: { title: "SABR", colour: "#7a45d1", vol: 63, beta: 0, rho: -0.5, nu: 2.3 },
  nsvh: { title: "NSVh", colour: "#0b7f9e", vol: 58, rho: -0.5, nu: 2.3 },
  additive: { title: "Additive", colour: "#d9730d", vol: 70, eta: 0.3, k: 0.8 },
};

export const looks = (name) => LOOKS[name] ?? { title: name, colour: "#55627a", vol: 1 };

function picker({ name, description, vol_units, parameters }) {
  const start = looks(name);
  const input = (label, value, title) =>
    element("label", { title }, label, element("input", { name: label, value }));
  const shape = parameters.map((each) =>
    input(each.name, start[each.name] ?? each.default ?? 0, each.description),
  );
  const fields = element(
    "div",
    { className: "pairs", hidden: !start.on },
    input("vol", start.vol, vol_units),
    ...shape,
  );
  const box = element("input", { type: "checkbox", checked: Boolean(start.on) });
  box.oninput = () => (fields.hidden = !box.checked);
  const label = element("label", { className: "switch", title: description }, box, start.title);
  const group = coloured(
    element("fieldset", { className: "model", ariaLabel: start.title }, label, fields),
    start.colour,
  );
  return { name, box, group, shape: parameters.map((each) => each.name) };
}

// Fills the form's model list, and returns a function that reads the chosen models.
function modelPickers(form, catalogue) {
  const order = Object.keys(LOOKS);
  const place = ({ name }) => (order.includes(name) ? order.indexOf(name) : order.length);
  const pickers = [...catalogue].sort((a, b) => place(a) - place(b)).map(picker);
  form.querySelector(".models").replaceChildren(...pickers.map(({ group }) => group));
  return () => {
    const chosen = pickers.filter(({ box }) => box.checked);
    if (!chosen.length)
      throw new FieldError(pickers[0].box.parentNode, "Choose at least one model.");
    return chosen.map(({ name, group, shape }) => ({
      ...looks(name),
      group,
      request: { model: { name, ...numbers(group, ...shape) }, vol: number(group, "vol") },
    }));
  };
}

// The `start` of a view that compares the chosen models, and redraws at every keystroke.
export const comparingModels = (load, show) => (view, catalogue) => {
  const form = view.querySelector("form");
  const chosen = modelPickers(form, catalogue);
  form.oninput = refresher(
    view,
    () => load(form, chosen),
    (data) => show(view, data),
  );
  return form.oninput;
};
