// What Price and Risk share: a form with one option and several models, whose vols may be linked.
//
// The store holds only the vols that were typed. One that follows another, or a price, is an answer,
// and is drawn with the figures.

import { get, post, remembered } from "../common/api.js";
import { coloured, element, viewNamed } from "../common/elements.js";
import { inputGroup, readInputs } from "../common/inputs.js";
import { MODELS, PERCENT } from "../common/models.js";
import { WRONG_INPUT, explaining, orRefusal, wrongInput } from "../common/obstacle.js";
import { presenter } from "../common/panel.js";
import { DAYS_PER_YEAR, number, share } from "../common/typing.js";
import { changeScreen } from "../state/store.js";
import { CONTRACTS_OWN, namesContract, readOption } from "./option.js";

const NAMES = Object.keys(MODELS);
const VOL_DIGITS = 5;
const AMERICAN_MODELS = ["bachelier", "black"];
const LINK_INPUT = {
  linked: { label: "Link vols at the money", isSwitch: true, value: "true", isWide: true },
};

const catalogue = remembered(async () => {
  const response = await get("v1/models");
  const { models } = await response.json();
  return models;
});

// At a beta of 1, SABR's vol is a Black vol.
const isShare = (name, typed) =>
  MODELS[name].units === PERCENT || (name === "sabr" && Number(typed["sabr.beta"]) === 1);

/** @returns {Inputs} */
function inputsOf(name, typed = {}) {
  const { units, defaults } = MODELS[name];
  const entries = Object.entries(defaults).map(([parameter, value]) => {
    const isVol = parameter === "vol";
    const read = isVol && isShare(name, typed) ? share : number;
    const label = isVol ? `vol, ${units}` : parameter;
    return [`${name}.${parameter}`, { label, value: String(value), read }];
  });
  return Object.fromEntries(entries);
}

function switchOf(name) {
  const { title, startsChosen = false } = MODELS[name];
  return { [name]: { label: title, isSwitch: true, value: String(startsChosen) } };
}

const isChosen = (name, typed) => readInputs(switchOf(name), typed)[name];

// The model whose vol was typed last. It leads whether or not it is shown, so that choosing one
// model never changes another's figures.
function leaderIn(typed) {
  if (typed.price?.trim() || !readInputs(LINK_INPUT, typed).linked) return undefined;
  if (NAMES.includes(typed.leader)) return typed.leader;
  // A link may give a vol and no leader.
  return NAMES.find((name) => typed[`${name}.vol`]) ?? NAMES[0];
}

function hasOwnVol(name, typed) {
  return !typed.price?.trim() && [name, undefined].includes(leaderIn(typed));
}

// The model's entry in MODELS, with its `name` and a `request` that holds `model` and `vol`.
function readModel(name, typed) {
  const inputs = inputsOf(name, typed);
  if (!hasOwnVol(name, typed)) delete inputs[`${name}.vol`];
  const values = Object.entries(readInputs(inputs, typed));
  const { vol = null, ...shape } = Object.fromEntries(
    values.map(([key, value]) => [key.replace(`${name}.`, ""), value]),
  );
  const units = isShare(name, typed) ? PERCENT : MODELS[name].units;
  const request = { model: /** @type {any} */ ({ name, ...shape }), vol };
  return { ...MODELS[name], name, units, request, isVolTyped: vol !== null };
}

export function volText({ units, request: { vol } }) {
  if (vol === null) return "";
  const rounded = (value) => Number(value.toPrecision(VOL_DIGITS));
  return units === PERCENT ? `${rounded(100 * vol)}%` : `${rounded(vol)}`;
}

/** @type {<Reply>(model: { name: string }, pendingReply: Promise<Reply>) => Promise<Reply>} */
export const forModel = ({ name }, pendingReply) =>
  explaining(pendingReply, WRONG_INPUT, { scope: name });

const withVol = (model, vol, note) => ({ ...model, request: { ...model.request, vol }, note });

// Gives a model the leader's price at the money: at the forward, or else at the strike.
async function following(leader, model, { forward, strike, expiry }) {
  if (model.name === leader.name) return model;
  const levels = [forward, strike];
  // At expiry all vols give one price, so they are matched a day before it.
  const terms = { forward: levels, strike: levels, expiry: expiry || 1 / DAYS_PER_YEAR };
  const request = { ...leader.request, to: model.request.model, ...terms };
  const reply = await orRefusal(post("v1/convert-vol", request));
  const [atForward, atStrike] = reply.vol ?? [null, null];
  if (atForward !== null) return withVol(model, atForward);
  if (atStrike !== null) {
    return withVol(model, atStrike, `${model.title} matches ${leader.title} at the strike only.`);
  }
  return withVol(model, null, `${model.title} cannot match ${leader.title} at the money.`);
}

async function implied(model, terms, price) {
  const request = { model: model.request.model, ...terms, price };
  const { vol, errors } = await forModel(model, post("v1/implied-vol", request));
  return withVol(model, vol[0], errors[0] && `${model.title}: ${errors[0].message}`);
}

// The chosen models that have this exercise, each with its vol.
async function modelsFor(typed, terms, price) {
  const chosen = NAMES.filter((name) => isChosen(name, typed));
  if (!chosen.length) throw wrongInput(NAMES[0], "Choose at least one model.");
  const usable = chosen.filter(
    (name) => terms.exercise === "european" || AMERICAN_MODELS.includes(name),
  );
  if (!usable.length) throw wrongInput("exercise", "American exercise needs Bachelier or Black.");
  const leaderName = leaderIn(typed);
  const leader = leaderName && readModel(leaderName, typed);
  const pending = usable.map((name) => {
    const model = readModel(name, typed);
    if (price !== undefined) return implied(model, terms, price);
    return leader ? following(leader, model, terms) : model;
  });
  const models = await Promise.all(pending);
  const unusable = chosen.filter((name) => !usable.includes(name));
  const warnings = unusable.map((name) => `${MODELS[name].title} has no American exercise.`);
  return { models, warnings: [...warnings, ...models.flatMap(({ note }) => note ?? [])] };
}

// A vol that was computed is no typing mistake, however large.
export function warningsOf(model, { warning_details = [] }) {
  const relevant = warning_details.filter(({ field }) => model.isVolTyped || field !== "vol");
  return relevant.map(({ message }) => message);
}

function makePicker(name, write) {
  const choice = inputGroup(switchOf(name), write);
  const group = inputGroup(inputsOf(name), write);
  const box = element("div", { className: "inputs" }, ...group.labels);
  const { title, colour } = MODELS[name];
  const node = element("fieldset", { className: "model", ariaLabel: title }, ...choice.labels, box);
  const volName = `${name}.vol`;
  const volInput = group.controls[volName];
  return {
    name,
    node: coloured(node, colour),
    show(typed) {
      const isOwn = hasOwnVol(name, typed);
      choice.show(typed);
      group.show(
        typed,
        Object.keys(group.controls).filter((each) => isOwn || each !== volName),
      );
      box.hidden = !isChosen(name, typed) && leaderIn(typed) !== name;
      volInput.classList.toggle("answer", !isOwn);
    },
    showAnswer(model) {
      if (volInput.classList.contains("answer")) volInput.value = model ? volText(model) : "";
    },
    explain({ description, vol_units, parameters }) {
      node.title = description;
      volInput.title = vol_units;
      for (const each of parameters)
        group.controls[`${name}.${each.name}`].title = each.description;
    },
    shownVol: () => (volInput.value ? { [volName]: volInput.value } : {}),
  };
}

/**
 * Makes a view that compares the chosen models, and returns the function that draws it.
 * `load(values, option, models)` gives what `draw(panel, answer)` shows.
 * @param {Inputs} inputs
 */
export function calculator(viewName, inputs, load, draw) {
  const view = viewNamed(viewName);
  const panel = view.querySelector(".panel");

  function write(name, text) {
    const [modelName, parameter] = name.split(".");
    const isVol = parameter === "vol";
    // Vols that stop following stay as they were shown.
    const shownVols = isVol || name === "linked" ? pickers.map((each) => each.shownVol()) : [];
    changeScreen(({ inputs: { [viewName]: typed } }) => {
      const staysLinked = isVol && readInputs(LINK_INPUT, typed).linked;
      Object.assign(typed, ...(staysLinked ? [] : shownVols), { [name]: text });
      if (isVol) typed.leader = modelName;
      if (isVol) delete typed.price;
      if (name === "expiry" && namesContract(text))
        CONTRACTS_OWN.forEach((own) => delete typed[own]);
    });
  }
  const group = inputGroup({ ...inputs, ...LINK_INPUT }, write);
  const pickers = NAMES.map((name) => makePicker(name, write));
  view.querySelector("form").append(...group.labels, ...pickers.map(({ node }) => node));

  function showVols(models = []) {
    for (const picker of pickers)
      picker.showAnswer(models.find(({ name }) => name === picker.name));
  }
  const present = presenter(panel, {
    needs: ({ screen }) => screen.inputs[viewName],
    async load(typed) {
      const values = readInputs(inputs, typed);
      const [option, descriptions] = await Promise.all([readOption(values), catalogue()]);
      const { models, warnings } = await modelsFor(typed, option.terms, values.price);
      const answer = await load(values, option, models);
      return { ...answer, option, descriptions, warnings: [...option.warnings, ...warnings] };
    },
    draw(answer) {
      showVols(answer.models);
      for (const picker of pickers) {
        picker.explain(answer.descriptions.find(({ name }) => name === picker.name));
      }
      return draw(panel, answer);
    },
    onFailure: showVols,
  });

  /** @param {State} state */
  return function drawView(state) {
    const typed = state.screen.inputs[viewName];
    for (const each of [group, ...pickers]) each.show(typed);
    present(state);
  };
}
