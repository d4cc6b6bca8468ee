// The board: a listed product's months and strikes, priced on a market.

import { post, remembered } from "../common/api.js";
import { columnsOf, distinct, recordsOf } from "../common/columns.js";
import { contractTerms, futuresOf, listedProducts } from "../common/listed.js";
import { editedMarket, settlementsIn } from "../desk/edits.js";
import { contentOf } from "../state/store.js";

// With no quotes to go by, a month has about this many strikes on each side of the money.
const STRIKES_EACH_WAY = 12;
const STRIKES_IN_A_DEVIATION = 4;
const ROUND_STEPS = [1, 2.5, 5, 10];

// The option products that a market has vols for, with each commodity's main one first.
export async function productsIn(market) {
  const listed = await listedProducts();
  const symbols = (market.vols ?? []).map(({ symbol }) => symbol.toUpperCase());
  const contracts = await contractTerms(symbols);
  const codes = [...symbols, ...contracts.map(({ product }) => product)];
  const products = [...listed.values()].filter(({ code }) => codes.includes(code));
  const isMain = ({ code, commodity }) => listed.get(commodity).option === code;
  const ordered = [...products.filter(isMain), ...products.filter((each) => !isMain(each))];
  return Object.fromEntries(ordered.map(({ code, name }) => [code, `${code}: ${name}`]));
}

/**
 * A product's own part of a market, and its months with their smiles.
 * @param {OpenedMarket} opened
 */
export const productMonths = remembered(async (opened, edits, code, vol_model) => {
  const edited = await editedMarket(opened, edits);
  const { market } = await post("v1/market/select", { market: edited.market, symbol: code });
  const smiles = await post("v1/market/smiles", { market, vol_model });
  const terms = await contractTerms(smiles.symbol);
  const known = /** @type {any[]} */ (recordsOf(market.futures));
  const prices = new Map(known.map(({ symbol, price }) => [symbol, price]));
  const months = recordsOf(smiles).flatMap((smile) => {
    const contract = terms.find(({ symbol }) => symbol === smile.symbol);
    if (contract?.product !== code || smile.forward === null) return [];
    const priced = futuresOf(contract).filter((symbol) => prices.has(symbol));
    const futures = priced.map((symbol) => ({ symbol, price: prices.get(symbol) }));
    return { ...smile, expiry_date: contract.expiry_date, tick: contract.tick, futures };
  });
  months.sort((one, other) => one.expiry - other.expiry);
  return { market, months, warnings: edited.warnings };
});

function strikesAround({ forward, atm, expiry, tick }) {
  const wanted = Math.max((atm * Math.sqrt(expiry)) / STRIKES_IN_A_DEVIATION, tick);
  const power = 10 ** Math.floor(Math.log10(wanted));
  const step = power * ROUND_STEPS.find((multiple) => multiple * power >= wanted);
  const lowest = Math.round(forward / step) - STRIKES_EACH_WAY;
  const strikeAt = (_, place) => Number(((lowest + place) * step).toPrecision(12));
  return Array.from({ length: 2 * STRIKES_EACH_WAY + 1 }, strikeAt);
}

/**
 * The rows of a board that has no file: each month's settlements, or else round strikes.
 * @param {OpenedMarket} opened
 * @returns {Promise<Quote[]>}
 */
export async function quotesOfMarket(opened, edits, code) {
  const { months } = await productMonths(opened, edits, code, "normal");
  // A mark takes its contract's settlements out of the edited market.
  const settlements = opened ? settlementsIn(contentOf(opened).market) : [];
  return months.flatMap((month) => {
    const { symbol, expiry_date } = month;
    const settled = settlements.filter((each) => each.symbol === symbol);
    const prices = settled.map(({ option_type, strike, price }) => ({
      option_type,
      strike,
      price,
    }));
    const strikes = settled.length ? [] : strikesAround(month);
    // `priceQuotes` adds the puts.
    const unquoted = strikes.map((strike) => ({ option_type: "call", strike }));
    return [...prices, ...unquoted].map((quote) => ({ ...quote, expiry_date }));
  });
}

/**
 * A board prices both the call and the put of each strike, though a file may quote only one.
 * @param {Quote[]} quotes
 */
function withBothTypes(quotes) {
  const nameOf = ({ expiry_date, strike, option_type }) =>
    [expiry_date, strike, option_type].join();
  const quoted = new Set(quotes.map(nameOf));
  const opposites = quotes.map(({ expiry_date, strike, option_type }) => {
    return { expiry_date, strike, option_type: option_type === "call" ? "put" : "call" };
  });
  return [...quotes, ...opposites.filter((each) => !quoted.has(nameOf(each)))];
}

/**
 * The quotes of the board's months take the market's prices and greeks. Any others keep the fit's.
 * @param {Board} board
 * @param {Quote[]} quotes
 */
export async function priceQuotes({ market, months }, quotes, { vols, dynamics }, signal) {
  const symbolOn = new Map(months.map(({ expiry_date, symbol }) => [expiry_date, symbol]));
  const listed = withBothTypes(quotes.filter(({ expiry_date }) => symbolOn.has(expiry_date)));
  const options = listed.map(({ expiry_date, option_type, strike }) => {
    return { symbol: symbolOn.get(expiry_date), option_type, strike };
  });
  const [vol, vega] = [`${vols}_vol`, `${vols}_vega`];
  const fields = distinct(["price", "delta", "gamma", "theta", "normal_vol", vol, vega]);
  const request = { market, options: columnsOf(options), dynamics, fields };
  const reply = await post("v1/market/price", request, signal);
  const priced = listed.map((quote, row) => ({
    ...quote,
    symbol: options[row].symbol,
    theo: reply.price[row],
    theo_vol: reply[vol][row],
    normal_vol: reply.normal_vol[row],
    delta: reply.delta[row],
    gamma: reply.gamma[row],
    vega: reply[vega][row],
    theta: reply.theta[row],
  }));
  // With a moving smile, the fit's vega has other units than the board's.
  const unlisted = quotes
    .filter(({ expiry_date }) => !symbolOn.has(expiry_date))
    .map((quote) => (dynamics === "model" ? { ...quote, vega: null } : quote));
  const warnings = [...reply.warnings, ...reply.errors.map(({ message }) => message)];
  return { quotes: /** @type {Quote[]} */ ([...priced, ...unlisted]), warnings, request };
}

// One month's vols at the strikes, each from the option that is out of the money.
export async function smileAt(strike, market, { symbol, forward }, vols, signal) {
  const option_type = strike.map((each) => (each < forward ? "put" : "call"));
  /** @type {any} */
  const field = `${vols}_vol`;
  const request = { market, options: { symbol, option_type, strike }, fields: [field] };
  const reply = await post("v1/market/price", request, signal);
  return reply[field];
}
