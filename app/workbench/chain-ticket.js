// The ticket: a price clicked in Chain goes into the book, and its effect on the risk is shown.

import { assemble, readSettings, valueBook } from "./book-data.js";
import { tradeText } from "./book-form.js";
import { dayOf, marketOf } from "./book-market.js";
import { changePart, currentBook, setPart } from "./book-store.js";
import { rangesTable } from "./book-tables.js";
import * as chainMarket from "./chain-market.js";
import { distinct, recordsOf } from "./columns.js";
import { button, element, figure, fixed, rowHeading, signed, table } from "./elements.js";
import { futuresOf, listedProducts } from "./listed.js";
import { number } from "./typing.js";

// Whoever clicks a bid sells, and whoever clicks an ask buys. For a price, the form says which.
const SIGNS = { bid: -1, ask: 1, sell: -1, buy: 1 };
// The book's greeks are as chosen in Book, which may not be as chosen for the chain's table.
const GREEKS_CAPTIONS = {
  model: "The book, on its own models",
  black: "The book, at Black vols",
  normal: "The book, at normal vols",
};

function valued(market, positions, ranges) {
  const settings = readSettings(document.querySelector("#book-view form"));
  return valueBook(market, positions, settings, ranges);
}

/**
 * @param {Valued} before
 * @param {Valued} after
 * @param {string[]} legs The futures that the trade is on.
 */
function changeTable(before, after, legs) {
  /** @param {(report: BookReport) => number | undefined} figureOf */
  function row(title, places, figureOf) {
    const [earlier, later] = [before.report, after.report].map(figureOf);
    const change = earlier === undefined || later === undefined ? null : later - earlier;
    const figures = [fixed(earlier, places), fixed(later, places), signed(fixed(change, places))];
    return [rowHeading(title), ...figures];
  }
  /** @param {BookReport} report */
  const futureIn = (report, symbol) =>
    recordsOf(report.value.futures).find((future) => future.symbol === symbol);
  // An average's earlier future may have expired, and left the market.
  const futures = legs.flatMap((symbol) => futureIn(after.report, symbol) ?? []);
  const rows = distinct(futures.map(({ commodity }) => commodity)).flatMap((name) => {
    /** @param {BookReport} report */
    const greeks = ({ totals }) => recordsOf(totals).find((each) => each.name === name);
    return [
      row(`${name} delta`, 2, (report) => greeks(report)?.delta ?? 0),
      row(`${name} gamma`, 3, (report) => greeks(report)?.gamma ?? 0),
    ];
  });
  // The legs of a calendar spread cancel in their commodity's delta, so each is shown too.
  for (const { symbol } of futures.length > 1 ? futures : []) {
    rows.push(row(`${symbol} delta`, 2, (report) => futureIn(report, symbol).delta));
  }
  rows.push(
    row("Vega, 1%", 0, ({ value }) => value.relative_vega),
    row("Decay, a day", 0, ({ value }) => value.decay),
    row("Margin", 0, ({ margin }) => margin?.requirement),
  );
  return table(GREEKS_CAPTIONS[after.request.dynamics], [["", "Before", "After", "Change"]], rows);
}

async function usableBook() {
  const book = await currentBook();
  if (book.lost.length) throw new Error(`Your book has lost ${book.lost.join("; ")}. See Book.`);
  return book;
}

// The trade is kept only if the book can be valued with it.
async function addTrade(data, code, order) {
  const book = await usableBook();
  const [contract, other] = await chainMarket.contractsExpiring([code], [data.expiry]);
  if (!contract || other) throw new Error(`No one ${code} contract expires on ${data.expiry}.`);
  const id = `from Chain at ${new Date().toLocaleTimeString("en-GB")}`;
  const trade = { id, symbol: contract.symbol, ...order };
  const hasMarket = Boolean(marketOf(book));
  const opened = hasMarket ? book.market : await chainMarket.marketFromChain(data, code);
  const { market, positions } = await assemble({ ...book, market: opened });
  const [before, after] = await Promise.all([
    valued(market, positions, book.ranges),
    valued(market, [...positions, trade], book.ranges),
  ]);
  if (!hasMarket) await setPart("market", opened);
  await changePart("trades", (trades = []) => [...trades, trade]);

  const notes = after.report.warnings.filter((text) => !before.report.warnings.includes(text));
  notes.push(
    `The book’s market prices it at ${figure(after.report.value.positions.price.at(-1), 4)}.`,
  );
  if (!hasMarket) notes.push(`The book had no market of yours, so it now has ${opened.name}.`);
  if (dayOf(market) !== data.chain.valuation_date) {
    notes.push(
      `This price is of ${data.chain.valuation_date}, and the market of ${dayOf(market)}.`,
    );
  }
  if (after.marginRefusal) notes.push(`There is no margin: ${after.marginRefusal}`);
  const change = changeTable(before, after, futuresOf(contract));
  return { trade, notes, tables: [change, rangesTable(after.report.margin)] };
}

// Returns what was done, or undefined if the user would rather keep the book's market.
async function putSurfaceInBook(data, code) {
  const { market: opened } = await usableBook();
  if (opened && chainMarket.isOfSameDay(opened, data)) {
    await setPart("market", await chainMarket.withChainSurface(opened, data, code));
    return `${code} is now on this surface in the book`;
  }
  if (opened && !confirm(`The book’s market, ${opened.name}, is of another day. Replace it?`)) {
    return undefined;
  }
  await setPart("market", await chainMarket.marketFromChain(data, code));
  return "This chain is now the book’s market";
}

function readOrder(form, { quotes }, row, priceName) {
  const lots = number(form, "lots");
  if (!(lots > 0)) throw new Error("Enter a number of lots above 0.");
  return {
    quantity: lots * (SIGNS[priceName] ?? SIGNS[form.side.value]),
    option_type: quotes.option_type[row],
    strike: quotes.strike[row],
    trade_price: quotes[priceName][row],
  };
}

export function ticket(view) {
  const form = view.querySelector("form");
  const box = view.querySelector(".ticket");
  const close = () => box.replaceChildren();
  // Clicks are taken in turn, so that each is measured against the book that the last one left.
  let queue = Promise.resolve();

  function show(title, lines = [], extras = [], buttons = []) {
    const paragraphs = lines.map((line) => element("p", {}, line));
    const bar = element("div", { className: "bar" }, ...buttons, button("Close", close));
    box.replaceChildren(element("h3", {}, title), ...paragraphs, ...extras, bar);
  }

  function enqueue(action) {
    queue = queue.then(action).catch((error) => {
      const reasons = (error.faults ?? [error]).map(({ message }) => message);
      show("The book was not changed", reasons, [], [bookLink()]);
    });
  }

  function bookLink() {
    const href = document.querySelector('nav [href^="#book"]').getAttribute("href");
    return element("a", { href }, "See the book");
  }

  // Calls `action` with the product's code. If neither the file nor the form gives one, it asks.
  async function withProduct(data, action) {
    const code = await chainMarket.listedOption(form.trade_as.value || data.chain.product);
    if (code) {
      show("Valuing the book…");
      return action(code);
    }
    const products = [...(await listedProducts()).values()].filter(({ kind }) => kind !== "future");
    const codes = products.map((product) => product.code);
    const contracts = await chainMarket.contractsExpiring(codes, [data.expiry]);
    if (!contracts.length) throw new Error(`No listed option expires on ${data.expiry}.`);
    const choices = distinct(contracts.map(({ product }) => product)).map((product) =>
      button(product, () => {
        form.trade_as.value = product;
        form.trade_as.dispatchEvent(new Event("change", { bubbles: true }));
        enqueue(() => withProduct(data, action));
      }),
    );
    const reason = `The file names no listed product. These have an expiry on ${data.expiry}.`;
    return show("Which product is this?", [reason], [], choices);
  }

  async function undo(trade) {
    const isIt = (each) => JSON.stringify(each) === JSON.stringify(trade);
    await changePart("trades", (trades = []) => {
      const index = trades.findLastIndex(isIt);
      return trades.filter((_, place) => place !== index);
    });
    show(`Removed ${tradeText(trade)}`);
  }

  async function trade(data, order, code) {
    const { trade: added, notes, tables } = await addTrade(data, code, order);
    const undoButton = button("Undo", () => {
      undoButton.disabled = true;
      enqueue(() => undo(added));
    });
    show(`Added ${tradeText(added)}`, notes, tables, [undoButton, bookLink()]);
  }

  async function useSurface(data, code) {
    const outcome = await putSurfaceInBook(data, code);
    show(outcome ?? "The book was not changed", [], [], [bookLink()]);
  }

  return {
    close,
    // `priceName` is "bid", "price" or "ask".
    trade(data, row, priceName) {
      // The form is read at the click, since it may change while earlier clicks are valued.
      const pendingOrder = Promise.resolve().then(() =>
        readOrder(form, data.chain, row, priceName),
      );
      enqueue(async () => {
        const order = await pendingOrder;
        await withProduct(data, (code) => trade(data, order, code));
      });
    },
    useSurface: (data) => enqueue(() => withProduct(data, (code) => useSurface(data, code))),
  };
}
