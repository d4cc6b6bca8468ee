// The user's book, which the Book and Chain views share and the browser keeps. types.d.ts lists its
// parts.

import { forget, keep, recall } from "./storage.js";

const LABELS = {
  files: (files) => files.map(({ name }) => name).join(", "),
  typed: () => "the typed positions",
  trades: () => "the trades from Chain",
  market: ({ name }) => name,
  edits: () => "the typed changes to the market",
  ranges: () => "the margin’s price ranges",
};
const PARTS = Object.keys(LABELS);

/** @type {Partial<Book>} */
const book = {};
// The labels of the parts that could not be restored, and of those that could not be stored.
const lost = new Map();
const unsaved = new Map();
const otherTabs = new BroadcastChannel("throughzero.book");
const listeners = [];

async function restore(part) {
  const found = await recall(part);
  book[part] = found.value;
  lost.delete(part);
  if (found.lost) lost.set(part, found.lost);
}

const restored = Promise.all(PARTS.map(restore));

// Tabs share one book. A tab that did not follow the others would write its old one over theirs.
otherTabs.onmessage = async ({ data: part }) => {
  await restore(part);
  for (const listener of listeners) listener();
};
export const onChangeInOtherTab = (listener) => listeners.push(listener);

// The parts as they are now, with the labels of those that are `lost` or `unsaved`.
export async function currentBook() {
  await restored;
  return { ...book, lost: [...lost.values()], unsaved: [...unsaved.values()] };
}

/**
 * Ranges alone make no book, so that they can be tried on the sample.
 * @param {Book} book
 */
export function isUsersOwn({ files, typed, trades, market, edits, lost }) {
  return Boolean(files || typed || trades || market || edits || lost.length);
}

// Sets a part. Nothing, blank text or an empty list removes it.
export async function setPart(part, value) {
  await restored;
  const isEmpty = !value || value.length === 0;
  book[part] = isEmpty ? undefined : value;
  lost.delete(part);
  unsaved.delete(part);
  if (isEmpty) {
    await forget(part);
  } else {
    const label = LABELS[part](value);
    if (!(await keep(part, value, label))) unsaved.set(part, label);
  }
  otherTabs.postMessage(part);
}

// Sets a part to what `change` makes of its present value.
export async function changePart(part, change) {
  await restored;
  await setPart(part, change(book[part]));
}

const removeParts = (parts) => Promise.all(parts.map((part) => setPart(part, undefined)));
export const dropLostParts = () => removeParts([...lost.keys()]);
export const clearBook = () => removeParts(PARTS);
