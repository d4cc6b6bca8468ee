// The risk view: one contract's loss in the 16 scenarios, under each model.

import { curl, post } from "../common/api.js";
import { band, drawChart } from "../common/charts.js";
import { card, figure, fill, listing, showCommands, showWarnings } from "../common/elements.js";
import { choicesOf } from "../common/inputs.js";
import { wrongInput } from "../common/obstacle.js";
import { positive, priceRange, share } from "../common/typing.js";
import { calculator, forModel, warningsOf } from "./models.js";
import { optionInputs, optionText } from "./option.js";

// That of crude oil, for an option that names no contract.
const USUAL_SIZE = 1000;
/** @type {Inputs} */
const INPUTS = {
  side: { label: "Position", choices: choicesOf("short", "long") },
  ...optionInputs("11.57"),
  price_range: { label: "Price range or %", value: "7.5", read: priceRange },
  vol_range_relative: { label: "Vol range", value: "25%", read: share },
  contract_size: { label: "Contract size", blank: "by contract", read: positive },
};
const THIRDS = ["0", "⅓", "⅔"];
// The share of a scenario's slot on the axis that its bars fill.
const GROUP_WIDTH = 0.8;
const WORST_COLOUR = "#f5a52430";
const NARROW_PIXELS = 600;

// The model, with its `loss` in each scenario, its scan `risk`, and its `worstScenario`. Scenarios
// are numbered from 1, and the worst is null if none loses or some have no price.
async function withLosses(model, terms) {
  const request = { ...model.request, ...terms };
  const reply = await forModel(model, post("v1/risk-arrays", request));
  const [loss] = reply.loss;
  const [risk] = reply[`scan_risk_${terms.side}`];
  const worstScenario = risk > 0 ? loss.indexOf(risk) + 1 : null;
  return { ...model, request, reply, loss, risk, worstScenario };
}

function sizeOf(typedSize, contract) {
  if (!contract) return typedSize ?? USUAL_SIZE;
  const { symbol, contract_size } = contract;
  if (typedSize === undefined || typedSize === contract_size) return contract_size;
  throw wrongInput("contract_size", `${symbol} is for ${figure(contract_size, 8)} units.`);
}

async function load(values, option, chosen) {
  const { side, price_range, vol_range_relative } = values;
  const contract_size = sizeOf(values.contract_size, option.contract);
  const scan = { ...price_range, vol_range_relative };
  const terms = { ...option.terms, side, contract_size, scan };
  return { terms, models: await Promise.all(chosen.map((model) => withLosses(model, terms))) };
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
  return card(model, "Undefined", model.request.vol === null ? model.note : message);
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

function drawLosses(panel, models, scenarios, side) {
  const scenarioNumbers = scenarios.map(({ number }) => number);
  const bars = models.map(({ title, colour, loss }) => ({
    type: "bar",
    name: title,
    x: scenarioNumbers,
    y: loss,
    marker: { color: colour },
  }));
  const worst = [...new Set(models.map(({ worstScenario }) => worstScenario))].filter(Boolean);
  return drawChart(panel.querySelector(".chart"), bars, {
    x: {
      title: "Scenario, price move and vol move",
      showgrid: false,
      tickangle: 0,
      tickfont: { size: panel.clientWidth < NARROW_PIXELS ? 9 : 13 },
      tickvals: scenarioNumbers,
      ticktext: scenarios.map(tickLabel),
    },
    y: { title: `Loss of one ${side} contract` },
    bargap: 1 - GROUP_WIDTH,
    annotations: [...models.flatMap(barMarks), ...worst.map(worstLabel)],
    shapes: worst.map((scenario) => band(scenario - 0.5, scenario + 0.5, WORST_COLOUR)),
  });
}

function draw(panel, { terms, option, warnings, models }) {
  const { scenarios } = models[0].reply;
  const commands = models.map(({ request }) => curl("v1/risk-arrays", request));
  const size = `Losses are money, for a contract of ${figure(terms.contract_size, 8)} units.`;
  fill(panel, "status", `${optionText(option)} ${size}`);
  showWarnings(panel, [...warnings, ...models.flatMap((model) => warningsOf(model, model.reply))]);
  fill(panel, "cards", ...models.map(riskCard));
  fill(panel, "notes", lossListing(models, scenarios));
  showCommands(panel, commands);
  return drawLosses(panel, models, scenarios, terms.side);
}

export const drawRisk = calculator("risk", INPUTS, load, draw);
