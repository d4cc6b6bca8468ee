// Opens what release 0.3 kept in the browser, which is format 1.
//
// It had a record { stamp, value } for each part of the book and for the chain file, and in
// localStorage a receipt { stamp, label } for each. The book's settings and the chain file's
// options were in the address. The old records go when the desk is first stored.

import { emptyBook, emptyDesk } from "./desk.js";

const PARTS = ["files", "typed", "trades", "market", "edits", "ranges", "chain"];
const receiptKey = (part) => `throughzero.${part}`;
const BOOK_SETTINGS = ["dynamics", "price_range", "vol_range_relative"];
const OPTIONS_OF_FILE = ["valuation_date", "date_order", "decimal_mark", "sheet", "columns"];
const OPTIONS_OF_PRODUCT = [
  ...["expiry_date", "contract_month", "strike_scale", "price_scale", "trade_as"],
  ...["rate", "spot", "exercise", "moneyness_limit"],
];
const ONLY_IN_OLD_LINKS = ["own", "file_name", "product", "together"];

export function removeOldReceipts() {
  for (const part of PARTS) localStorage.removeItem(receiptKey(part));
}

function receiptOf(part) {
  try {
    return JSON.parse(localStorage.getItem(receiptKey(part)));
  } catch {
    return null;
  }
}

function asTyped(query = {}) {
  const given = Object.entries(query).filter(([, value]) => value !== undefined && value !== "");
  return Object.fromEntries(given.map(([name, value]) => [name, String(value)]));
}

/**
 * The desk that the old records make, if there are any. Their large values go into `contents`.
 * @returns {Promise<Desk | undefined>}
 */
export async function migratedDesk(recordOf, contents) {
  /** @type {Record<string, any>} */
  const old = {};
  const stamps = {};
  const lost = [];
  for (const part of PARTS) {
    const record = await recordOf(part);
    const receipt = receiptOf(part);
    old[part] = record?.value;
    stamps[part] = record?.stamp;
    if (receipt && receipt.stamp !== record?.stamp && part !== "chain") lost.push(receipt.label);
  }
  const { files = [], typed = "", trades = [], market, edits = [], ranges = {}, chain } = old;

  // Each tab may migrate before one of them stores the result, and all must give the same ids.
  function stored(part, place, name, content) {
    const id = `${part}-${place}-${stamps[part].replaceAll(/\D/g, "")}`;
    contents.set(id, content);
    return { id, contentId: id, name };
  }
  const fileOf = (part, { name, bytes, query }, place) => ({
    ...stored(part, place, name, bytes),
    options: asTyped(query),
    batch: "",
    opened: parseInt(stamps[part]),
  });

  const desk = { ...emptyDesk(), ranges };
  const isOwn = files.length || typed || trades.length || market || edits.length || lost.length;
  if (isOwn) desk.book = { ...emptyBook(false), typed, edits, lost };
  desk.book.positions = files.map((file, place) => fileOf("files", file, place));
  desk.book.trades = trades.map((trade, place) => ({ ...trade, key: `trade-${place}` }));
  if (market) {
    const { name, ...fit } = market;
    const isFromChain = /^[A-Z\d]+ from /.test(name);
    const forwards = isFromChain ? [fit.market.futures.symbol].flat() : [];
    desk.book.market = { ...stored("market", 0, name, { ...fit, forwards }), isFromChain };
  }
  if (chain) desk.chain = { ...fileOf("chain", chain, 0), products: {}, awaitsLink: true };
  return isOwn || chain || old.ranges ? desk : undefined;
}

/**
 * Splits the inputs of a link into those that are `left` for the screen, and a `change` that moves
 * the others into the desk. The chain's options are taken once, and only by the file that was kept
 * with them, since tomorrow's file may have the same name. A bookmark undoes no later setting.
 */
export function migratedLink(view, inputs) {
  const among = (names) => Object.entries(inputs).filter(([name]) => names.includes(name));
  const moved = { book: BOOK_SETTINGS, chain: [...OPTIONS_OF_FILE, ...OPTIONS_OF_PRODUCT] }[view];
  if (!moved) return { left: inputs };
  const gone = [...moved, ...ONLY_IN_OLD_LINKS];
  const left = Object.fromEntries(Object.entries(inputs).filter(([name]) => !gone.includes(name)));

  /** @param {Desk} desk */
  function change({ settings, chain }) {
    if (view === "book") {
      for (const [name, text] of among(BOOK_SETTINGS)) settings[name] ??= text;
    } else if (chain?.awaitsLink && chain.name === inputs.file_name) {
      const product = inputs.product ?? (inputs.together ? "*" : "");
      const options = Object.fromEntries(among(OPTIONS_OF_PRODUCT));
      chain.options = { ...Object.fromEntries(among(OPTIONS_OF_FILE)), product };
      chain.products = { [product]: { options, edits: [] } };
      chain.awaitsLink = false;
    }
  }
  return { left, change: among(gone).length ? change : undefined };
}
