// The market that a chain file makes, and how the book comes to share it.

import { post, remembered } from "../common/api.js";
import { columnsOf, distinct, recordsOf } from "../common/columns.js";
import { contractsExpiring, listedOption, listedProducts } from "../common/listed.js";
import { Obstacle, orRefusal } from "../common/obstacle.js";
import { dayOf, settlementsIn, withEdit } from "../desk/edits.js";
import { fitIn, partsOf, readMarket, readingOptions } from "../desk/files.js";
import { CHAIN_OPTIONS } from "../desk/options.js";
import { emptyBook, ownBook, replaceMarket } from "../state/desk.js";
import { UNCHANGED, contentOf, keepContent, newId } from "../state/store.js";
import { changeChosenProduct, chosenProductOf } from "./file.js";
import { analyse } from "./fit.js";

// A chain whose forward is so many times a future's usual price is not on that future.
const MOST_TIMES_USUAL_PRICE = 5;

const noBoard = (message) => new Obstacle("There is no board", [{ message }]);
// A contract's symbol ends in a month's letter and two digits.
const isOfProduct = (code) => (entry) => [entry.symbol, entry.symbol.slice(0, -3)].includes(code);

const fingerprintOf = (file) => JSON.stringify([file.contentId, readingOptions(file)]);

/**
 * Whether the book's market was made from this very chain, read alike, so that the two can be one.
 * @param {Book} book
 * @param {Chain} chain
 */
export function isBooksMarket({ market, unread, lost }, { file, code }) {
  if (!market || unread.length || lost.length) return false;
  if (market.surfaces?.[code] === fingerprintOf(file)) return true;
  const { source } = market;
  if (!source) return false;
  const hasFile = partsOf(source).some(({ contentId }) => contentId === file.contentId);
  return hasFile && readingOptions(source) === readingOptions(file);
}

// The listed options that a file which names no product could be: most of its expiries are theirs,
// and its prices are of their size.
export async function likelyProducts({ slices }) {
  const products = await listedProducts();
  const dates = slices.map(({ expiry_date }) => expiry_date);
  const options = [...products.values()].filter(({ kind, commodity }) => {
    const mostPrice = MOST_TIMES_USUAL_PRICE * products.get(commodity).usual_price;
    return ["option", "weekly"].includes(kind) && !(Math.abs(slices[0].forward) > mostPrice);
  });
  const codes = options.map(({ code }) => code);
  const contracts = await contractsExpiring(codes, dates);
  const matches = (code) => contracts.filter(({ product }) => product === code).length;
  return options.filter(({ code }) => matches(code) > dates.length / 2);
}

// Each contract's future, at the chain's forward.
function futuresUnder(contracts, slices) {
  const prices = new Map();
  for (const { legs, expiry_date } of contracts) {
    const { forward } = slices.find((slice) => slice.expiry_date === expiry_date);
    if (legs.length === 1 && !prices.has(legs[0])) prices.set(legs[0], forward);
  }
  if (!prices.size) throw noBoard("These quotes do not give their futures’ prices.");
  return columnsOf([...prices].map(([symbol, price]) => ({ symbol, price })));
}

// Fits the chain as its listed product.
async function fitChain({ chain, slices }) {
  const { code, valuation_date, terms } = chain;
  const dates = slices.map(({ expiry_date }) => expiry_date);
  const contracts = await contractsExpiring([code], dates);
  if (!contracts.length) throw noBoard(`No ${code} contract expires on this chain’s dates.`);
  const symbolOn = new Map(contracts.map(({ expiry_date, symbol }) => [expiry_date, symbol]));
  const listed = recordsOf(chain.quotes).filter(({ expiry_date }) => symbolOn.has(expiry_date));
  const quotes = listed.map(({ expiry_date, forward, ...quote }) => ({
    ...quote,
    symbol: symbolOn.get(expiry_date),
  }));

  // A settlement is taken to be at the hour at which the options expire.
  const [, timeOfDay] = contracts[0].expiry_time.split("T");
  const valuation_time = chain.valuation_time ?? `${valuation_date}T${timeOfDay}`;
  const futures = futuresUnder(contracts, slices);
  const request = { valuation_time, rate: terms.rate, futures, quotes: columnsOf(quotes) };
  const fit = fitIn(await post("v1/market/fit", request));
  if (!fit.market.vols?.length) throw noBoard(fit.warnings.join(" "));
  fit.notes.push(`The futures that came with ${code} are its chain’s forwards.`);
  fit.forwards = futures.symbol;
  const unmatched = distinct(chain.quotes.expiry_date).filter((date) => !symbolOn.has(date));
  if (unmatched.length) {
    fit.warnings.push(`These expiries are not fitted as ${code}: ${unmatched.join(", ")}.`);
  }
  return fit;
}

// A settlement file gives all its futures and products, unless options were typed for this one.
/** @param {Chain} chain */
async function settlementMarket({ file, code, named, terms }) {
  const hasOwnForward = (terms.forward ?? terms.spot) !== undefined;
  if (hasOwnForward || (await listedOption(named)) !== code) return undefined;
  const { product, ...options } = file.options;
  if (Object.keys(options).some((name) => !(name in CHAIN_OPTIONS.file))) options.products = code;
  const market = await orRefusal(readMarket({ ...file, options: { ...options, role: "market" } }));
  const hasProduct = !market.refused && contentOf(market).market.vols?.some(isOfProduct(code));
  return hasProduct ? market : undefined;
}

/** @type {(file: UserFile, dynamics: string) => Promise<OpenedMarket>} */
export const marketFromChain = remembered(async (file, dynamics) => {
  const fitted = await analyse(file, dynamics);
  const { code } = fitted.chain;
  const market = (await settlementMarket(fitted.chain)) ?? {
    name: `${code} from ${file.name}`,
    opened: file.opened,
    contentId: keepContent(await fitChain(fitted)),
  };
  return /** @type {OpenedMarket} */ ({
    id: newId(),
    ...market,
    isFromChain: true,
    surfaces: { [code]: fingerprintOf(file) },
  });
});

const settlementTime = (market) => market.settlements?.as_of ?? market.valuation_time;

// One product's settlements, for the market that takes its smiles. They are priced again at that
// market's rates, so that a position is still worth its settlement there.
async function settlementsFor(market, theirs, code) {
  const settled = settlementsIn(theirs).filter(isOfProduct(code));
  const isOfSameTime = Date.parse(settlementTime(theirs)) === Date.parse(settlementTime(market));
  if (!settled.length || !isOfSameTime) return [];
  const { symbol, option_type, strike } = columnsOf(settled);
  const { price } = await post("v1/market/price", {
    market: { ...theirs, rate: market.rate, rates: market.rates },
    options: { symbol, option_type, strike },
    fields: ["price"],
  });
  return settled.map((each, row) => ({ ...each, fitted_price: price[row] }));
}

/** @param {MarketFit} fit */
function futuresIn({ market, forwards = [] }) {
  const futures = /** @type {any[]} */ (recordsOf(market.futures));
  return futures.map((each) => ({ ...each, isForward: forwards.includes(each.symbol) }));
}

/**
 * A market keeps its own futures' prices, but for those that were only an earlier chain's forwards.
 * @param {MarketFit} earlier
 * @param {MarketFit} later
 */
function futuresOfBoth(earlier, later) {
  const bySymbol = new Map(futuresIn(earlier).map((future) => [future.symbol, future]));
  for (const future of futuresIn(later)) {
    const old = bySymbol.get(future.symbol);
    const givesWay = !old || old.isForward || old.price === null;
    if (givesWay) bySymbol.set(future.symbol, future);
  }
  const { symbol, price, isForward } = columnsOf([...bySymbol.values()]);
  return { futures: { symbol, price }, forwards: symbol.filter((_, row) => isForward[row]) };
}

/**
 * The book's market, with one product on the chain's surface and the others as they were.
 * @param {OpenedMarket} opened
 * @param {OpenedMarket} chainsMarket
 * @param {Chain} chain
 * @returns {Promise<OpenedMarket>}
 */
async function withSurface(opened, chainsMarket, { code, file }) {
  const [earlier, fit] = [opened, chainsMarket].map(contentOf);
  const isOther = (entry) => !isOfProduct(code)(entry);
  const exchanged = (old, taken) => [...old.filter(isOther), ...taken.filter(isOfProduct(code))];
  const { futures, forwards } = futuresOfBoth(earlier, fit);
  const taken = await settlementsFor(earlier.market, fit.market, code);
  const settled = exchanged(settlementsIn(earlier.market), taken);
  const as_of = settlementTime(earlier.market);
  const contentId = keepContent({
    market: {
      ...earlier.market,
      futures,
      vols: exchanged(earlier.market.vols ?? [], fit.market.vols),
      settlements: settled.length ? { as_of, ...columnsOf(settled) } : undefined,
    },
    products: columnsOf(exchanged(recordsOf(earlier.products), recordsOf(fit.products))),
    warnings: distinct([...earlier.warnings, ...fit.warnings]),
    notes: earlier.notes,
    forwards,
  });
  const name = `${opened.name.replace(/, with \w+ from .*/, "")}, with ${code} from ${file.name}`;
  const surfaces = { ...opened.surfaces, [code]: fingerprintOf(file) };
  return { ...opened, id: newId(), name, contentId, surfaces, source: undefined };
}

/**
 * Gives the book what was typed on a file's own board.
 * @param {Desk} desk
 * @param {ChainFile} file
 */
export function moveEditsToBook({ book, chain }, file) {
  const isStillChosen = chain?.id === file.id && chain.options.product === file.options.product;
  book.edits = chosenProductOf(isStillChosen ? chain : file).edits.reduce(withEdit, book.edits);
  if (isStillChosen) changeChosenProduct(chain, (own) => (own.edits = []));
}

/**
 * Gives the change of the desk that puts the book on a board's market, with what was typed on the
 * board. A market of the same day takes the one product, and any other is replaced.
 * @param {Book} book
 * @param {ChainView} shown
 * @returns {Promise<(desk: Desk) => void>}
 */
export async function adoption(book, { file, fitted, board }, replacesAll = false) {
  if (file.isSample && !book.isSample) {
    const message = "This chain is made up, so it stays out of your own book.";
    throw new Obstacle(UNCHANGED, [{ message }]);
  }
  const { code, valuation_date } = fitted.chain;
  const isOfSameDay = book.market && dayOf(contentOf(book.market).market) === valuation_date;
  const merges = isOfSameDay && !book.isSample && !replacesAll;
  const market = merges ? await withSurface(book.market, board.opened, fitted.chain) : board.opened;
  const isOldVol = (edit) => Boolean(edit.symbol) && isOfProduct(code)(edit);
  return (desk) => {
    if (file.isSample) desk.book = emptyBook(true);
    else ownBook(desk);
    replaceMarket(desk.book, market, merges ? isOldVol : undefined);
    moveEditsToBook(desk, file);
  };
}
