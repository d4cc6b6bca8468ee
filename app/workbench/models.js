// The model pickers, built from GET /v1/models, and the start of a view that compares models.
//
// A chosen model is its entry in MODELS, with its `name`, the `group` of its inputs, and a `request`
// that holds the fields `model` and `vol`.

import { orRefusal, post } from "./api.js";
import { coloured, element } from "./elements.js";
import { FieldError, field, refresher } from "./forms.js";
import { number, numbers, readAll, readNumber } from "./typing.js";

// The units of a vol, as its label gives them.
const PERCENT = "35% or 0.35";
const PRICE = "price a √year";
const POWER = "price^(1−β)";
const VOL_DIGITS = 5;
const AMERICAN_MODELS = ["bachelier", "black"];

// How each model is drawn. Its `defaults` give about one price at the money for WTI in April 2020.
export const MODELS = {
  bachelier: {
    title: "Bachelier",
    colour: "#3b7be8",
    units: PRICE,
    defaults: { vol: 66 },
    startsChosen: true,
  },
  arcsinh: {
    title: "Arcsinh",
    colour: "#12a07a",
    dash: "dash",
    units: PERCENT,
    defaults: { vol: "260%", scale: 20 },
    startsChosen: true,
  },
  black: {
    title: "Black",
    colour: "#e0483d",
    units: PERCENT,
    defaults: { vol: "750%" },
    startsChosen: true,
  },
  displaced: {
    title: "Displaced",
    colour: "#b8790f",
    units: PERCENT,
    defaults: { vol: "250%", beta: 0.3, anchor: 35 },
  },
  cev: { title: "CEV", colour: "#d1479a", units: POWER, defaults: { vol: 23, beta: 0.5 } },
  sabr: {
    title: "SABR",
    colour: "#9468e6",
    units: POWER,
    defaults: { vol: 63, beta: 0, rho: -0.5, nu: 2.3 },
  },
  nsvh: {
    title: "NSVh",
    colour: "#1697ba",
    units: PRICE,
    defaults: { vol: 58, rho: -0.5, nu: 2.3 },
  },
  additive: {
    title: "Additive",
    colour: "#d9730d",
    units: PRICE,
    defaults: { vol: 70, eta: 0.3, k: 0.8 },
  },
};

// An input that is saved in the address under `key`.
function keyedInput(key, properties) {
  const input = element("input", properties);
  input.dataset.key = key;
  return input;
}

// One model's checkbox, and the inputs of its vol and its shape.
function makePicker({ name, description, vol_units, parameters }) {
  const { title, colour, units, defaults, startsChosen = false } = MODELS[name];
  function labelledInput(inputName, label, defaultValue, tooltip) {
    const input = keyedInput(`${name}.${inputName}`, { name: inputName, defaultValue });
    return element("label", { title: tooltip }, label, input);
  }
  const volInput = labelledInput("vol", `vol, ${units}`, defaults.vol, vol_units);
  const shapeInputs = parameters.map((parameter) => {
    const defaultValue = defaults[parameter.name] ?? parameter.default ?? 0;
    return labelledInput(parameter.name, parameter.name, defaultValue, parameter.description);
  });
  const inputs = element("div", { className: "pairs" }, volInput, ...shapeInputs);
  const checkbox = keyedInput(name, { type: "checkbox", defaultChecked: startsChosen });
  const label = element("label", { className: "switch", title: description }, checkbox, title);
  const group = element("fieldset", { className: "model", ariaLabel: title }, label, inputs);
  const parameterNames = parameters.map((parameter) => parameter.name);
  return { name, checkbox, inputs, group: coloured(group, colour), parameterNames };
}

async function readModel({ name, group, parameterNames }) {
  const isBlackLike = name === "sabr" && readNumber(field(group, "beta").value) === 1;
  field(group, "vol").toggleAttribute("data-share", MODELS[name].units === PERCENT || isBlackLike);
  const { shape, vol } = await readAll({
    shape: () => numbers(group, ...parameterNames),
    vol: () => number(group, "vol"),
  });
  return { ...MODELS[name], name, group, request: { model: { name, ...shape }, vol } };
}

// The chosen models. The inputs of the others are hidden.
async function readChosenModels(pickers) {
  for (const { checkbox, inputs } of pickers) inputs.hidden = !checkbox.checked;
  const chosen = pickers.filter(({ checkbox }) => checkbox.checked);
  if (!chosen.length) {
    throw new FieldError(pickers[0].checkbox.parentNode, "Choose at least one model.");
  }
  const readers = chosen.map((picker) => [picker.name, () => readModel(picker)]);
  return Object.values(await readAll(Object.fromEntries(readers)));
}

// The `exercise` that the form asks for, or else the contract's; those `usable` of the chosen models
// that have it; and `warnings` of where the view departs from the contract.
export function chooseExercise(form, contract, chosen) {
  const exercise = form.exercise.value || contract?.exercise || "european";
  const hasExercise = ({ name }) => exercise === "european" || AMERICAN_MODELS.includes(name);
  const usable = chosen.filter(hasExercise);
  if (!usable.length) {
    throw new FieldError(form.exercise, "American exercise needs Bachelier or Black.");
  }
  const unusable = chosen.filter((model) => !hasExercise(model));
  const warnings = unusable.map(({ title }) => `${title} has no American exercise.`);
  if (contract?.exercise && contract.exercise !== exercise) {
    warnings.push(`${contract.symbol} is ${contract.exercise}, but is priced here as ${exercise}.`);
  }
  if (contract?.isAverage) {
    warnings.push(
      `${contract.symbol} is an average. Only its expiry is used here; Book values it.`,
    );
  }
  return { exercise, usable, warnings };
}

export function volText({ units }, vol) {
  const rounded = (value) => Number(value.toPrecision(VOL_DIGITS));
  return units === PERCENT ? `${rounded(100 * vol)}%` : `${rounded(vol)}`;
}

// Puts a computed vol in a model's request, and in its input unless the user is typing there.
export function setVol(model, vol) {
  model.request.vol = vol;
  const input = field(model.group, "vol");
  if (input !== document.activeElement) input.value = volText(model, vol);
}

// The vols at which `model` has the leader's at-the-money price, if the money is at the forward and
// if it is at the strike. Either is null if there is no such vol.
async function matchingVols(model, leader, { forward, strike, expiry }) {
  const levels = [forward, strike];
  const terms = { forward: levels, strike: levels, expiry };
  const request = { ...leader.request, to: model.request.model, ...terms };
  const reply = await orRefusal(post("v1/convert-vol", request));
  const [atForward, atStrike] = reply.refused ? [null, null] : reply.vol;
  return { atForward, atStrike };
}

// Gives every model the leader's price at the money: at the forward, or at the strike if more of
// them reach that. Returns a warning for each model that cannot follow.
async function followLeader(leader, models, terms) {
  const followers = models.filter((model) => model !== leader);
  const matches = await Promise.all(followers.map((model) => matchingVols(model, leader, terms)));
  const countMatched = (level) => matches.filter((match) => match[level] !== null).length;
  const level = countMatched("atStrike") > countMatched("atForward") ? "atStrike" : "atForward";
  const warnings = [];
  for (const [index, model] of followers.entries()) {
    const vol = matches[index][level];
    if (vol === null) {
      warnings.push(
        `${model.title} cannot match ${leader.title} at the money, so it keeps its own vol.`,
      );
    } else {
      setVol(model, vol);
    }
  }
  return warnings;
}

// Makes the `start` of a view that compares the chosen models, and redraws at every keystroke.
// It calls `load(form, { readModels, linkVols })`, and then `show(view, what load returned)`.
export function comparingModels(load, show) {
  return function start(view, catalogue) {
    const form = view.querySelector("form");
    const describe = (name) => catalogue.find((description) => description.name === name);
    const pickers = Object.keys(MODELS).map((name) => makePicker(describe(name)));
    // This names the model whose vol was typed last, which the others follow.
    const leaderInput = element("input", { type: "hidden", name: "leader" });
    leaderInput.dataset.default = "";
    const groups = pickers.map(({ group }) => group);
    form.querySelector(".models").replaceChildren(leaderInput, ...groups);

    const readModels = () => readChosenModels(pickers);
    async function linkVols(models, terms) {
      if (!form.linked.checked) return [];
      const leader = models.find(({ name }) => name === leaderInput.value) ?? models[0];
      return followLeader(leader, models, terms);
    }

    const refresh = refresher(
      view,
      () => load(form, { readModels, linkVols }),
      (data) => show(view, data),
    );
    form.oninput = ({ target }) => {
      if (target.name === "vol") {
        const [modelName] = target.dataset.key.split(".");
        leaderInput.value = modelName;
        // A price would override the vol that was just typed.
        if (form.price) form.price.value = "";
      }
      refresh();
    };
    return refresh;
  };
}
