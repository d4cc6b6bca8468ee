// The usual table of a chain, calls left and puts right; and the same as CSV.

import { cell, figure, fixed, heading, table } from "./elements.js";

const NOT_BY_QUOTE = ["excluded", "errors", "warnings", "warning_details"];

// Decimal places that show `digits` digits of the largest value.
function placesFor(values, digits) {
  const largest = values.reduce((most, each) => Math.max(most, Math.abs(each ?? 0)), 0);
  return Math.min(Math.max(digits - 1 - Math.floor(Math.log10(largest || 1)), 0), 8);
}

// Prices, vols and greeks: three groups, from the strike outwards.
function columnsOf({ chain: { quotes }, analysis, kind, shown }) {
  const sized = (title, values, digits, factor = 1) => {
    const places =
      values &&
      placesFor(
        shown.map((row) => values[row] * factor),
        digits,
      );
    return (
      values && {
        title,
        text: (row) => fixed(values[row] === null ? null : values[row] * factor, places),
      }
    );
  };
  const places = analysis.tick
    ? Math.min(Math.max(Math.ceil(-Math.log10(analysis.tick) - 1e-9), 2), 6)
    : 4;
  const price = (title, values) =>
    values && { title, text: (row) => fixed(values[row], places), isPrice: true };
  const [factor, fitted] = [kind === "black" ? 100 : 1, analysis[`fitted_${kind}_vol`]];
  const volPlaces = placesFor(
    shown.map((row) => fitted[row] * factor),
    4,
  );
  const vol = (title, values) =>
    values && {
      title,
      text: (row) => fixed(values[row] === null ? null : values[row] * factor, volPlaces),
    };
  return [
    [price("Bid", quotes.bid), price("Price", quotes.price), price("Ask", quotes.ask)],
    [
      vol("Bid vol", analysis[`${kind}_vol_bid`]),
      vol("Vol", analysis[`${kind}_vol`]),
      vol("Ask vol", analysis[`${kind}_vol_ask`]),
    ],
    [
      { title: "Delta", text: (row) => fixed(analysis.delta[row], 2) },
      sized("Gamma", analysis.gamma, 3),
      sized("Vega", analysis.vega, 3, 100),
      sized("Theta", analysis.theta, 2),
    ],
  ].map((group) => group.filter(Boolean));
}

export function chainTable(data) {
  const {
    chain: { quotes },
    shown,
    reasons,
    slice,
    kind,
    expiry,
  } = data;
  const groups = columnsOf(data);
  const [left, right] = [groups.toReversed().flat(), groups.flat()];
  const lines = new Map(shown.map((row) => [quotes.strike[row], {}]));
  for (const row of shown) lines.get(quotes.strike[row])[quotes.option_type[row]] ??= row;
  const side = (columns, row, isInTheMoney) =>
    columns.map(({ text, isPrice }) => {
      const made = cell(row === undefined ? "" : text(row), isInTheMoney ? "shaded" : "");
      if (
        isPrice &&
        !["in_the_money", "duplicate", undefined].includes(reasons.get(row)) &&
        text(row) !== "–"
      ) {
        made.classList.add("unused");
        made.title = `Left out of the fit: ${reasons.get(row).replaceAll("_", " ")}`;
      }
      return made;
    });
  const rows = [...lines]
    .sort(([one], [other]) => one - other)
    .map(([strike, { call, put }]) => [
      ...side(left, call, strike < slice.forward),
      heading(figure(strike, 8), { scope: "row" }),
      ...side(right, put, strike > slice.forward),
    ]);
  const [titles, colSpan] = [(columns) => columns.map(({ title }) => title), left.length];
  const units = kind === "black" ? "Black vols in %" : "Normal vols";
  return table(
    `${expiry}. ${units}; vega per 1 of normal vol; theta a day`,
    [
      [heading("Calls", { colSpan }), "", heading("Puts", { colSpan })],
      [...titles(left), "Strike", ...titles(right)],
    ],
    rows,
  );
}

// Every expiry. It holds only numbers, dates and the service's own words, so none can be a formula.
export function chainCsv({ chain: { quotes }, analysis, reasons }) {
  const byQuote = Object.entries(analysis).filter(
    ([name, column]) => Array.isArray(column) && !NOT_BY_QUOTE.includes(name),
  );
  const columns = [
    ...Object.entries(quotes),
    ...byQuote,
    ["left_out", quotes.strike.map((_, row) => reasons.get(row))],
  ];
  const rows = quotes.strike.map((_, row) => columns.map(([, column]) => column[row] ?? ""));
  return [columns.map(([name]) => name), ...rows].map((cells) => `${cells.join(",")}\r\n`).join("");
}
