// The price view: one option's price and greeks under each model, against the forward, through zero.

import { curl, post } from "./api.js";
import { annotation, draw, evenlySpaced, line, shadeBelowZero, verticalLine } from "./charts.js";
import { card, figure, heading, showCommands, showWarnings, table } from "./elements.js";
import { field, withFieldErrors } from "./forms.js";
import { chooseExercise, comparingModels, setVol, volText } from "./models.js";
import {
  DAYS_PER_YEAR,
  numbers,
  optionalNumber,
  readAll,
  readExpiry,
  readNumber,
} from "./typing.js";

const MEASURES = ["price", "delta", "gamma", "vega", "theta", "rho", "vanna", "volga"];
// The chart runs this many times as far from zero as the forward or the strike.
const CHART_REACH = 1.35;
// An even number, so that no point is at zero itself.
const CHART_POINTS = 240;
// Shorter than the service's own messages, to fit a card.
const CARD_ERRORS = {
  outside_model_domain: "This model does not reach this forward or strike.",
  missing_value: "No vol gives that price.",
};

/**
 * @template {Route} Name
 * @param {Name} path
 * @param {RequestOf<Name>} body
 */
function postForModel(form, model, path, body) {
  return withFieldErrors([model.group, form], () => post(path, body));
}

// Sets each model's vol from the price. Returns a warning for each model that has none.
async function implyVols(form, models, terms, price) {
  async function implyVol(model) {
    const request = { model: model.request.model, ...terms, price };
    const reply = await postForModel(form, model, "v1/implied-vol", request);
    const [vol] = reply.vol;
    if (vol === null) model.request.vol = null;
    else setVol(model, vol);
    return reply.errors.map(({ message }) => `${model.title}: ${message}`);
  }
  const warningsByModel = await Promise.all(models.map(implyVol));
  return warningsByModel.flat();
}

function chartForwards({ forward, strike }) {
  const reach = CHART_REACH * Math.max(Math.abs(forward), Math.abs(strike)) || 1;
  // With this point, a model that ends at zero is drawn right up to it.
  const justAboveZero = reach * 1e-6;
  return [...evenlySpaced(-reach, reach, CHART_POINTS), justAboveZero].sort((a, b) => a - b);
}

// The model, with its greeks at the given forward as `point`, and along the chart as `curve`.
async function withGreeks(form, model, terms, forwards) {
  const request = { ...model.request, ...terms, units: "desk" };
  const [point, curve] = await Promise.all([
    postForModel(form, model, "v1/greeks", request),
    postForModel(form, model, "v1/greeks", { ...request, forward: forwards }),
  ]);
  return { ...model, request, point, curve };
}

async function load(form, { readModels, linkVols }) {
  const { market, expiry, price, chosen } = await readAll({
    market: () => numbers(form, "forward", "strike", "rate"),
    expiry: () => readExpiry(form),
    price: () => optionalNumber(form, "price"),
    chosen: readModels,
  });
  const { exercise, usable, warnings } = chooseExercise(form, expiry.contract, chosen);
  const terms = { ...market, expiry: expiry.years, option_type: form.option_type.value, exercise };
  if (price === undefined) warnings.push(...(await linkVols(usable, terms)));
  else warnings.push(...(await implyVols(form, usable, terms, price)));

  const forwards = chartForwards(terms);
  const models = await Promise.all(usable.map((model) => withGreeks(form, model, terms, forwards)));
  return { terms, forwards, measure: form.measure.value, warnings, models };
}

// A vol that was computed is no typing mistake, however large, so no warning is shown for it.
function warningsOf({ request, group, point }) {
  const volWasTyped = readNumber(field(group, "vol").value) === request.vol;
  const details = point.warning_details ?? [];
  const relevant = details.filter((warning) => volWasTyped || warning.field !== "vol");
  return relevant.map(({ message }) => message);
}

function greeksRow(model) {
  const { vol } = model.request;
  const values = MEASURES.map((measure) => model.point[measure][0]);
  return [
    heading(model.title, { scope: "row" }),
    vol === null ? "–" : volText(model, vol),
    // Adding 0 turns −0 into 0.
    ...values.map((value) => (value === null ? "–" : figure(value + 0, 4))),
  ];
}

function greeksTable(models, { expiry, exercise }) {
  const days = figure(DAYS_PER_YEAR * expiry, 4);
  const style = exercise === "american" ? "American" : "European";
  const caption = `${style}, ${days} days to expiry. Theta is today’s rate, per day; vega and rho are per 0.01`;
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
  return draw(node, traces, {
    x: { title: "Forward", range: [forwards[0], forwards.at(-1)], hoverformat: ".4~g" },
    y: { title: `The ${terms.option_type}’s ${measure}` },
    shapes: [shadeBelowZero(forwards[0]), verticalLine(terms.forward)],
    annotations: endLabels,
  });
}

function show(view, data) {
  const { terms, measure, warnings, models } = data;
  const cards = models.map((model) => measureCard(model, measure, terms.forward));
  const commands = models.map(({ request }) => curl("v1/greeks", request));
  showWarnings(view, [...warnings, ...models.flatMap(warningsOf)]);
  view.querySelector(".greeks").replaceChildren(greeksTable(models, terms));
  view.querySelector(".cards").replaceChildren(...cards);
  showCommands(view, commands);
  return drawCurves(view.querySelector(".chart"), data);
}

export const start = comparingModels(load, show);
