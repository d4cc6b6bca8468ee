// The market that a chain file makes, and how the book comes to share it.

import { post, remembered } from "../common/api.js";
import { columnsOf, distinct, recordsOf } from "../common/columns.js";
import { contractsExpiring, listedOption, listedProducts } from "../common/listed.js";
import { Obstacle, orRefusal } from "../common/obstacle.js";
import { dayOf, withEdit, withVols } from "../desk/edits.js";
import { fitIn, readMarket } from "../desk/files.js";
import { CHAIN_OPTIONS } from "../desk/options.js";
import { emptyBook, ownBook, replaceMarket } from "../state/desk.js";
import { contentOf, keepContent, newId } from "../state/store.js";
import { changeChosenProduct, chosenProductOf } from "./file.js";
import { analyse } from "./fit.js";

// A chain whose forward is so many times a future's usual price is not on that future.
const MOST_TIMES_USUAL_PRICE = 5;

const noBoard = (message) => new Obstacle("There is no board", [{ message }]);
// A contract's symbol ends in a month's letter and two digits.
const isOfProduct = (code) => (entry) => [entry.symbol, entry.symbol.slice(0, -3)].includes(code);

/** @param {UserFile} file */
function fingerprintOf({ contentId, options }) {
  const given = Object.entries(options).filter(([, text]) => text.trim());
  return JSON.stringify([contentId, given.sort()]);
}

/**
 * Whether the book's market was made from this very chain, read alike, so that the two can be one.
 * @param {Book} book
 * @param {Chain} chain
 */
export function isBooksMarket({ market, unread, lost }, { file, code }) {
  if (!market || unread.length || lost.length) return false;
  if (market.surfaces?.[code] === fingerprintOf(file)) return true;
  if (!market.source) return false;
  // A role and a product choose what is wanted of a file, and do not change how it is read.
  const readingOf = (each) => ({ ...each, options: { ...each.options, role: "", product: "" } });
  return fingerprintOf(readingOf(market.source)) === fingerprintOf(readingOf(file));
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

// Each contract's future at the chain's forward, unless `known` has a price for it.
function futuresUnder(contracts, slices, known) {
  const prices = new Map(known.map(({ symbol, price }) => [symbol, price]));
  for (const { legs, expiry_date } of contracts) {
    const { forward } = slices.find((slice) => slice.expiry_date === expiry_date);
    if (legs.length === 1 && !prices.has(legs[0])) prices.set(legs[0], forward);
  }
  if (!prices.size) throw noBoard("These quotes do not give their futures’ prices.");
  return columnsOf([...prices].map(([symbol, price]) => ({ symbol, price })));
}

// Fits the chain as its listed product. `base` is a market whose time, rates and futures to keep.
async function fitChain({ chain, slices }, base = undefined) {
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
  const ownTime = chain.valuation_time ?? `${valuation_date}T${timeOfDay}`;
  const { valuation_time = ownTime, rates, fixings } = base ?? {};
  // A market with no rate discounts nothing, but a fit with none would find one from parity.
  const rate = base ? (base.rate ?? (rates ? undefined : 0)) : terms.rate;
  const futures = futuresUnder(contracts, slices, recordsOf(base?.futures));
  const request = { valuation_time, rate, rates, fixings, futures, quotes: columnsOf(quotes) };
  const fit = fitIn(await post("v1/market/fit", request));
  if (!fit.market.vols?.length) throw noBoard(fit.warnings.join(" "));
  fit.notes.push("Futures that had no price are at the chain’s forwards.");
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

/**
 * The book's market, with one product on the chain's surface and the others as they were.
 * @param {OpenedMarket} opened
 * @returns {Promise<OpenedMarket>}
 */
async function withSurface(opened, fitted, chainsMarket) {
  const { code, file } = fitted.chain;
  const earlier = contentOf(opened);
  const isOther = (entry) => !isOfProduct(code)(entry);
  // Prices that were only an earlier chain's forwards give way to this one's.
  const futures = [earlier.market, contentOf(chainsMarket).market].map((each) => each.futures);
  const ranked = (opened.isFromChain ? futures : futures.toReversed()).flatMap(recordsOf);
  const bySymbol = new Map(ranked.map((future) => [future.symbol, future]));
  const base = { ...earlier.market, futures: columnsOf([...bySymbol.values()]) };
  const fit = await fitChain(fitted, base);
  // A product's basis is that of its old smile, and would be wrong on a new one.
  const { as_of, ...settled } = earlier.market.settlements ?? {};
  const kept = recordsOf(settled).filter(isOther);
  const settlements = kept.length ? { as_of, ...columnsOf(kept) } : undefined;
  const others = { ...base, vols: base.vols?.filter(isOther), settlements };
  const contentId = keepContent({
    market: withVols(others, fit.market.vols),
    products: columnsOf([
      ...recordsOf(earlier.products).filter(isOther),
      ...recordsOf(fit.products),
    ]),
    warnings: [...earlier.warnings, ...fit.warnings],
    notes: distinct([...(earlier.notes ?? []), ...fit.notes]),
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
  book.edits = chosenProductOf(file).edits.reduce(withEdit, book.edits);
  const isStillChosen = chain?.id === file.id && chain.options.product === file.options.product;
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
    throw new Obstacle("The book was not changed", [{ message }]);
  }
  const { code, valuation_date } = fitted.chain;
  const isOfSameDay = book.market && dayOf(contentOf(book.market).market) === valuation_date;
  const merges = isOfSameDay && !book.isSample && !replacesAll;
  const market = merges ? await withSurface(book.market, fitted, board.opened) : board.opened;
  const isOldVol = (edit) => edit.kind !== "price" && edit.symbol && isOfProduct(code)(edit);
  return (desk) => {
    if (file.isSample) desk.book = emptyBook(true);
    else ownBook(desk);
    if (merges) desk.book.market = market;
    else replaceMarket(desk.book, market);
    desk.book.edits = desk.book.edits.filter((edit) => !isOldVol(edit));
    moveEditsToBook(desk, file);
  };
}
