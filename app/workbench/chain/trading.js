// A price that is clicked on the board goes into the book. The screen's `ticket` says what happened.

import { distinct, recordsOf } from "../common/columns.js";
import { dayText, figure } from "../common/elements.js";
import { Obstacle } from "../common/obstacle.js";
import { asObstacle } from "../common/panel.js";
import { dayOf, editedMarket } from "../desk/edits.js";
import { requireWhole, termsOf, valueBook } from "../desk/valuation.js";
import { hasPositions } from "../state/desk.js";
import { changeDesk, changeScreen, changed, currentState, newId } from "../state/store.js";
import { productsIn } from "./board.js";
import { chainTerms, loadChain, subjectOf } from "./load.js";
import { adoption } from "./markets.js";

const UNCHANGED = "The book was not changed";
const UNSTORED = "This browser could not store it, so it is in this tab alone, until a reload.";
const NO_CHANGE = () => {};
// Clicks are taken in turn, so that each is measured against the book that the last one left.
let latestAction = Promise.resolve();

/** @param {Ticket | undefined} ticket */
export const showTicket = (ticket) => changeScreen((screen) => (screen.ticket = ticket));

/** @param {(shown: ChainView) => Promise<Partial<Ticket>>} act */
function inTurn(act) {
  const terms = chainTerms(currentState());
  const subject = subjectOf(terms);
  latestAction = latestAction.then(async () => {
    showTicket({ subject, title: "Valuing the book…" });
    try {
      // An earlier click may have changed the book, but the chain is the one that was clicked.
      const { book } = chainTerms(currentState());
      const shown = await loadChain({ ...terms, book });
      if (!shown.board) throw new Obstacle(UNCHANGED, [{ message: shown.warnings[0] }]);
      await requireWhole(currentState().desk.book);
      showTicket({ subject, title: UNCHANGED, ...(await act(shown)) });
    } catch (error) {
      const lines = asObstacle(error).faults.map(({ message }) => message);
      showTicket({ subject, title: UNCHANGED, lines });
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
 * Whether the book must `adopt` the board's market to take a trade, can `keep` its own, or must
 * `ask` because its own is of another `day`. A market that only came with a trade is nobody's
 * choice, and goes once the book has no positions.
 * @param {Book} book
 * @param {ChainView} shown
 */
async function planFor(book, { board, file, day }) {
  if (board.isBooks) return { plan: "keep" };
  const isUnwanted = book.market?.isFromChain && !hasPositions(book);
  if (book.isSample || file.isSample || isUnwanted) return { plan: "replace" };
  const { market } = await editedMarket(book.market, book.edits);
  if (!dayOf(market)) return { plan: "replace" };
  if (dayOf(market) !== day) return { plan: "ask", day: dayOf(market) };
  return { plan: board.code in (await productsIn(market)) ? "keep" : "adopt" };
}

/**
 * The trade is kept only if the book can be valued with it.
 * @param {Order} order
 * @param {ChainView} shown
 */
async function addTrade(order, shown, answer) {
  const { desk } = currentState();
  const { plan, day } = answer ? { plan: answer, day: "" } : await planFor(desk.book, shown);
  if (plan === "ask") {
    const lines = [`This price is of ${shown.day}, and the book’s market of ${dayText(day)}.`];
    return { title: "Which day is the book on?", lines, undecided: order };
  }
  const { expiry_date, ...position } = order;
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
  const isStored = await changeDesk((kept) => [prepare, add].forEach((change) => change(kept)));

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
  inTurn((shown) => addTrade(order, shown, answer));

export function useBoardInBook() {
  inTurn(async (shown) => {
    const { book } = currentState().desk;
    const { plan, day } = await planFor(book, shown);
    const question = `The book’s market is of ${day}. Replace it with this one, of ${shown.day}?`;
    if (plan === "ask" && !confirm(question)) return {};
    const isStored = await changeDesk(await adoption(book, shown, plan === "replace"));
    return { title: "The book now follows this board", lines: isStored ? [] : [UNSTORED] };
  });
}

export async function removeTrade(trade) {
  const isStored = await changeDesk(({ book }) => {
    book.trades = book.trades.filter(({ key }) => key !== trade.key);
  });
  const subject = subjectOf(chainTerms(currentState()));
  showTicket({ subject, title: "Removed", trade, lines: isStored ? [] : [UNSTORED] });
}
