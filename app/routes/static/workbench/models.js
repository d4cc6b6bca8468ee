// The model pickers, built from GET /v1/models.

import { post } from "./api.js";
import { coloured, element } from "./elements.js";
import { FieldError, field, refresher } from "./forms.js";
import { number, numbers, together } from "./typing.js";

const [PERCENT, PRICE, POWER] = ["35% or 0.35", "price a √year", "price^(1−β)"];
// Starting values that give about one price at the money for WTI in April 2020.
const LOOKS = {
  bachelier: { title: "Bachelier", colour: "#3b7be8", vol: 66, units: PRICE, on: true },
  arcsinh: {
    title: "Arcsinh",
    colour: "#12a07a",
    dash: "dash",
    vol: "260%",
    units: PERCENT,
    scale: 20,
    on: true,
  },
  black: { title: "Black", colour: "#e0483d", vol: "750%", units: PERCENT, on: true },
  displaced: {
    title: "Displaced",
    colour: "#b8790f",
    vol: "250%",
    units: PERCENT,
    beta: 0.3,
    anchor: 35,
  },
  cev: { title: "CEV", colour: "#d1479a", vol: 23, units: POWER, beta: 0.5 },
  sabr: { title: "SABR", colour: "#9468e6", vol: 63, units: POWER, beta: 0, rho: -0.5, nu: 2.3 },
  nsvh: { title: "NSVh", colour: "#1697ba", vol: 58, units: PRICE, rho: -0.5, nu: 2.3 },
  additive: { title: "Additive", colour: "#d9730d", vol: 70, units: PRICE, eta: 0.3, k: 0.8 },
};

export const looks = (name) => LOOKS[name];

function picker({ name, description, vol_units, parameters }) {
  const start = looks(name);
  const keyed = (input, key) => (input.setAttribute("data-key", key), input);
  const input = (own, label, defaultValue, title) =>
    element(
      "label",
      { title },
      label,
      keyed(element("input", { name: own, defaultValue }), `${name}.${own}`),
    );
  const shape = parameters.filter((each) => typeof (each.default ?? 0) === "number");
  const fields = element(
    "div",
    { className: "pairs" },
    input("vol", `vol, ${start.units}`, start.vol, vol_units),
    ...shape.map((each) =>
      input(each.name, each.name, start[each.name] ?? each.default ?? 0, each.description),
    ),
  );
  const box = keyed(
    element("input", { type: "checkbox", defaultChecked: Boolean(start.on) }),
    name,
  );
  const label = element("label", { className: "switch", title: description }, box, start.title);
  const group = coloured(
    element("fieldset", { className: "model", ariaLabel: start.title }, label, fields),
    start.colour,
  );
  return { name, box, fields, group, shape: shape.map((each) => each.name) };
}

export const volText = ({ units }, vol) =>
  units === PERCENT ? `${Number((100 * vol).toPrecision(5))}%` : `${Number(vol.toPrecision(5))}`;

// Puts a vol that was worked out in a model's request, and in its field.
export function setVol(model, vol) {
  model.request.vol = vol;
  const input = field(model.group, "vol");
  if (input !== document.activeElement) input.value = volText(model, vol);
}

// Gives every model the leader's price at the money: at the forward, or at the strike if more of
// them reach that.
async function link(leader, models, { forward, strike, expiry }) {
  const [levels, others] = [[forward, strike], models.filter((each) => each !== leader)];
  const restate = ({ request }) =>
    post("v1/convert-vol", {
      ...leader.request,
      to: request.model,
      forward: levels,
      strike: levels,
      expiry,
    }).then(
      ({ vol }) => vol,
      (error) => (error.status === 422 ? [null, null] : Promise.reject(error)),
    );
  const vols = await Promise.all(others.map(restate));
  const reached = (place) => vols.filter((each) => each[place] !== null).length;
  const place = reached(1) > reached(0) ? 1 : 0;
  return others.flatMap((model, index) => {
    if (vols[index][place] === null)
      return `${model.title} cannot match ${leader.title} at the money, so it keeps its own vol.`;
    setVol(model, vols[index][place]);
    return [];
  });
}

// The `start` of a view that compares the chosen models, and redraws at every keystroke.
export const comparingModels = (load, show) => (view, catalogue) => {
  const form = view.querySelector("form");
  const pickers = Object.keys(LOOKS).map((name) =>
    picker(catalogue.find((each) => each.name === name)),
  );
  // The model whose vol was typed last; the others follow it.
  const leading = element("input", { type: "hidden", name: "leader" });
  leading.dataset.default = "";
  form.querySelector(".models").replaceChildren(leading, ...pickers.map(({ group }) => group));

  async function chosen() {
    for (const { box, fields } of pickers) fields.hidden = !box.checked;
    const checked = pickers.filter(({ box }) => box.checked);
    if (!checked.length)
      throw new FieldError(pickers[0].box.parentNode, "Choose at least one model.");
    const read = async ({ name, group, shape }) => {
      const found = await together({
        shape: () => numbers(group, ...shape),
        vol: () => number(group, "vol"),
      });
      return {
        ...looks(name),
        name,
        group,
        request: { model: { name, ...found.shape }, vol: found.vol },
      };
    };
    return Object.values(await together(checked.map((each) => () => read(each))));
  }

  async function linked(models, terms) {
    const leader = models.find(({ name }) => name === leading.value) ?? models[0];
    return form.linked.checked ? link(leader, models, terms) : [];
  }

  const refresh = refresher(
    view,
    () => load(form, chosen, linked),
    (data) => show(view, data),
  );
  form.oninput = ({ target }) => {
    if (target.name === "vol") {
      leading.value = target.dataset.key.split(".")[0];
      if (form.price) form.price.value = "";
    }
    refresh();
  };
  return refresh;
};
