// A price that is clicked on the board goes into the book. The screen's `ticket` says what happened.

import { distinct, recordsOf } from "../common/columns.js";
import { dayText, figure } from "../common/elements.js";
import { Obstacle } from "../common/obstacle.js";
import { asObstacle } from "../common/panel.js";
import { dayOf, editedMarket, inTurn } from "../desk/edits.js";
import { requireWhole, termsOf, valueBook } from "../desk/valuation.js";
import { hasPositions } from "../state/desk.js";
import {
  MARKET_CHANGED,
  UNCHANGED,
  changeDesk,
  changeOnSameMarket,
  changeScreen,
  changed,
  currentState,
  newId,
} from "../state/store.js";
import { productsIn } from "./board.js";
import { chainTerms, loadChain, subjectOf } from "./load.js";
import { adoption } from "./markets.js";

const UNSTORED = "This browser could not store it, so it is in this tab alone, until a reload.";
const NO_CHANGE = () => {};

/**
 * A ticket belongs to the chain that is open, unless it names its own `subject`.
 * @param {Partial<Ticket> & { title: string }} [ticket]
 */
export function showTicket(ticket) {
  const subject = subjectOf(chainTerms(currentState()));
  changeScreen((screen) => (screen.ticket = ticket && { subject, ...ticket }));
}

/**
 * The board that was clicked, with all that has been typed on it since.
 * @param {ChainTerms} clicked
 */
async function boardNow(clicked) {
  const now = chainTerms(currentState());
  const isWhatWasClicked = (terms) => subjectOf(terms) === subjectOf(clicked);
  // The user may have opened another chain since, which does not undo the click.
  const terms = isWhatWasClicked(now) ? now : { ...clicked, book: now.book };
  if (!isWhatWasClicked(terms)) throw MARKET_CHANGED;
  const view = await loadChain({ ...terms, choices: clicked.choices });
  if (!view.board) throw new Obstacle(UNCHANGED, [{ message: view.warnings[0] }]);
  return view;
}

/** @param {(shown: ChainView) => Promise<Partial<Ticket>>} act */
function actOnBoard(act) {
  const clicked = chainTerms(currentState());
  inTurn(async () => {
    showTicket({ title: "Valuing the book…" });
    try {
      const shown = await boardNow(clicked);
      await requireWhole(currentState().desk.book);
      showTicket({ title: UNCHANGED, ...(await act(shown)) });
    } catch (error) {
      const lines = asObstacle(error).faults.map(({ message }) => message);
      showTicket({ title: UNCHANGED, lines });
    }
  });
}

/**
 * The book's figures before and after a trade, as [title, places, before, after].
 * @param {Valued} before
 * @param {Valued} after
 * @param {string[]} legs The futures that the trade is on.
 */
function changesOf(before, after, legs) {
  /** @param {(report: BookReport) => number | undefined} figureOf */
  const row = (title, places, figureOf) => [
    title,
    places,
    figureOf(before.report),
    figureOf(after.report),
  ];
  const futureIn = ({ value }, symbol) =>
    recordsOf(value.futures).find((future) => future.symbol === symbol);
  const futures = legs.map((symbol) => futureIn(after.report, symbol));
  const byCommodity = distinct(futures.map(({ commodity }) => commodity)).flatMap((name) => {
    const greeks = ({ totals }) => recordsOf(totals).find((each) => each.name === name);
    return [
      row(`${name} delta`, 2, (report) => greeks(report)?.delta ?? 0),
      row(`${name} gamma`, 3, (report) => greeks(report)?.gamma ?? 0),
    ];
  });
  // The legs of a calendar spread cancel in their commodity's delta, so each is shown too.
  const byLeg = (legs.length > 1 ? legs : []).map((symbol) =>
    row(`${symbol} delta`, 2, (report) => futureIn(report, symbol)?.delta ?? 0),
  );
  return [
    ...byCommodity,
    ...byLeg,
    row("Vega, 1%", 0, ({ value }) => value.relative_vega),
    row("Decay, a day", 0, ({ value }) => value.decay),
    row("Margin", 0, ({ margin }) => margin?.requirement),
  ];
}

/**
 * What the book does to take a trade: `keep` its market, `adopt` this one product into it, `replace`
 * it with the board's, or `ask` because it is of another `day`. Another day's market that came from
 * Chain goes with no question, once the book has no positions.
 * @param {Book} book
 * @param {ChainView} shown
 */
async function planFor(book, { board, file, day }) {
  if (board.isBooks) return { plan: "keep" };
  if (book.isSample || file.isSample) return { plan: "replace" };
  const { market } = await editedMarket(book.market, book.edits);
  if (!dayOf(market)) return { plan: "replace" };
  const isUnwanted = book.market?.isFromChain && !hasPositions(book);
  if (dayOf(market) !== day) return { plan: isUnwanted ? "replace" : "ask", day: dayOf(market) };
  return { plan: board.code in (await productsIn(market)) ? "keep" : "adopt" };
}

/**
 * A click may follow a typed change so closely that the board still had its earlier prices.
 * @param {Order} order
 * @param {ChainView} shown
 */
function requireSameTheo(order, { quotes }) {
  if (order.theo === undefined) return;
  const terms = ["expiry_date", "option_type", "strike", "theo"];
  if (quotes.some((quote) => terms.every((name) => quote[name] === order[name]))) return;
  const message = `The board has moved, and its price is no longer ${order.trade_price}.`;
  throw new Obstacle(UNCHANGED, [{ message }]);
}

/**
 * The trade is kept only if the book can be valued with it.
 * @param {Order} order
 * @param {ChainView} shown
 */
async function addTrade(order, shown, answer) {
  requireSameTheo(order, shown);
  const { desk } = currentState();
  const { plan, day } = answer ? { plan: answer, day: "" } : await planFor(desk.book, shown);
  if (plan === "ask") {
    const lines = [`This price is of ${shown.day}, and the book’s market of ${dayText(day)}.`];
    return { title: "Which day is the book on?", lines, undecided: order, subject: shown.subject };
  }
  const { expiry_date, theo, ...position } = order;
  const month = shown.months.find((each) => each.expiry_date === expiry_date);
  if (!month) return { lines: [`No ${shown.board.code} contract expires on ${expiry_date}.`] };
  const time = Date.now();
  const id = `from Chain at ${new Date(time).toLocaleTimeString("en-GB")}`;
  const trade = { key: newId(), time, id, symbol: month.symbol, ...position };
  const prepare =
    plan === "keep" ? NO_CHANGE : await adoption(desk.book, shown, plan === "replace");
  /** @param {Desk} desk */
  const add = ({ book }) => book.trades.push(trade);
  const [before, after] = await Promise.all([
    valueBook(termsOf(changed(desk, prepare))),
    valueBook(termsOf(changed(desk, prepare, add))),
  ]);
  const isStored = await changeOnSameMarket(shown.book, (kept) => {
    prepare(kept);
    add(kept);
  });

  const price = figure(after.report.value.positions.price.at(-1), 4);
  const lines = [
    !isStored && UNSTORED,
    plan !== "keep" && `The book’s market is now ${after.book.market.name}.`,
    `The book values it at ${price}, on ${dayOf(after.market)}.`,
    ...after.report.warnings.filter((text) => !before.report.warnings.includes(text)),
    after.marginFaults && `There is no margin: ${after.marginFaults[0].message}`,
  ];
  const legs = month.futures.map(({ symbol }) => symbol);
  const added = after.book.isSample ? "Added to the made-up book:" : "Added";
  const title = isStored ? added : "Not stored:";
  return { title, trade, lines: lines.filter(Boolean), changes: changesOf(before, after, legs) };
}

/** @param {Order} order */
export const trade = (order, answer = undefined) =>
  actOnBoard((shown) => addTrade(order, shown, answer));

export function useBoardInBook() {
  actOnBoard(async (shown) => {
    const title = "The book now follows this board";
    if (shown.board.isBooks) return { title };
    const { book } = currentState().desk;
    const { plan, day } = await planFor(book, shown);
    const question = `The book’s market is of ${day}. Replace it with this one, of ${shown.day}?`;
    if (plan === "ask" && !confirm(question)) return {};
    const adopt = await adoption(book, shown, ["replace", "ask"].includes(plan));
    const isStored = await changeOnSameMarket(shown.book, adopt);
    return { title, lines: isStored ? [] : [UNSTORED] };
  });
}

export async function removeTrade(trade) {
  const isStored = await changeDesk(({ book }) => {
    book.trades = book.trades.filter(({ key }) => key !== trade.key);
  });
  showTicket({ title: "Removed", trade, lines: isStored ? [] : [UNSTORED] });
}
