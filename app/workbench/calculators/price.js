// The price view: one option's price and greeks under each model, against the forward, through zero.

import { curl, post } from "../common/api.js";
import {
  annotation,
  drawChart,
  evenlySpaced,
  line,
  shadeBelowZero,
  verticalLine,
} from "../common/charts.js";
import {
  card,
  figure,
  fill,
  rowHeading,
  showCommands,
  showWarnings,
  table,
} from "../common/elements.js";
import { choicesOf } from "../common/inputs.js";
import { number } from "../common/typing.js";
import { calculator, forModel, volText, warningsOf } from "./models.js";
import { optionInputs, optionText } from "./option.js";

const MEASURES = ["price", "delta", "gamma", "vega", "theta", "rho", "vanna", "volga"];
// The chart runs this many times as far from zero as the forward or the strike.
const CHART_REACH = 1.35;
// An even number, so that no point is at zero itself.
const CHART_POINTS = 240;
// Shorter than the service's own messages, to fit a card.
const CARD_ERRORS = {
  outside_model_domain: "This model does not reach this forward or strike.",
  missing_value: "This model has no vol here.",
};
/** @type {Inputs} */
const INPUTS = {
  measure: { label: "Show", choices: choicesOf(...MEASURES) },
  ...optionInputs("-37.63"),
  price: { label: "Solve for vol from a price", blank: "none", read: number, isWide: true },
};

function chartForwards({ forward, strike }) {
  const reach = CHART_REACH * Math.max(Math.abs(forward), Math.abs(strike)) || 1;
  // With this point, a model that ends at zero is drawn right up to it.
  const justAboveZero = reach * 1e-6;
  return [...evenlySpaced(-reach, reach, CHART_POINTS), justAboveZero].sort((a, b) => a - b);
}

// The model, with its greeks at the given forward as `point`, and along the chart as `curve`.
async function withGreeks(model, terms, forwards) {
  const request = { ...model.request, ...terms, units: "desk" };
  const [point, curve] = await Promise.all([
    forModel(model, post("v1/greeks", request)),
    forModel(model, post("v1/greeks", { ...request, forward: forwards })),
  ]);
  return { ...model, request, point, curve };
}

// No rate bears on a futures-style premium, though it is priced as one whose rate is 0.
function withoutRho(model) {
  const zeroed = (greeks) => ({ ...greeks, rho: greeks.rho.map((rho) => rho && 0) });
  return { ...model, point: zeroed(model.point), curve: zeroed(model.curve) };
}

async function load({ measure }, { terms, isUndiscounted }, chosen) {
  const forwards = chartForwards(terms);
  const priced = await Promise.all(chosen.map((model) => withGreeks(model, terms, forwards)));
  const models = isUndiscounted ? priced.map(withoutRho) : priced;
  return { terms, forwards, measure, models };
}

function greeksRow(model) {
  const values = MEASURES.map((measure) => model.point[measure][0]);
  return [
    rowHeading(model.title),
    volText(model) || "–",
    // Adding 0 turns −0 into 0.
    ...values.map((value) => (value === null ? "–" : figure(value + 0, 4))),
  ];
}

function greeksTable(models) {
  const caption =
    "Theta is today’s rate, per day. Vega and rho are per 0.01 of the vol and the rate";
  return table(caption, [["Model", "vol", ...MEASURES]], models.map(greeksRow));
}

function measureCard(model, measure, forward) {
  const [value] = model.point[measure];
  if (value === null) {
    const [{ code, message }] = model.point.errors;
    return card(model, `No ${measure}`, CARD_ERRORS[code] ?? message);
  }
  return card(model, figure(value), `${measure} at a forward of ${figure(forward)}`);
}

// The lowest point of each curve whose model has no price below it.
function domainEnds(models, forwards, measure) {
  const ends = [];
  for (const { curve, title, colour } of models) {
    const first = curve[measure].findIndex((value) => value !== null);
    const leavesDomain = curve.errors.some(({ code }) => code === "outside_model_domain");
    if (first > 0 && leavesDomain) {
      ends.push({ x: forwards[first], y: curve[measure][first], title, colour });
    }
  }
  return ends;
}

const dot = (x, y, color, symbol) => ({
  x: [x],
  y: [y],
  mode: "markers",
  marker: { color, symbol, size: 10, line: { width: 2, color } },
  showlegend: false,
  hoverinfo: "skip",
});

function drawCurves(node, { terms, forwards, measure, models }) {
  const ends = domainEnds(models, forwards, measure);
  const traces = [
    ...models.map((model) => line(forwards, model.curve[measure], model)),
    ...models.map(({ point, colour }) => dot(terms.forward, point[measure][0], colour, "circle")),
    ...ends.map(({ x, y, colour }) => dot(x, y, colour, "circle-open")),
  ];
  // Several models may end at one point, so their labels are stacked.
  const endLabels = ends.map(({ x, y, title, colour }, index) =>
    annotation(x, y, `${title} ends here`, colour, { ax: -80, ay: 24 - 26 * index }),
  );
  return drawChart(node, traces, {
    x: { title: "Forward", range: [forwards[0], forwards.at(-1)], hoverformat: ".4~g" },
    y: { title: `The ${terms.option_type}’s ${measure}` },
    shapes: [shadeBelowZero(forwards[0]), verticalLine(terms.forward)],
    annotations: endLabels,
  });
}

function draw(panel, answer) {
  const { terms, option, measure, warnings, models } = answer;
  const commands = models.map(({ request }) => curl("v1/greeks", request));
  fill(panel, "status", optionText(option));
  showWarnings(panel, [...warnings, ...models.flatMap((model) => warningsOf(model, model.point))]);
  fill(panel, "cards", ...models.map((model) => measureCard(model, measure, terms.forward)));
  fill(panel, "greeks", greeksTable(models));
  showCommands(panel, commands);
  return drawCurves(panel.querySelector(".chart"), answer);
}

export const drawPrice = calculator("price", INPUTS, load, draw);
