// The usual table of a chain, with calls on the left and puts on the right; and the same as CSV.
//
// Both are made from one list of columns. A column has the `field` of a quote that it shows, its
// `title` on the screen, its `heading` in the file, and perhaps a `scale`.

import {
  cell,
  figure,
  fixed,
  heading,
  rowHeading,
  singleButton,
  table,
} from "../common/elements.js";

// A quote that is left out for one of these reasons is not at fault, and is not marked.
const HARMLESS_EXCLUSIONS = [undefined, "in_the_money", "duplicate"];
const PRICE_ACTIONS = {
  bid: "Sell at this bid",
  ask: "Buy at this ask",
  price: "Trade at this price",
  theo: "Trade at the board’s price",
};
const GREEKS = {
  model: "The smile’s greeks",
  normal: "Bachelier’s greeks",
  black: "Black’s greeks",
};

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

// The decimal places that show `digits` digits of the largest value.
function placesForDigits(values, digits) {
  const largest = values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  return clamp(digits - 1 - Math.floor(Math.log10(largest || 1)), 0, 8);
}

function placesForTick(tick) {
  if (!tick) return 4;
  // The small allowance keeps a tick that is 0.01 but for rounding from getting a third place.
  return clamp(Math.ceil(-Math.log10(tick) - 1e-9), 2, 6);
}

/** @param {ChainView} shown */
function vegaUnit({ board, chosen }) {
  if (board ? chosen.vols === "black" : chosen.dynamics === "black") return "point of Black vol";
  return board || chosen.dynamics === "normal" ? "1 of normal vol" : "1 of at-the-money normal vol";
}

/**
 * The columns in groups: prices, vols and greeks. A file need not have bids and asks.
 * @param {ChainView} shown
 */
function columnGroups(shown) {
  const { chosen, quotes, month, fitted } = shown;
  const places = placesForTick(fitted?.analysis.tick || month.tick);
  const price = (field, title) => ({ field, title, heading: field, places });
  const scale = chosen.vols === "black" ? 100 : 1;
  const unit = chosen.vols === "black" ? "black_vol_percent" : "normal_vol";
  const vol = (field, title) => ({
    field,
    title,
    heading: field.replace("vol", unit),
    digits: 4,
    scale,
  });
  const vega = `vega_per_${vegaUnit(shown).toLowerCase().replaceAll(/\W/g, "_")}`;
  const groups = [
    [
      price("bid", "Bid"),
      price("price", fitted ? "Price" : "Settle"),
      price("ask", "Ask"),
      price("theo", "Theo"),
    ],
    [
      vol("bid_vol", "Bid vol"),
      vol("vol", "Vol"),
      vol("ask_vol", "Ask vol"),
      vol("theo_vol", "Theo vol"),
    ],
    [
      { field: "delta", title: "Delta", heading: "delta", places: 2 },
      { field: "gamma", title: "Gamma", heading: "gamma", digits: 3 },
      { field: "vega", title: "Vega", heading: vega, digits: 3 },
      { field: "theta", title: "Theta", heading: "theta_per_day", digits: 2 },
    ],
  ];
  const isGiven = ({ field }) => quotes.some((quote) => (quote[field] ?? null) !== null);
  return /** @type {any[][]} */ (groups).map((group) => group.filter(isGiven));
}

function valueIn(quote, { field, scale = 1 }) {
  const value = quote[field] ?? null;
  return value === null ? null : value * scale;
}

// [strike, { call, put }] by rising strike, with the first quote of each type.
function quotesByStrike(quotes) {
  const byStrike = new Map(quotes.map(({ strike }) => [strike, {}]));
  for (const quote of quotes) byStrike.get(quote.strike)[quote.option_type] ??= quote;
  return [...byStrike].sort(([one], [other]) => one - other);
}

function quoteCell(quote, column, className, onPrice) {
  const { field, places } = column;
  const value = valueIn(quote, column);
  const text = fixed(value, places);
  if (!(field in PRICE_ACTIONS)) return cell(text, className);
  // A theoretical price trades as it is shown. Nobody is there to trade at 0.
  const price = field === "theo" ? Number(value?.toFixed(places)) : value;
  const trade = () => onPrice(quote, field, price);
  const isTradable = onPrice && price > 0;
  const node = cell(isTradable ? singleButton(text, trade) : text, className);
  if (isTradable) node.title = PRICE_ACTIONS[field];
  if (field !== "theo" && value !== null && !HARMLESS_EXCLUSIONS.includes(quote.left_out)) {
    node.classList.add("unused");
    node.title = `Left out of the fit: ${quote.left_out.replaceAll("_", " ")}`;
  }
  return node;
}

/**
 * A click on a price calls `onPrice(quote, field, price)`, if there is such a function.
 * @param {ChainView} view
 */
export function chainTable(view, onPrice) {
  const { board, shown, month, chosen, day } = view;
  const withPlaces = (column) => {
    const values = shown.map((quote) => valueIn(quote, column));
    return { places: placesForDigits(values, column.digits), ...column };
  };
  // The board's own prices take the room of the bids' and asks' vols, which the smile's chart has.
  const hidden = board ? ["bid_vol", "ask_vol"] : ["theo", "theo_vol"];
  const groups = columnGroups(view).map((group) =>
    group.filter(({ field }) => !hidden.includes(field)).map(withPlaces),
  );
  // On both sides, the groups run from the strike outwards.
  const [callColumns, putColumns] = [groups.toReversed().flat(), groups.flat()];
  function side(columns, quote, isInTheMoney) {
    const className = isInTheMoney ? "shaded" : "";
    return columns.map((column) =>
      quote ? quoteCell(quote, column, className, onPrice) : cell("", className),
    );
  }
  const lines = quotesByStrike(shown).map(([strike, { call, put }]) => [
    ...side(callColumns, call, strike < month.forward),
    rowHeading(figure(strike, 8)),
    ...side(putColumns, put, strike > month.forward),
  ]);

  const titles = (columns) => columns.map(({ title }) => title);
  const colSpan = callColumns.length;
  const headings = [
    [heading("Calls", { colSpan }), "", heading("Puts", { colSpan })],
    [...titles(callColumns), "Strike", ...titles(putColumns)],
  ];
  const units = chosen.vols === "black" ? "Black vols in %" : "Normal vols";
  const greeks = `${GREEKS[chosen.dynamics]}; vega per ${vegaUnit(view)}, and theta per day`;
  return table(
    `${month.symbol ?? month.expiry_date} on ${day}. ${units}. ${greeks}`,
    headings,
    lines,
  );
}

/**
 * Every expiry. It holds only numbers, dates and the service's own words, so none can be a formula.
 * @param {ChainView} view
 */
export function chainCsv(view) {
  const columns = columnGroups(view).flat();
  const months = [...(view.fitted?.slices ?? []), ...view.months];
  const forwards = new Map(months.map(({ expiry_date, forward }) => [expiry_date, forward]));
  const names = [...(view.board ? ["symbol"] : []), "expiry_date", "option_type", "strike"];
  const header = ["valuation_date", ...names, "forward", ...columns.map((each) => each.heading)];
  const lines = view.quotes.map((quote) => [
    view.day,
    ...names.map((name) => quote[name]),
    forwards.get(quote.expiry_date),
    ...columns.map((column) => valueIn(quote, column)),
    quote.left_out,
  ]);
  return [[...header, "left_out"], ...lines].map((cells) => `${cells.join(",")}\r\n`).join("");
}
