// A book's greeks by future, its profit against price and time, and its margin.

import { curl, get, post } from "./api.js";
import { readFixings, readFutures, readPositions, readVols } from "./book-text.js";
import { draw, evenlySpaced, line, shadeBelowZero, themeColour, verticalLine } from "./charts.js";
import {
  card,
  element,
  figure,
  fixed,
  heading,
  money,
  showCommands,
  showWarnings,
  table,
} from "./elements.js";
import { FieldError, refresher, withFieldErrors } from "./forms.js";
import { number, numbers, readAll, readNumber } from "./typing.js";

const DAY_COLOURS = ["#3b7be8", "#12a07a", "#d9730d", "#9468e6", "#d1479a", "#b8790f"];
// Where the ladder's rungs lie, as shares of the first future's price.
const RUNGS = [-0.5, 0, 0.25, 0.5, 0.75, 0.9, 0.95, 1, 1.05, 1.1, 1.25, 1.5];
const MOST_ROWS = 500;
let products;

function readDays(input) {
  const days = input.value
    .trim()
    .split(/[\s,]+/)
    .map((each) => readNumber(each.replace(/d$/i, "")));
  if (days.length > DAY_COLOURS.length || !days.every((each) => each >= 0))
    throw new FieldError(input, "Enter up to six numbers of days, such as 0 7 30.");
  return days;
}

function withSurface(form, vols) {
  const symbol = form.surface.value.trim().toUpperCase();
  if (!symbol) return { vols, warnings: [] };
  const surface = JSON.parse(sessionStorage.getItem("surface"));
  if (!surface) throw new FieldError(form.surface, "Open a file in Chain first.");
  const others = vols.filter((each) => each.symbol.toUpperCase() !== symbol);
  const warnings = [`${symbol} is on the surface of ${surface.name}, quoted on ${surface.day}.`];
  return { vols: [...others, { symbol, model: surface.model }], warnings };
}

function commoditiesOf(form, positions, { price_range, vol_range_relative }) {
  const range = form.price_range.value.includes("%")
    ? { price_range_relative: price_range }
    : { price_range };
  const futureOf = (symbol) => {
    const product = products.find(
      ({ code }) => code === symbol.toUpperCase().replace(/[A-Z]\d+$/, ""),
    );
    return product.underlying ?? product.code;
  };
  return [...new Set(positions.symbol.map(futureOf))].map((name) => ({
    name,
    scan: { ...range, vol_range_relative },
  }));
}

async function load(form) {
  const valuation_time = form.valuation_time.value.trim() || new Date().toISOString();
  const { file, futures, fixings, rate, days, scan, quoted } = await readAll({
    file: () => readPositions(form.positions, valuation_time),
    futures: () => readFutures(form.futures),
    quoted: () => withSurface(form, readVols(form.vols)),
    fixings: () => readFixings(form.fixings),
    rate: () => number(form, "rate"),
    days: () => readDays(form.days),
    scan: () => numbers(form, "price_range", "vol_range_relative"),
  });
  const { positions } = file;
  const book = { market: { valuation_time, rate, futures, vols: quoted.vols, fixings }, positions };
  const call = (path, body) => withFieldErrors([form], () => post(path, body), form.positions);
  const value = await call("v1/book/value", book);
  products ??= (await (await get("v1/products")).json()).products;

  const [level] = futures.price;
  const size = Math.abs(level) || 1;
  const rungs = [
    ...new Set(
      RUNGS.map((share) => (share === 1 ? level : Number((share * level).toPrecision(2)))),
    ),
  ];
  const levels = [
    ...new Set([
      ...evenlySpaced(Math.min(level, 0) - 0.5 * size, Math.max(level, 0) + 0.6 * size, 106),
      ...rungs,
    ]),
  ].sort((a, b) => a - b);
  const moved = { ...book, dynamics: form.dynamics.value };
  const requests = {
    "v1/book/value": book,
    "v1/book/scenarios": {
      ...moved,
      scenarios: { price_move: levels.map((each) => each - level), days, grid: true },
    },
    "v1/book/margin": { ...moved, commodities: commoditiesOf(form, positions, scan) },
  };
  const [profits, margin] = await Promise.all([
    call("v1/book/scenarios", requests["v1/book/scenarios"]),
    // A margin that cannot be had is said in its own card.
    post("v1/book/margin", requests["v1/book/margin"]).catch((error) =>
      error.status === 422 ? { refused: error } : Promise.reject(error),
    ),
  ]);
  const warnings = [
    ...file.warnings,
    ...quoted.warnings,
    ...value.warnings,
    ...(margin.warnings ?? []),
    ...profits.errors.map(({ message }) => `Some scenarios have no value. ${message}`),
  ];
  const profitAt = (price, place) => profits.pnl[levels.indexOf(price) * days.length + place];
  return { positions, value, margin, level, levels, rungs, days, profitAt, warnings, requests };
}

// The clearing houses' order: pairs of vol up and down at each third of the range, then the extremes.
function scenarioText(number) {
  if (number > 14) return `price ${number === 15 ? "up" : "down"} 3 ranges, counted at 33%`;
  const pair = Math.floor((number - 1) / 2);
  const price = pair
    ? `${pair % 2 ? "up" : "down"} ${["⅓ range", "⅔ range", "1 range"][Math.floor((pair - 1) / 2)]}`
    : "unchanged";
  return `price ${price}, vol ${number % 2 ? "up" : "down"}`;
}

function cards({ value, margin }) {
  const plain = (title) => ({ title, colour: themeColour("accent") });
  const worst = ({ name, worst_scenario, scan_risk }) =>
    `${name} loses ${fixed(scan_risk, 0)} in scenario ${worst_scenario}: ${scenarioText(worst_scenario)}.`;
  const look = { title: "Margin", colour: themeColour("alarm") };
  return [
    card(plain("Value"), fixed(value.value, 0), "of the options; futures count as 0"),
    card(plain("Theta"), fixed(value.theta, 0), "a calendar day"),
    card(plain("Vega"), fixed(value.relative_vega, 0), "for all vols up by 1% of themselves"),
    margin.refused
      ? card(look, "None", margin.refused.message)
      : card(
          look,
          fixed(margin.requirement, 0),
          `Risk less value. ${margin.commodities.map(worst).join(" ")}`,
        ),
  ];
}

const dayText = (days) => (days ? `In ${figure(days)} day${days === 1 ? "" : "s"}` : "Now");
const rowHeading = (text, className = "") => heading(text, { scope: "row", className });

function tables({
  positions,
  value: { futures, positions: values },
  level,
  rungs,
  days,
  profitAt,
}) {
  const ladder = [...rungs]
    .sort((a, b) => b - a)
    .map((price) => [
      rowHeading(figure(price, 6), price === level ? "shaded" : ""),
      ...days.map((_, place) => money(profitAt(price, place))),
    ]);
  const greeks = futures.symbol.map((symbol, row) => [
    rowHeading(symbol),
    fixed(futures.delta[row], 2),
    fixed(futures.gamma[row], 3),
  ]);
  const held = positions.symbol
    .slice(0, MOST_ROWS)
    .map((symbol, row) => [
      rowHeading(
        positions.option_type?.[row]
          ? `${symbol} ${figure(positions.strike[row], 8)} ${positions.option_type[row]}`
          : symbol,
      ),
      figure(positions.quantity[row], 8),
      figure(values.price[row], 4),
      money(values.value[row]),
      money(values.theta[row]),
    ]);
  const some =
    positions.symbol.length > MOST_ROWS ? `The first ${MOST_ROWS} positions` : "Positions";
  return [
    table(
      "Profit, as all futures move together",
      [[futures.symbol[0], ...days.map(dayText)]],
      ladder,
    ),
    element(
      "div",
      { className: "stack" },
      table("Greeks by future, in contracts", [["Future", "Delta", "Gamma"]], greeks),
      table(some, [["Contract", "Lots", "Price", "Value", "Theta"]], held),
    ),
  ];
}

function show(view, data) {
  const { value, level, levels, days, profitAt, warnings, requests } = data;
  showWarnings(view, warnings);
  view.querySelector(".cards").replaceChildren(...cards(data));
  view.querySelector(".tables").replaceChildren(...tables(data));
  showCommands(
    view,
    Object.entries(requests).map(([path, body]) => curl(path, body)),
  );
  const traces = days.map((each, place) =>
    line(
      levels,
      levels.map((price) => profitAt(price, place)),
      { title: dayText(each), colour: DAY_COLOURS[place] },
    ),
  );
  return draw(view.querySelector(".chart"), traces, {
    // The service wrote this symbol, so it holds no markup.
    x: {
      title: `Price of ${value.futures.symbol[0]}`,
      range: [levels[0], levels.at(-1)],
      hoverformat: ".4~g",
    },
    y: { title: "Profit", hoverformat: ",.0f" },
    shapes: [shadeBelowZero(levels[0]), verticalLine(level)],
  });
}

async function textOf(file) {
  const bytes = new Uint8Array(await file.arrayBuffer());
  const encoding = { 255: "utf-16le", 254: "utf-16be" }[bytes[0]] ?? "utf-8";
  return new TextDecoder(encoding).decode(bytes);
}

export function start(view) {
  const form = view.querySelector("form");
  const refresh = refresher(
    view,
    () => load(form),
    (data) => show(view, data),
  );
  let pause;
  form.oninput = () => {
    clearTimeout(pause);
    view.querySelector(".results").setAttribute("aria-busy", "true");
    pause = setTimeout(refresh, 350);
  };
  view.addEventListener("file", async ({ detail }) => {
    form.positions.value = await textOf(detail);
    refresh();
  });
  return refresh;
}
