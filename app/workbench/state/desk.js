// The desk is all that the user has given: the book, its settings, and the chain file. It is plain
// data, which types.d.ts describes. A large value is not in it, but is named by a `contentId`.

export const FORMAT = 2;

/** @returns {Book} */
export const emptyBook = (isSample) => ({
  isSample,
  positions: [],
  histories: [],
  unread: [],
  typed: "",
  trades: [],
  edits: [],
  setAside: [],
  lost: [],
});

/** @returns {Desk} */
export const emptyDesk = () => ({
  format: FORMAT,
  revision: 0,
  book: emptyBook(true),
  settings: {},
  ranges: {},
});

/**
 * The book that takes the user's own files and positions. Nothing of the sample comes with it, but
 * what was typed over its market is kept at hand.
 * @param {Desk} desk
 */
export function ownBook(desk) {
  if (desk.book.isSample) desk.book = { ...emptyBook(false), setAside: desk.book.edits };
  return desk.book;
}

/**
 * Puts a market in a book. What was typed over the last one does not apply to it, though it is
 * kept at hand. A fixing has its own date, and so holds on any day.
 * @param {Book} book
 * @param {OpenedMarket | undefined} market
 * @param {(edit: Edit) => boolean} isOutdated
 */
export function replaceMarket(book, market, isOutdated = ({ kind }) => kind !== "fixing") {
  const typedOver = book.edits.filter(isOutdated);
  if (typedOver.length) book.setAside = typedOver;
  book.edits = book.edits.filter((edit) => !isOutdated(edit));
  book.market = market;
}

/**
 * The parts of a book that decide its market.
 * @param {Book} book
 */
export function marketTerms({ isSample, market, edits, unread, lost }) {
  return { isSample, market, edits, unread, lost };
}

/** @param {Book} book */
export const hasPositions = ({ positions, typed, trades }) =>
  Boolean(positions.length || typed.trim() || trades.length);

export function contentIds(desk) {
  const ids = new Set();
  JSON.stringify(desk, (key, value) => {
    if (key === "contentId") ids.add(value);
    return value;
  });
  return [...ids];
}

/**
 * What to call each part of the user's book, should it be lost.
 * @param {Desk} desk
 */
export function partNames({ book }) {
  if (book.isSample) return {};
  const files = [...book.positions, book.market ?? [], ...book.histories, ...book.unread].flat();
  return Object.fromEntries([
    ...files.map(({ id, name }) => [id, name]),
    ...book.trades.map(({ key }) => [key, "a trade from Chain"]),
    ...(book.typed ? [["typed", "the typed positions"]] : []),
    ...book.lost.map((name) => [name, name]),
  ]);
}
