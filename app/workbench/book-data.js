// The calls that value a book and margin it.
//
// A "holding" is a position with what the service says of it: { position, terms, values, futures }.

import { Refusal, post } from "./api.js";
import { readPositions } from "./book-files.js";
import { dayOf, futureRecords, marketOf } from "./book-market.js";
import { columnsOf, distinct, recordsOf } from "./columns.js";
import { FieldError } from "./forms.js";
import { contractTerms, futuresOf, listedProducts } from "./listed.js";
import { optionalNumber, readNumber } from "./typing.js";

// The form's choices. The Chain view reads them too, so that both views give one margin.
export function readSettings(form) {
  const priceRange = optionalNumber(form, "price_range");
  if (priceRange !== undefined && !form.price_range.value.includes("%")) {
    const advice = "Enter a percentage, such as 10%. Ranges in price units go by commodity, below.";
    throw new FieldError(form.price_range, advice);
  }
  const volRange = optionalNumber(form, "vol_range_relative");
  return { dynamics: form.dynamics.value, priceRange, volRange };
}

async function readSource(source, market) {
  try {
    const reply = await readPositions(source, dayOf(market));
    return { ...reply, name: source.name, isTyped: Boolean(source.query.typed) };
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    const faults = error.faults.map(({ message }) => ({ message: `${source.name}: ${message}` }));
    throw new Refusal(error.status, { detail: faults[0].message, faults });
  }
}

// The book's `market`, its `positions` from every source, and the `readings` of those sources.
export async function assemble(book) {
  const market = marketOf(book);
  const sources = [...(book.files ?? [])];
  if (book.typed) sources.push({ name: "typed", bytes: book.typed, query: { typed: true } });
  const readings = await Promise.all(sources.map((source) => readSource(source, market)));
  const read = readings.flatMap(({ name, isTyped, positions }) => {
    const records = recordsOf(positions);
    // Two files may both have a "line 2".
    const named = (record) => ({ ...record, id: `${name}: ${record.id}` });
    return isTyped || book.files.length > 1 ? records.map(named) : records;
  });
  return { market, readings, positions: [...read, ...(book.trades ?? [])] };
}

// The market's futures by symbol, each with its price, its terms and the book's greeks on it.
function futuresBySymbol(market, terms, value) {
  const greeks = new Map(recordsOf(value.futures).map((row) => [row.symbol, row]));
  const entries = futureRecords(market).map(({ symbol, price }) => {
    const contract = terms.get(symbol);
    return [contract.symbol, { ...contract, ...greeks.get(contract.symbol), price }];
  });
  return new Map(entries);
}

// The commodities that are held, each with its holdings and its held futures by month.
function heldCommodities(value, holdings) {
  const commodities = recordsOf(value.commodities).map((greeks) => {
    const isOfCommodity = (future) => future.product === greeks.name;
    const own = holdings.filter(({ futures }) => futures.some(isOfCommodity));
    const futures = distinct(own.flatMap((holding) => holding.futures)).filter(isOfCommodity);
    futures.sort((one, other) => one.month.localeCompare(other.month));
    return { ...greeks, holdings: own, futures };
  });
  return commodities.filter(({ holdings: own }) => own.length);
}

export async function valueBook(market, positions, { dynamics }, signal) {
  const request = { market, positions: columnsOf(positions), dynamics };
  const value = await post("v1/book/value", request, signal);
  const symbols = [...positions, ...futureRecords(market)].map(({ symbol }) => symbol);
  const [terms, products] = await Promise.all([
    contractTerms(symbols, dayOf(market)),
    listedProducts(),
  ]);
  const futures = futuresBySymbol(market, terms, value);
  const holdings = recordsOf(value.positions).map((values, row) => {
    const position = positions[row];
    const contract = terms.get(position.symbol);
    // An average's earlier future may have expired, and left the market.
    const legs = futuresOf(contract).flatMap((symbol) => futures.get(symbol) ?? []);
    return { position, terms: contract, values, futures: legs };
  });
  const commodities = heldCommodities(value, holdings);
  const heldProducts = distinct(holdings.map((holding) => holding.terms.product));
  const spreadProducts = heldProducts.filter(
    (code) => products.get(code).kind === "calendar_spread",
  );
  const scanNames = distinct(heldProducts.map((code) => products.get(code).margined_as));
  const held = { holdings, commodities, spreadProducts, scanNames };
  return { request, value, terms, products, futures, ...held };
}

// A range with a percent sign is a share of the price, and any other is in price units.
// What is left out has the service's default.
function scanOf(typedRange, { priceRange, volRange }, isSpread) {
  const scan = { vol_range_relative: volRange };
  if (!typedRange) return isSpread ? scan : { ...scan, price_range_relative: priceRange };
  const name = typedRange.includes("%") ? "price_range_relative" : "price_range";
  return { ...scan, [name]: readNumber(typedRange) };
}

// The reply of `book/margin` with its `request`; or { refused }, since a book's value stands without
// its margin. A spread option product is scanned apart once it has a range of its own.
export async function marginBook(valued, settings, ranges = {}, signal = undefined) {
  const { scanNames, spreadProducts } = valued;
  const names = distinct([...scanNames, ...spreadProducts.filter((code) => ranges[code])]);
  const commodities = names.map((name) => {
    return { name, scan: scanOf(ranges[name], settings, spreadProducts.includes(name)) };
  });
  const request = { ...valued.request, commodities };
  try {
    return { ...(await post("v1/book/margin", request, signal)), request };
  } catch (error) {
    if (error instanceof Refusal) return { refused: error, warnings: [], request };
    throw error;
  }
}
