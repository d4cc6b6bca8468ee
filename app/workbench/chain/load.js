// All that Chain shows, in two layers. A file has fits of its own quotes. A listed product has a
// board, which is on the book's market if that was made from the same file, or if there is no file.

import { evenlySpaced, extent } from "../common/charts.js";
import { distinct } from "../common/columns.js";
import { readInputs } from "../common/inputs.js";
import { Obstacle, needsOtherInput } from "../common/obstacle.js";
import { dayOf } from "../desk/edits.js";
import { marketOfBook } from "../desk/valuation.js";
import { emptyBook, marketTerms } from "../state/desk.js";
import { contentOf } from "../state/store.js";
import { priceQuotes, productMonths, productsIn, quotesOfMarket, smileAt } from "./board.js";
import { asRead, chosenProductOf, shownFile } from "./file.js";
import { MODEL_OF_VOLS, analyse, fitExpiry, fittedMonths, fittedQuotes, postOnce } from "./fit.js";
import { isBooksMarket, likelyProducts, marketFromChain } from "./markets.js";

// A strike counts as traded within so many deviations of the money, which is a delta of about 0.015.
const TRADED_DEVIATIONS = 2.2;
// With fewer traded strikes than this, all the strikes are shown.
const LEAST_TRADED_STRIKES = 5;
const SMILE_POINTS = 301;

/** @type {Inputs} */
export const DISPLAY_INPUTS = {
  vols: { label: "Vols and greeks", choices: { normal: "Normal", black: "Black" } },
  axis: { label: "Against", choices: { strike: "Strike", delta: "Delta" } },
  all_strikes: { label: "Show all strikes", isSwitch: true },
  smile_greeks: { label: "Let the smile move in the greeks", isSwitch: true },
};
/** @type {Inputs} The models to fit beside the spline. */
export const SMILE_INPUTS = {
  sabr: { label: "SABR, beta 0", isSwitch: true, value: "true" },
  nsvh: { label: "NSVh", isSwitch: true },
  additive: { label: "Additive", isSwitch: true },
  arcsinh: { label: "Arcsinh", isSwitch: true },
};

/**
 * What the view depends on. The book's positions are left out, so that a trade draws nothing again.
 * @param {State} state
 * @returns {ChainTerms}
 */
export function chainTerms(state) {
  const typed = state.screen.inputs.chain;
  const choices = readInputs({ ...DISPLAY_INPUTS, ...SMILE_INPUTS }, typed);
  return {
    file: shownFile(state),
    book: { ...emptyBook(false), ...marketTerms(state.desk.book) },
    choices: { ...choices, expiry: typed.expiry, listed: typed.listed },
  };
}

/**
 * Which quotes are shown, whatever has been typed over them.
 * @param {ChainTerms} terms
 */
export function subjectOf({ file, book, choices }) {
  const ofBook = [book.isSample, book.market?.contentId, book.unread.length, choices.listed];
  return JSON.stringify(file ? [file.id, file.options.product] : ofBook);
}

const expiriesOf = (months) => months.map(({ expiry_date }) => expiry_date);

function withoutBoard(source, reason) {
  return { ...source, warnings: [`There is no board. ${reason}`, ...source.warnings] };
}

/** @returns {Promise<Board>} */
async function boardOn(opened, edits, code, isBooks, { vols }) {
  const product = await productMonths(opened, edits, code, vols);
  if (!product.months.length) {
    throw new Obstacle("There is no board", [{ message: `The market has no live ${code} smile.` }]);
  }
  return { ...product, opened, edits, code, isBooks };
}

/** @param {Book} stored */
async function fromBook(stored, chosen) {
  const { book, market } = await marketOfBook(stored);
  const products = await productsIn(market);
  const code = Object.hasOwn(products, chosen.listed) ? chosen.listed : Object.keys(products)[0];
  if (!code) {
    const message = "The book’s market has no vols. Drop a chain file, or type a vol in Book.";
    throw new Obstacle("There is no board", [{ message }]);
  }
  const board = await boardOn(book.market, book.edits, code, true, chosen);
  const quotes = await quotesOfMarket(book.market, book.edits, code);
  const { months } = board;
  const expiries = expiriesOf(months);
  return { board, products, quotes, months, expiries, day: dayOf(market), warnings: [] };
}

/** @param {ChainFile} file */
async function boardOfFile(file, book, { chain }, chosen) {
  if (isBooksMarket(book, chain)) return boardOn(book.market, book.edits, chain.code, true, chosen);
  const opened = await marketFromChain(chain.file, chosen.dynamics);
  return boardOn(opened, chosenProductOf(file).edits, chain.code, false, chosen);
}

/** @param {ChainFile} file */
async function fromFile(file, book, chosen) {
  const fitted = await analyse(asRead(file), chosen.dynamics);
  const { chain, analysis } = fitted;
  const plain = {
    file,
    fitted,
    products: chain.products,
    quotes: fittedQuotes(fitted, chosen),
    months: fittedMonths(fitted, chosen.vols),
    expiries: expiriesOf(fitted.slices),
    day: chain.valuation_date,
    warnings: [...chain.warnings, ...analysis.warnings],
  };
  if (!chain.code) return { ...plain, likely: chain.named ? [] : await likelyProducts(fitted) };
  try {
    const board = await boardOfFile(file, book, fitted, chosen);
    const isQuoted = ({ expiry_date }) => chain.quotes.expiry_date.includes(expiry_date);
    const months = board.months.filter(isQuoted);
    const expiries = distinct([...plain.expiries, ...expiriesOf(months)]).sort();
    const expiry = expiries.includes(chosen.expiry) ? chosen.expiry : expiries[0];
    if (!expiriesOf(months).includes(expiry)) {
      return withoutBoard({ ...plain, expiries }, `No ${chain.code} smile expires on ${expiry}.`);
    }
    const ofFit = board.opened.source ? [] : contentOf(board.opened).warnings;
    const warnings = [...plain.warnings, ...ofFit];
    return { ...plain, board, months, expiries, day: dayOf(board.market), warnings };
  } catch (error) {
    if (!needsOtherInput(error)) throw error;
    return withoutBoard(plain, error.message);
  }
}

// The range of strikes that is worth looking at. Far ones that all cost one tick are not.
function tradedRange(quotes, { forward, expiry }, showsAll) {
  const isTraded = ({ strike, normal_vol }) =>
    Math.abs(strike - forward) < TRADED_DEVIATIONS * normal_vol * Math.sqrt(expiry);
  const traded = distinct(quotes.filter(isTraded).map(({ strike }) => strike));
  const isEnough = !showsAll && traded.length >= LEAST_TRADED_STRIKES;
  return extent(isEnough ? traded : quotes.map(({ strike }) => strike));
}

// Where strikes stand on the charts' horizontal axis: at themselves, or at a call's undiscounted
// delta at their vols, which is null where there is no vol.
async function placesOnAxis(strike, vol, { forward, expiry }, { axis, vols }) {
  if (axis === "strike") return strike;
  const calls = { forward, expiry, strike, vol, model: MODEL_OF_VOLS[vols] };
  const reply = await postOnce("v1/greeks", { ...calls, option_type: "call" });
  return reply.delta;
}

// The board's smile, and the one that it had before anything was typed.
async function boardSmiles({ market, opened, edits, code }, month, strikes, { vols }, signal) {
  const now = await smileAt(strikes, market, month, vols, signal);
  if (!opened || !edits.length) return { now };
  const untouched = await productMonths(opened, [], code, vols);
  const earlier = untouched.months.find(({ symbol }) => symbol === month.symbol);
  return {
    now,
    before: earlier && (await smileAt(strikes, untouched.market, earlier, vols, signal)),
  };
}

/**
 * @param {ChainTerms} terms
 * @returns {Promise<ChainView>}
 */
export async function loadChain(terms, signal = undefined) {
  const { file, book, choices } = terms;
  /** @type {any} */
  const chosen = { ...choices, dynamics: choices.smile_greeks ? "model" : choices.vols };
  /** @type {any} */
  const source = file ? await fromFile(file, book, chosen) : await fromBook(book, chosen);
  const { board, fitted, months } = source;
  const priced = board && (await priceQuotes(board, source.quotes, chosen, signal));
  const { quotes } = priced ?? source;
  const month = months.find(({ expiry_date }) => expiry_date === chosen.expiry) ?? months[0];
  const ofMonth = quotes.filter(({ expiry_date }) => expiry_date === month.expiry_date);
  const [low, high] = tradedRange(ofMonth, month, chosen.all_strikes);
  const shown = ofMonth.filter(({ strike }) => strike >= low && strike <= high);

  const strikes = evenlySpaced(low, high, SMILE_POINTS);
  const [fits, smiles] = await Promise.all([
    fitted && fitExpiry(fitted, month.expiry_date, strikes, chosen),
    board && boardSmiles(board, month, strikes, chosen, signal),
  ]);
  const column = (name) => shown.map((quote) => quote[name]);
  const [curvePlaces, places] = await Promise.all([
    placesOnAxis(strikes, smiles?.now ?? fits.splineVols, month, chosen),
    placesOnAxis(column("strike"), column("theo_vol"), month, chosen),
  ]);
  return {
    ...source,
    subject: subjectOf(terms),
    chosen,
    book,
    quotes,
    month,
    shown: shown.map((quote, row) => ({ ...quote, place: places[row] })),
    strikeRange: [low, high],
    curvePlaces,
    fits,
    smiles,
    boardRequest: priced?.request,
    warnings: [...source.warnings, ...(board?.warnings ?? []), ...(priced?.warnings ?? [])],
  };
}
