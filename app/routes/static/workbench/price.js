// Price and greeks against the forward, through zero.

import { curl, post } from "./api.js";
import { belowZero, draw, evenly, line, pointer, upright } from "./charts.js";
import { card, figure, heading, showCommands, showWarnings, table } from "./elements.js";
import { FieldError, blaming, field } from "./forms.js";
import { comparingModels, setVol, volText } from "./models.js";
import { numbers, optionalNumber, readNumber, together, years } from "./typing.js";

const MEASURES = ["price", "delta", "gamma", "vega", "theta", "rho", "vanna", "volga"];
const HAVE_AMERICAN = ["bachelier", "black"];

// Sets each model's vol from the price. Returns a warning for each model that has none.
async function solve(form, models, terms, price) {
  const one = async (model) => {
    const body = { model: model.request.model, ...terms, price };
    const {
      vol: [vol],
      errors,
    } = await blaming([model.group, form], () => post("v1/implied-vol", body));
    if (vol !== null) setVol(model, vol);
    else model.request.vol = null;
    return errors.map(({ message }) => `${model.title}: ${message}`);
  };
  return (await Promise.all(models.map(one))).flat();
}

async function load(form, chosen, linked) {
  const {
    plain,
    expiry,
    price,
    models: every,
  } = await together({
    plain: () => numbers(form, "forward", "strike", "rate"),
    expiry: () => years(form),
    price: () => optionalNumber(form, "price"),
    models: chosen,
  });
  const terms = {
    ...plain,
    expiry,
    option_type: form.option_type.value,
    exercise: form.exercise.value,
  };
  const models = every.filter(
    ({ name }) => terms.exercise === "european" || HAVE_AMERICAN.includes(name),
  );
  if (!models.length)
    throw new FieldError(form.exercise, "American exercise needs Bachelier or Black.");
  const warnings = [
    ...every
      .filter((each) => !models.includes(each))
      .map(({ title }) => `${title} has no American exercise.`),
    ...(await (price === undefined ? linked(models, terms) : solve(form, models, terms, price))),
  ];
  const reach = 1.35 * Math.max(Math.abs(terms.forward), Math.abs(terms.strike)) || 1;
  // One point sits just above zero, so that a model which ends there is drawn right up to it.
  const forwards = [...evenly(-reach, reach, 240), reach * 1e-6].sort((a, b) => a - b);
  const fetchModel = async (model) => {
    const request = { ...model.request, ...terms, units: "desk" };
    const call = (body) => blaming([model.group, form], () => post("v1/greeks", body));
    const [point, curve] = await Promise.all([
      call(request),
      call({ ...request, forward: forwards }),
    ]);
    return { ...model, request, point, curve };
  };
  return {
    terms,
    forwards,
    measure: form.measure.value,
    warnings,
    models: await Promise.all(models.map(fetchModel)),
  };
}

function endings(models, forwards, measure) {
  return models.flatMap(({ curve, title, colour }) => {
    const first = curve[measure].findIndex((value) => value !== null);
    if (first < 1 || !curve.errors.some(({ code }) => code === "outside_model_domain")) return [];
    return [{ x: forwards[first], y: curve[measure][first], title, colour }];
  });
}

function greeksTable(models, { expiry }) {
  const rows = models.map(({ point, ...model }) => [
    heading(model.title, { scope: "row" }),
    model.request.vol === null ? "–" : volText(model, model.request.vol),
    ...MEASURES.map((name) => (point[name][0] === null ? "–" : figure(point[name][0] + 0, 4))),
  ]);
  const caption = `${figure(365 * expiry, 4)} days to expiry. Theta is a day; vega and rho are per 0.01`;
  return table(caption, [["Model", "vol", ...MEASURES]], rows);
}

function show(view, { terms, forwards, measure, warnings, models }) {
  // A vol that was worked out is no typing mistake, however large.
  const isTyped = ({ request, group }) => readNumber(field(group, "vol").value) === request.vol;
  const heard = (model) =>
    (model.point.warning_details ?? [])
      .filter((warning) => isTyped(model) || warning.field !== "vol")
      .map(({ message }) => message);
  showWarnings(view, [...warnings, ...models.flatMap(heard)]);
  view.querySelector(".greeks").replaceChildren(greeksTable(models, terms));
  const cards = models.map(({ point, ...model }) => {
    const [value] = point[measure];
    if (value !== null)
      return card(model, figure(value), `${measure} at a forward of ${figure(terms.forward)}`);
    const [{ code, message }] = point.errors;
    return card(
      model,
      `No ${measure}`,
      code === "outside_model_domain"
        ? "This model does not reach this forward or strike."
        : code === "missing_value"
          ? "No vol gives that price."
          : message,
    );
  });
  view.querySelector(".cards").replaceChildren(...cards);
  showCommands(
    view,
    models.map(({ request }) => curl("v1/greeks", request)),
  );

  const ends = endings(models, forwards, measure);
  const dot = (x, y, color, symbol) => ({
    x: [x],
    y: [y],
    mode: "markers",
    marker: { color, symbol, size: 10, line: { width: 2, color } },
    showlegend: false,
    hoverinfo: "skip",
  });
  const traces = [
    ...models.map((model) => line(forwards, model.curve[measure], model)),
    ...models.map(({ point, colour }) => dot(terms.forward, point[measure][0], colour, "circle")),
    ...ends.map(({ x, y, colour }) => dot(x, y, colour, "circle-open")),
  ];
  return draw(view.querySelector(".chart"), traces, {
    x: { title: "Forward", range: [forwards[0], forwards.at(-1)], hoverformat: ".4~g" },
    y: { title: `The ${terms.option_type}’s ${measure}` },
    shapes: [belowZero(forwards[0]), upright(terms.forward)],
    annotations: ends.map(({ x, y, title, colour }, index) =>
      pointer(x, y, `${title} ends here`, colour, { ax: -80, ay: 24 - 26 * index }),
    ),
  });
}

export const start = comparingModels(load, show);
