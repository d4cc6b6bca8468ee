// The usual table of a chain, with calls on the left and puts on the right; and the same as CSV.
//
// A column of the table is { title, text }, where `text(row)` gives a quote's cell. A column
// of prices also has the `priceName` of its quotes: "bid", "price" or "ask".

import { button, cell, figure, fixed, heading, table } from "./elements.js";

// The arrays of an analysis that do not have one value a quote.
const NOT_BY_QUOTE = ["excluded", "errors", "warnings", "warning_details"];
// A quote that is left out for one of these reasons is not at fault, and is not marked.
const HARMLESS_EXCLUSIONS = ["in_the_money", "duplicate"];
const PRICE_ACTIONS = {
  bid: "Sell at this bid",
  ask: "Buy at this ask",
  price: "Trade at this price",
};
const GREEKS_CAPTIONS = {
  model: "The smile’s greeks; vega per 1 of at-the-money normal vol",
  normal: "Bachelier’s greeks; vega per 1 of normal vol",
  black: "Black’s greeks, or Bachelier’s where there is no Black vol; vega per point",
};

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

// The decimal places that show `digits` digits of the largest value among `rows`.
function placesForDigits(values, rows, digits, scale = 1) {
  const largest = rows.reduce((most, row) => Math.max(most, Math.abs(values[row] * scale)), 0);
  const exponent = Math.floor(Math.log10(largest || 1));
  return clamp(digits - 1 - exponent, 0, 8);
}

function placesForTick(tick) {
  if (!tick) return 4;
  // The small allowance keeps a tick that is 0.01 but for rounding from getting a third place.
  return clamp(Math.ceil(-Math.log10(tick) - 1e-9), 2, 6);
}

function column(title, values, places, scale = 1) {
  const text = (row) => fixed(values[row] === null ? null : values[row] * scale, places);
  return { title, text };
}

// Columns for those of { title: values } that have values. A file need not have bids and asks.
function presentColumns(valuesByTitle, places, scale = 1) {
  const present = Object.entries(valuesByTitle).filter(([, values]) => values);
  return present.map(([title, values]) => column(title, values, places, scale));
}

function priceColumns({ chain, analysis }) {
  const { bid, price, ask } = chain.quotes;
  const places = placesForTick(analysis.tick);
  const columns = presentColumns({ Bid: bid, Price: price, Ask: ask }, places);
  return columns.map((priceColumn) => ({
    ...priceColumn,
    priceName: priceColumn.title.toLowerCase(),
  }));
}

function volColumns({ analysis, volKind, shownRows }) {
  const scale = volKind === "black" ? 100 : 1;
  const places = placesForDigits(analysis[`fitted_${volKind}_vol`], shownRows, 4, scale);
  const vols = {
    "Bid vol": analysis[`${volKind}_vol_bid`],
    Vol: analysis[`${volKind}_vol`],
    "Ask vol": analysis[`${volKind}_vol_ask`],
  };
  return presentColumns(vols, places, scale);
}

function greekColumns({ analysis, shownRows, dynamics }) {
  // The service's vega is per 0.01 of vol. For a normal vol, that is too small a step to read.
  const vegaScale = dynamics === "black" ? 1 : 100;
  const withDigits = (title, values, digits, scale = 1) =>
    column(title, values, placesForDigits(values, shownRows, digits, scale), scale);
  return [
    column("Delta", analysis.delta, 2),
    withDigits("Gamma", analysis.gamma, 3),
    withDigits("Vega", analysis.vega, 3, vegaScale),
    withDigits("Theta", analysis.theta, 2),
  ];
}

// [strike, { call, put }] by rising strike, with the row of the first quote of each type.
function rowsByStrike(quotes, rows) {
  const byStrike = new Map(rows.map((row) => [quotes.strike[row], {}]));
  for (const row of rows) {
    const pair = byStrike.get(quotes.strike[row]);
    pair[quotes.option_type[row]] ??= row;
  }
  return [...byStrike].sort(([one], [other]) => one - other);
}

// One side of a line of the table. `row` is undefined if that option is not quoted.
function optionCells(columns, row, isInTheMoney, { exclusions, onPrice }) {
  const className = isInTheMoney ? "shaded" : "";
  if (row === undefined) return columns.map(() => cell("", className));
  const exclusion = exclusions.get(row);
  const isAtFault = exclusion !== undefined && !HARMLESS_EXCLUSIONS.includes(exclusion);
  return columns.map(({ text, priceName }) => {
    const content = text(row);
    if (!priceName || content === "–") return cell(content, className);
    const trade = button(content, () => onPrice(row, priceName));
    const node = cell(trade, className);
    node.title = PRICE_ACTIONS[priceName];
    if (isAtFault) {
      node.classList.add("unused");
      node.title = `Left out of the fit: ${exclusion.replaceAll("_", " ")}`;
    }
    return node;
  });
}

// A click on a price calls `onPrice(row, priceName)`.
export function chainTable(data, onPrice) {
  const { chain, shownRows, exclusions, slice, volKind, dynamics, expiry } = data;
  // On both sides, these groups run from the strike outwards.
  const groups = [priceColumns(data), volColumns(data), greekColumns(data)];
  const callColumns = groups.toReversed().flat();
  const putColumns = groups.flat();
  const lines = rowsByStrike(chain.quotes, shownRows).map(([strike, { call, put }]) => [
    ...optionCells(callColumns, call, strike < slice.forward, { exclusions, onPrice }),
    heading(figure(strike, 8), { scope: "row" }),
    ...optionCells(putColumns, put, strike > slice.forward, { exclusions, onPrice }),
  ]);

  const titles = (columns) => columns.map(({ title }) => title);
  const colSpan = callColumns.length;
  const headings = [
    [heading("Calls", { colSpan }), "", heading("Puts", { colSpan })],
    [...titles(callColumns), "Strike", ...titles(putColumns)],
  ];
  const units = volKind === "black" ? "Black vols in %" : "Normal vols";
  const greeks = `${GREEKS_CAPTIONS[dynamics]}; theta is today’s rate, per day`;
  return table(`${expiry}. ${units}. ${greeks}`, headings, lines);
}

// Every expiry. It holds only numbers, dates and the service's own words, so none can be a formula.
export function chainCsv({ chain, analysis, exclusions }) {
  const rows = [...chain.quotes.strike.keys()];
  const results = Object.entries(analysis).filter(
    ([name, values]) => Array.isArray(values) && !NOT_BY_QUOTE.includes(name),
  );
  const columns = [
    ...Object.entries(chain.quotes),
    ...results,
    ["left_out", rows.map((row) => exclusions.get(row))],
  ];
  const header = columns.map(([name]) => name);
  const lines = rows.map((row) => columns.map(([, values]) => values[row] ?? ""));
  return [header, ...lines].map((cells) => `${cells.join(",")}\r\n`).join("");
}
