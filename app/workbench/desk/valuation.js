// The calls that put a book together and ask for its report.
//
// The sample stands in only while the user has given nothing. It never fills a gap in the user's book.

import { post, remembered } from "../common/api.js";
import { columnsOf, recordsOf } from "../common/columns.js";
import { readInputs } from "../common/inputs.js";
import { Obstacle, explaining, needsOtherInput, orRefusal } from "../common/obstacle.js";
import { priceRange, share } from "../common/typing.js";
import { hasPositions } from "../state/desk.js";
import { changeDesk, changeOnSameMarket } from "../state/store.js";
import { dayOf, editedMarket } from "./edits.js";
import { readPositions, readTypedPositions, sampleParts } from "./files.js";
import { requireAllRead } from "./opening.js";

const CANNOT_VALUE = "The book cannot be valued";

function relativeRange(text) {
  const { price_range_relative } = priceRange(text);
  if (price_range_relative !== undefined) return price_range_relative;
  throw new Error("Enter a percentage, such as 10%. Ranges in price units go by commodity.");
}

/** @type {Inputs} */
export const DYNAMICS_INPUT = {
  dynamics: {
    label: "As prices move, each option keeps",
    choices: { model: "The market’s smile", black: "Its Black vol", normal: "Its normal vol" },
  },
};

/** @type {Inputs} */
export const SCAN_INPUTS = {
  price_range: { label: "Price range", blank: "from the vols", read: relativeRange },
  vol_range_relative: { label: "Vol range", blank: "25%", read: share },
};

export const rangeInput = (name, blank = "") => ({
  label: `${name} range`,
  blank,
  read: priceRange,
});

/** @param {Book} book */
async function withSampleParts(book) {
  return book.isSample && !book.market ? { ...book, ...(await sampleParts()) } : book;
}

function lostBook(lost) {
  const message = `This browser does not have ${[...new Set(lost)].join("; ")}. Open your files again.`;
  const goOn = () => changeDesk(({ book }) => (book.lost = []));
  return new Obstacle("Your book could not be restored", [{ message }], {
    "Go on without it": goOn,
  });
}

function noMarket(book) {
  const message =
    "Drop a settlement file or a saved market, or type one, starting with its valuation time.";
  async function useSample() {
    const { market } = await sampleParts();
    await changeOnSameMarket(book, (desk) => (desk.book.market = market));
  }
  const title = hasPositions(book) ? "The book needs a market" : "The book is empty";
  return new Obstacle(title, [{ message }], { "Use the made-up market": useSample });
}

/**
 * Throws unless the book is what the user takes it to be.
 * @param {Book} book
 */
export async function requireWhole(book) {
  await requireAllRead(book);
  if (book.lost.length) throw lostBook(book.lost);
}

/** @param {Book} stored */
export async function marketOfBook(stored) {
  await requireWhole(stored);
  const book = await withSampleParts(stored);
  const edited = await explaining(editedMarket(book.market, book.edits), CANNOT_VALUE);
  if (!dayOf(edited.market)) throw noMarket(book);
  return { book, ...edited };
}

async function reading(name, pendingReply, details) {
  return { name, ...(await explaining(pendingReply, CANNOT_VALUE, details)) };
}

/**
 * The book's market, its positions from every source, and the `readings` of those sources.
 * @param {Book} stored
 * @returns {Promise<Assembled>}
 */
async function assemble(stored) {
  const { book, market, warnings } = await marketOfBook(stored);
  const day = dayOf(market);
  const pending = book.positions.map((file) =>
    reading(file.name, readPositions(file, day), { subject: file.name }),
  );
  if (book.typed.trim()) {
    const details = { subject: "Typed positions", scope: "typed", field: "typed" };
    pending.push(reading("typed", readTypedPositions(book.typed, day), details));
  }
  const readings = await Promise.all(pending);
  const read = readings.flatMap(({ name, positions }) => {
    // Two files may both have a "line 2".
    const named = (record) => ({ ...record, id: `${name}: ${record.id}` });
    const records = recordsOf(positions);
    return book.positions.length === 1 && name !== "typed" ? records : records.map(named);
  });
  const traded = book.trades.map(({ key, time, ...position }) => position);
  return { book, market, warnings, readings, positions: [...read, ...traded] };
}

/** @param {BookTerms} terms */
export async function bookRequest({ book, dynamics }) {
  const assembled = await assemble(book);
  const positions = { symbol: [], quantity: [], ...columnsOf(assembled.positions) };
  const chosen = readInputs(DYNAMICS_INPUT, { dynamics });
  /** @type {Schemas["ReportRequest"]} */
  const request = { market: assembled.market, positions, dynamics: chosen.dynamics };
  return { ...assembled, request };
}

/** @param {BookTerms} terms */
function marginRequest({ scan, ranges }) {
  const { price_range, vol_range_relative } = readInputs(SCAN_INPUTS, scan);
  const inputs = Object.fromEntries(Object.keys(ranges).map((name) => [name, rangeInput(name)]));
  const given = Object.entries(readInputs(inputs, ranges, "range")).filter(([, range]) => range);
  return {
    commodities: given.map(([name, range]) => ({ name, scan: range })),
    scan: { price_range_relative: price_range, vol_range_relative },
  };
}

/**
 * What a book's figures depend on, wherever they are shown.
 * @param {Desk} desk
 * @returns {BookTerms}
 */
export function termsOf({ book, settings, ranges }) {
  const { dynamics, price_range, vol_range_relative } = settings;
  return { book, dynamics, scan: { price_range, vol_range_relative }, ranges };
}

async function reportWithMargin(request, terms) {
  const margined = { ...request, ...marginRequest(terms) };
  const report = await orRefusal(post("v1/book/report", margined));
  if (!report.refused) return { report, request: margined };
  // Each account costs a margin of its own, and there may be too many for that.
  const { account, ...pooled } = margined.positions;
  if (!account) throw report.refused;
  const { margin } = await post("v1/book/report", { ...margined, positions: pooled });
  return { report: { ...(await post("v1/book/report", request)), margin }, request };
}

/**
 * A book's value stands without its margin, so a margin that is refused is left out, and named.
 * @type {(terms: BookTerms) => Promise<Valued>}
 */
export const valueBook = remembered(async (terms) => {
  const assembled = await bookRequest(terms);
  // The ladders that are drawn are asked for apart, since a large book's take a while.
  const request = { ...assembled.request, ladders: { days: [] } };
  try {
    return /** @type {Valued} */ ({ ...assembled, ...(await reportWithMargin(request, terms)) });
  } catch (error) {
    if (!needsOtherInput(error)) throw error;
    const report = await explaining(post("v1/book/report", request), CANNOT_VALUE);
    return { ...assembled, request, report, marginFaults: error.faults };
  }
}, 4);
