// Opening files into the book.
//
// A file waits in the book's `unread` until the service has read it, and only then replaces the
// book's own. While any file waits, the book has no figures, since they would be the last file's.

import { Obstacle } from "../common/obstacle.js";
import { ownBook, replaceMarket } from "../state/desk.js";
import { changeDesk, newId } from "../state/store.js";
import { fileRecord, identify } from "./files.js";
import { withMarketsJoined } from "./joining.js";

const LISTS = { positions: "positions", history: "histories" };

// Files that come together share a batch, and are added up. A later batch replaces them.
export async function recordsOfFiles(files) {
  const batch = newId();
  return Promise.all(files.map((file) => fileRecord(file, batch)));
}

/** @param {UserFile[]} files */
export function openInBook(files, role = "") {
  return changeDesk((desk) => {
    const book = ownBook(desk);
    const isOpenedAgain = (unread) => files.some(({ name }) => name === unread.name);
    // A file that has been corrected takes its place among those that it first came with.
    const corrected = files.length === 1 ? book.unread.find(isOpenedAgain) : undefined;
    const place = corrected && { id: corrected.id, batch: corrected.batch };
    const opened = files.map((file) => ({ ...file, ...place, options: { role } }));
    book.unread = [...book.unread.filter((each) => !isOpenedAgain(each)), ...opened];
  });
}

/**
 * The file is read again with its new option. Until it is, the book keeps the earlier reading.
 * @param {UserFile} file
 */
export function setOption(file, name, text) {
  return changeDesk(({ book }) => {
    if (!book.unread.some(({ id }) => id === file.id)) book.unread.push(structuredClone(file));
    book.unread.find(({ id }) => id === file.id).options[name] = text;
  });
}

export function dismiss(files) {
  const isDismissed = (unread) => files.some(({ id }) => id === unread.id);
  return changeDesk(({ book }) => (book.unread = book.unread.filter((each) => !isDismissed(each))));
}

/** @param {Book} book */
function take(book, { file, role, reading }) {
  const inRole = (each) => ({ ...each, options: { ...each.options, role } });
  book.lost = book.lost.filter((name) => name !== file.name);
  if (role === "market") {
    const market = { ...reading, source: reading.source && inRole(reading.source) };
    const isReadAgain = book.market?.id === file.id;
    if (isReadAgain && book.market.source?.contentId === file.contentId) book.market = market;
    else replaceMarket(book, market);
    return;
  }
  const read = inRole(file);
  const together = book[LISTS[role]].filter(({ batch }) => batch === file.batch);
  const place = together.findIndex(({ id }) => id === file.id);
  book[LISTS[role]] = place < 0 ? [...together, read] : together.with(place, read);
}

/**
 * Moves into the book the files that the service can read, in the order in which they came.
 * @param {UserFile[]} unread
 */
async function takeReadable(unread, outcomes) {
  const isReplaced = ({ file, role }, place) =>
    outcomes.slice(place).some((later) => {
      const isNewer = later.file.batch !== file.batch;
      return later.reading && later.role === role && isNewer;
    });
  const settled = outcomes.filter((each, place) => each.reading || isReplaced(each, place));
  if (!settled.length) return;
  await changeDesk(({ book }) => {
    // The user, or another tab, may have been quicker.
    if (JSON.stringify(book.unread) !== JSON.stringify(unread)) return;
    for (const outcome of settled.filter(({ reading }) => reading)) take(book, outcome);
    book.unread = book.unread.filter(({ id }) => !settled.some(({ file }) => file.id === id));
  });
}

/**
 * Throws if any file waits. Those that can be read are taken first, and the book is then asked for
 * again, as after any change.
 * @param {Book} book
 */
export async function requireAllRead({ unread, market }) {
  if (!unread.length) return;
  const alone = await Promise.all(unread.map(identify));
  const outcomes = await withMarketsJoined(alone, market);
  await takeReadable(unread, outcomes);
  const failures = outcomes.filter(({ faults }) => faults);
  const faults = failures.flatMap(({ file, faults }) =>
    faults.map((fault) => ({ ...fault, subject: file.name, scope: file.id })),
  );
  if (!faults.length) throw new Obstacle("The book’s files are being read");
  const advice = {
    message: "Correct the file and open it again, or use its “How to read it” in Book.",
  };
  const actions = { "Go on without it": () => dismiss(failures.map(({ file }) => file)) };
  throw new Obstacle("A file could not be used", [...faults, advice], actions);
}
