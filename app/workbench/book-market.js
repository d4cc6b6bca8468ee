// The book's market: the one that was opened, with the user's typed changes on top.
//
// A change is { kind, symbol, date, value }, with only the fields that its kind takes.

import { columnsOf, recordsOf } from "./columns.js";

export const dayOf = (market) => market.valuation_time?.slice(0, 10);

/**
 * A saved market may give a column as a single value.
 * @returns {{ symbol: string, price: number | null }[]}
 */
export function futureRecords({ futures }) {
  if (!futures) return [];
  return recordsOf({ symbol: [futures.symbol].flat(), price: [futures.price].flat() });
}

const without = (symbol, entries = []) =>
  entries.filter((entry) => entry.symbol.toUpperCase() !== symbol);

export const withVol = (market, vol) => ({
  ...market,
  vols: [...without(vol.symbol, market.vols), vol],
});

function withPrice(market, { symbol, value }) {
  const futures = futureRecords(market);
  const row = futures.findIndex((future) => future.symbol.toUpperCase() === symbol);
  futures[row < 0 ? futures.length : row] = { symbol, price: value };
  return { ...market, futures: columnsOf(futures) };
}

function withFixing(market, { symbol, date, value }) {
  const fixing = { product: symbol, date, price: value };
  return { ...market, fixings: [...(market.fixings ?? []), fixing] };
}

function withFlatVol(name) {
  return (market, { symbol, value }) => withVol(market, { symbol, model: { name }, vol: value });
}

// The fields that each kind takes are the keys of its `examples`.
export const EDIT_KINDS = {
  price: {
    title: "Future’s price",
    examples: { symbol: "CLG27", value: "60.1" },
    apply: withPrice,
  },
  black: {
    title: "Black vol",
    examples: { symbol: "LO or LOG27", value: "35%" },
    apply: withFlatVol("black"),
  },
  normal: {
    title: "Normal vol",
    examples: { symbol: "WA or WAG27", value: "1.4" },
    apply: withFlatVol("bachelier"),
  },
  fixing: {
    title: "Fixing",
    examples: { symbol: "CL", date: "2027-01-04", value: "58.82" },
    apply: withFixing,
  },
  rate: {
    title: "Rate",
    examples: { value: "4%" },
    apply: (market, { value }) => ({ ...market, rates: undefined, rate: value }),
  },
  time: {
    title: "Valuation time",
    examples: { time: "2026-12-21T19:30:00Z" },
    apply: (market, { time }) => ({ ...market, valuation_time: time }),
  },
};

export function editText({ kind, symbol, date, time, value }) {
  const words = [symbol, date, time, value].filter((word) => word !== undefined);
  return `${EDIT_KINDS[kind].title}: ${words.join(" ")}`;
}

/**
 * Undefined if the book has neither a market nor a change.
 * @param {Partial<Book>} book
 */
export function marketOf({ market: opened, edits = [] }) {
  let market = opened?.market;
  for (const edit of edits) market = EDIT_KINDS[edit.kind].apply(market ?? {}, edit);
  return market;
}
