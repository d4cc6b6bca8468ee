// Draws the ticket: what the latest click did to the book, and all the trades that can be undone.

import {
  button,
  element,
  fixed,
  rowHeading,
  signed,
  singleButton,
  table,
  tradeText,
} from "../common/elements.js";
import { buildOnce } from "../common/inputs.js";
import { goTo } from "../state/address.js";
import { setChainOption, shownFile } from "./file.js";
import { chainTerms, subjectOf } from "./load.js";
import { removeTrade, showTicket, trade } from "./trading.js";

function changeTable(changes) {
  const rows = changes.map(([title, places, before, after]) => {
    const change = before === undefined || after === undefined ? null : after - before;
    return [
      rowHeading(title),
      fixed(before, places),
      fixed(after, places),
      signed(fixed(change, places)),
    ];
  });
  return table("The book, by its own settings", [["", "Before", "After", "Change"]], rows);
}

function tradeList(trades) {
  const items = trades.toReversed().map((each) => {
    const text = tradeText(each);
    const undo = singleButton("Undo", () => removeTrade(each));
    undo.ariaLabel = `Undo ${text}`;
    return element("li", {}, element("span", {}, text), undo);
  });
  return element("ul", { className: "parts", ariaLabel: "Trades from Chain" }, ...items);
}

/**
 * The buttons that answer a ticket's question.
 * @param {Ticket} ticket
 */
function answersTo({ undecided: order, products }, file) {
  if (!order) return [];
  if (!products) {
    return [
      singleButton("Move the book to this chain’s day", () => trade(order, "replace")),
      singleButton("Keep the book’s market", () => trade(order, "keep")),
    ];
  }
  return products.map((code) =>
    singleButton(code, () => {
      setChainOption(file, "trade_as", code);
      trade(order);
    }),
  );
}

/** @param {State} state */
export function drawTicket(box, state) {
  const { ticket } = state.screen;
  const { trades } = state.desk.book;
  const isOfThisChain = ticket?.subject === subjectOf(chainTerms(state));
  buildOnce(box, isOfThisChain && [ticket, trades], () => {
    if (!isOfThisChain) return { labels: [] };
    const { title, lines = [], changes } = ticket;
    const buttons = [
      ...answersTo(ticket, shownFile(state)),
      button("See the book", () => goTo("book")),
      button("Close", () => showTicket(undefined)),
    ];
    const labels = [
      element("h3", {}, ticket.trade ? `${title} ${tradeText(ticket.trade)}` : title),
      ...lines.map((line) => element("p", {}, line)),
      changes ? changeTable(changes) : "",
      tradeList(trades),
      element("div", { className: "bar" }, ...buttons),
    ];
    return { labels };
  });
}
