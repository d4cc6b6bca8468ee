// Price and greeks against the forward, through zero.

import { curl, post } from "./api.js";
import { belowZero, draw, evenly, line, pointer, upright } from "./charts.js";
import { card, figure, showCommands } from "./elements.js";
import { blaming, numbers } from "./forms.js";
import { comparingModels } from "./models.js";

async function load(form, chosen) {
  const terms = {
    ...numbers(form, "forward", "strike", "expiry", "rate"),
    option_type: form.option_type.value,
  };
  const reach = 1.35 * Math.max(Math.abs(terms.forward), Math.abs(terms.strike)) || 1;
  // One point sits just above zero, so that a model which ends there is drawn right up to it.
  const forwards = [...evenly(-reach, reach, 240), reach * 1e-6].sort((a, b) => a - b);
  const fetchModel = async (model) => {
    const request = { ...model.request, ...terms };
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
    models: await Promise.all(chosen().map(fetchModel)),
  };
}

function endings(models, forwards, measure) {
  return models.flatMap(({ curve, title, colour }) => {
    const first = curve[measure].findIndex((value) => value !== null);
    if (first < 1 || !curve.errors.some(({ code }) => code === "outside_model_domain")) return [];
    return [{ x: forwards[first], y: curve[measure][first], title, colour }];
  });
}

function show(view, { terms, forwards, measure, models }) {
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
