// The risk view: one contract's loss in the 16 scenarios, under each model.

import { curl, post } from "./api.js";
import { band, draw } from "./charts.js";
import { card, figure, listing, showCommands, showWarnings } from "./elements.js";
import { withFieldErrors } from "./forms.js";
import { chooseExercise, comparingModels } from "./models.js";
import { numbers, readAll, readExpiry } from "./typing.js";

const THIRDS = ["0", "⅓", "⅔"];
// The share of a scenario's slot on the axis that its bars fill.
const GROUP_WIDTH = 0.8;
const WORST_COLOUR = "#f5a52430";
const NARROW_PIXELS = 600;

// The model, with its `loss` in each scenario, its scan `risk`, and its `worstScenario`. Scenarios
// are numbered from 1, and the worst is null if none loses or some have no price.
async function withLosses(form, model, terms, side) {
  const request = { ...model.request, ...terms };
  const reply = await withFieldErrors([model.group, form], () => post("v1/risk-arrays", request));
  const [longLoss] = reply.loss;
  // Subtracting from 0 never gives −0, as negating would.
  const shortLoss = longLoss.map((value) => (value === null ? null : 0 - value));
  const loss = side === "long" ? longLoss : shortLoss;
  const [risk] = reply[`scan_risk_${side}`];
  const worstScenario = risk > 0 ? loss.indexOf(risk) + 1 : null;
  return { ...model, request, reply, loss, risk, worstScenario };
}

async function load(form, { readModels, linkVols }) {
  const { contract, expiry, scan, chosen } = await readAll({
    contract: () => numbers(form, "forward", "strike", "contract_size"),
    expiry: () => readExpiry(form),
    scan: () => numbers(form, "price_range", "vol_range_relative"),
    chosen: readModels,
  });
  const { exercise, usable, warnings } = chooseExercise(form, expiry.contract, chosen);
  const option_type = form.option_type.value;
  const terms = { ...contract, expiry: expiry.years, scan, option_type, exercise };
  warnings.push(...(await linkVols(usable, terms)));
  const side = form.side.value;
  const models = await Promise.all(usable.map((model) => withLosses(form, model, terms, side)));
  return { side, warnings, models };
}

function unpricedScenarios({ reply, loss }) {
  return reply.scenarios.map(({ number }) => number).filter((number) => loss[number - 1] === null);
}

function riskCard(model) {
  const { risk, worstScenario, loss, reply } = model;
  if (risk !== null) {
    const note = worstScenario ? `scan risk: scenario ${worstScenario}` : "no scenario loses";
    return card(model, figure(risk), note);
  }
  const unpriced = unpricedScenarios(model);
  const [{ code, message }] = reply.errors;
  if (code === "outside_model_domain" && unpriced.length < loss.length) {
    return card(model, "Undefined", `This model has no price in scenario ${unpriced.join(", ")}.`);
  }
  return card(model, "Undefined", message);
}

// The chart's figures as text, for those who cannot see it or want to copy them.
function lossListing(models, scenarios) {
  const lossText = (value) => (value === null ? "none" : figure(value));
  const lines = scenarios.map(({ number }, index) => {
    const losses = models.map(({ title, loss }) => `${title} ${lossText(loss[index])}`);
    return `Scenario ${number}: ${losses.join("; ")}`;
  });
  return listing("The losses as numbers", lines);
}

function signSymbol(move, up, down) {
  if (move === 0) return "";
  return move > 0 ? up : down;
}

function tickLabel({ number, price_move, vol_move }) {
  const ranges = Math.abs(price_move);
  const size = THIRDS[Math.round(3 * ranges)] ?? figure(ranges);
  const priceMove = signSymbol(price_move, "+", "−") + size;
  return [`<b>${number}</b>`, priceMove, signSymbol(vol_move, "↑", "↓")].join("<br>");
}

// A mark above the model's worst bar, or else a cross in place of each bar that it lacks.
function barMarks(model, order, models) {
  const offsetInGroup = GROUP_WIDTH * ((order + 0.5) / models.length - 0.5);
  const mark = (scenario, y, text) => ({
    x: scenario + offsetInGroup,
    y,
    text,
    font: { color: model.colour, size: 15 },
    showarrow: false,
    yshift: 10,
  });
  if (model.worstScenario) return [mark(model.worstScenario, model.risk, "▼")];
  return unpricedScenarios(model).map((scenario) => mark(scenario, 0, "✕"));
}

const worstLabel = (scenario) => ({
  x: scenario,
  yref: "paper",
  y: 0,
  yanchor: "bottom",
  text: "<b>worst</b>",
  showarrow: false,
  font: { size: 12 },
});

function drawLosses(view, models, scenarios, side) {
  const scenarioNumbers = scenarios.map(({ number }) => number);
  const bars = models.map(({ title, colour, loss }) => ({
    type: "bar",
    name: title,
    x: scenarioNumbers,
    y: loss,
    marker: { color: colour },
  }));
  const worst = [...new Set(models.map(({ worstScenario }) => worstScenario))].filter(Boolean);
  return draw(view.querySelector(".chart"), bars, {
    x: {
      title: "Scenario, price move and vol move",
      showgrid: false,
      tickangle: 0,
      tickfont: { size: view.clientWidth < NARROW_PIXELS ? 9 : 13 },
      tickvals: scenarioNumbers,
      ticktext: scenarios.map(tickLabel),
    },
    y: { title: `Loss of one ${side} contract` },
    bargap: 1 - GROUP_WIDTH,
    annotations: [...models.flatMap(barMarks), ...worst.map(worstLabel)],
    shapes: worst.map((scenario) => band(scenario - 0.5, scenario + 0.5, WORST_COLOUR)),
  });
}

function show(view, { side, warnings, models }) {
  const { scenarios } = models[0].reply;
  const commands = models.map(({ request }) => curl("v1/risk-arrays", request));
  showWarnings(view, [...warnings, ...models.flatMap(({ reply }) => reply.warnings)]);
  view.querySelector(".cards").replaceChildren(...models.map(riskCard));
  view.querySelector(".notes").replaceChildren(lossListing(models, scenarios));
  showCommands(view, commands);
  return drawLosses(view, models, scenarios, side);
}

export const start = comparingModels(load, show);
