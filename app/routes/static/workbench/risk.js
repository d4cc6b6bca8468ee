// The 16 scenarios, by model.

import { curl, post } from "./api.js";
import { draw } from "./charts.js";
import { card, figure, listing, showCommands, showWarnings } from "./elements.js";
import { blaming } from "./forms.js";
import { comparingModels } from "./models.js";
import { numbers, together, years } from "./typing.js";

const THIRDS = { 0: "0", 1: "⅓", 2: "⅔" };
const GROUP_WIDTH = 0.8;

function describe({ price_move, vol_move }) {
  const size = THIRDS[Math.round(3 * Math.abs(price_move))] ?? figure(Math.abs(price_move));
  const price = `${price_move > 0 ? "+" : price_move < 0 ? "−" : ""}${size}`;
  return [price, vol_move > 0 ? "↑" : vol_move < 0 ? "↓" : ""];
}

async function load(form, chosen, linked) {
  const { plain, models, ...rest } = await together({
    plain: () => numbers(form, "forward", "strike", "contract_size"),
    expiry: () => years(form),
    scan: () => numbers(form, "price_range", "vol_range_relative"),
    models: chosen,
  });
  const terms = { ...plain, ...rest, option_type: form.option_type.value };
  const warnings = await linked(models, terms);
  const side = form.side.value;
  const fetchModel = async (model) => {
    const request = { ...model.request, ...terms };
    const reply = await blaming([model.group, form], () => post("v1/risk-arrays", request));
    const loss = reply.loss[0].map((value) =>
      value === null ? null : side === "long" ? value : 0 - value,
    );
    const [risk] = reply[`scan_risk_${side}`];
    return { ...model, request, reply, loss, risk, worst: risk > 0 ? loss.indexOf(risk) : -1 };
  };
  return { side, warnings, models: await Promise.all(models.map(fetchModel)) };
}

function summary({ risk, worst, loss, reply, ...model }) {
  if (risk !== null)
    return card(
      model,
      figure(risk),
      worst < 0 ? "no scenario loses" : `scan risk: scenario ${worst + 1}`,
    );
  const missing = reply.scenarios
    .filter((_, index) => loss[index] === null)
    .map(({ number }) => number);
  const [{ code, message }] = reply.errors;
  const outside = code === "outside_model_domain" && missing.length < loss.length;
  return card(
    model,
    "Undefined",
    outside ? `This model has no price in scenario ${missing.join(", ")}.` : message,
  );
}

function show(view, { side, warnings, models }) {
  showWarnings(view, [...warnings, ...models.flatMap(({ reply }) => reply.warnings)]);
  const { scenarios } = models[0].reply;
  const x = scenarios.map(({ number }) => number);
  const row = (index) =>
    models.map(
      ({ title, loss }) => `${title} ${loss[index] === null ? "none" : figure(loss[index])}`,
    );
  view.querySelector(".cards").replaceChildren(...models.map(summary));
  view.querySelector(".notes").replaceChildren(
    listing(
      "The losses as numbers",
      x.map((n) => `Scenario ${n}: ${row(n - 1).join("; ")}`),
    ),
  );
  showCommands(
    view,
    models.map(({ request }) => curl("v1/risk-arrays", request)),
  );

  const middleOf = (index, order) =>
    index + 1 + GROUP_WIDTH * ((order + 0.5) / models.length - 0.5);
  const bars = models.map(({ title, colour, loss }) => ({
    type: "bar",
    name: title,
    x,
    y: loss,
    marker: { color: colour },
  }));
  const marks = models.flatMap(({ loss, worst, colour, risk }, order) => {
    const mark = (index, y, text) => ({
      x: middleOf(index, order),
      y,
      text,
      font: { color: colour, size: 15 },
      showarrow: false,
      yshift: 10,
    });
    return worst >= 0
      ? [mark(worst, risk, "▼")]
      : x.filter((n) => loss[n - 1] === null).map((n) => mark(n - 1, 0, "✕"));
  });
  const worsts = [...new Set(models.map(({ worst }) => worst + 1))].filter(Boolean);
  const band = (n) => ({
    type: "rect",
    x0: n - 0.5,
    x1: n + 0.5,
    yref: "paper",
    y0: 0,
    y1: 1,
    fillcolor: "#f5a52430",
    line: { width: 0 },
    layer: "below",
  });
  const label = (n) => ({
    x: n,
    yref: "paper",
    y: 0,
    yanchor: "bottom",
    text: "<b>worst</b>",
    showarrow: false,
    font: { size: 12 },
  });
  return draw(view.querySelector(".chart"), bars, {
    x: {
      title: "Scenario, price move and vol move",
      showgrid: false,
      tickangle: 0,
      tickfont: { size: view.clientWidth < 600 ? 9 : 13 },
      tickvals: x,
      ticktext: scenarios.map((each) => [`<b>${each.number}</b>`, ...describe(each)].join("<br>")),
    },
    y: { title: `Loss of one ${side} contract` },
    bargap: 1 - GROUP_WIDTH,
    annotations: [...marks, ...worsts.map(label)],
    shapes: worsts.map(band),
  });
}

export const start = comparingModels(load, show);
