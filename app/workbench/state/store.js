// The one store. Every view is drawn from its state, and every action changes it.
//
// The state has two halves. The `desk` is kept by the browser, and is the same in all its tabs. The
// `screen` is this tab's own: what it looks at, which the address mirrors, and what it is in the
// middle of. A change is a function that alters a copy of one half.

import { Obstacle } from "../common/obstacle.js";
import { takingTurns } from "../common/turns.js";
import { emptyDesk, marketTerms } from "./desk.js";
import * as storage from "./storage.js";

export const UNCHANGED = "The book was not changed";
export const MARKET_CHANGED = new Obstacle(UNCHANGED, [
  { message: "Its market changed while this was being worked out. Try again." },
]);

const otherTabs = new BroadcastChannel("throughzero.desk");
const listeners = [];
// The desk as the browser last gave it, and the changes that it has not stored yet.
let stored = emptyDesk();
const waiting = [];
const inTurn = takingTurns();

/** @type {State} */
let state = {
  desk: stored,
  screen: { view: "price", inputs: { price: {}, chain: {}, book: {}, risk: {} }, redraws: 0 },
};

export const currentState = () => state;
export const subscribe = (listener) => listeners.push(listener);

function publish(half) {
  state = { ...state, ...half };
  for (const listener of listeners) listener(state);
}

export function changed(original, ...changes) {
  const copy = structuredClone(original);
  for (const change of changes) change(copy);
  return copy;
}

/** @param {(screen: Screen_) => any} change */
export function changeScreen(change) {
  publish({ screen: changed(state.screen, change) });
}

// Makes the function that keeps what is typed in a view's inputs.
export function inputWriter(view) {
  return (name, text) => changeScreen(({ inputs }) => (inputs[view][name] = text));
}

// Changes that cannot be stored stay in force in this tab, and are tried again with the next.
// Returns the browser's reason, if there are any such changes.
async function exchange() {
  const changes = [...waiting];
  try {
    if (changes.length) stored = await storage.writeDesk((desk) => changed(desk, ...changes));
    else stored = await storage.readDesk();
    waiting.splice(0, changes.length);
    return "";
  } catch (error) {
    return changes.length ? String(error) : "";
  }
}

function synchronise() {
  return inTurn(async () => {
    const isWriting = waiting.length > 0;
    const whyUnstored = await exchange();
    const isStored = !whyUnstored;
    const desk = changed(stored, ...waiting);
    if (isWriting) storage.writeReceipt(isStored ? stored : desk, isStored);
    if (isWriting && isStored) otherTabs.postMessage("changed");
    publish({ desk, screen: { ...state.screen, whyUnstored } });
    return isStored;
  });
}

/**
 * Returns whether the change was stored. It is made again on the desk as it is stored, which another
 * tab may have changed, so it must find what it alters by id, and make no ids of its own.
 * @param {(desk: Desk) => any} change
 */
export function changeDesk(change) {
  const desk = changed(state.desk, change);
  waiting.push(change);
  publish({ desk });
  return synchronise();
}

/**
 * For a change that was worked out from `book` while the service was asked. If the book has had
 * another market or file since, this throws MARKET_CHANGED instead.
 * @param {Book} book
 * @param {(desk: Desk) => any} change
 */
export async function changeOnSameMarket(book, change) {
  const marketKey = (each) => JSON.stringify({ ...marketTerms(each), edits: undefined });
  let isMade;
  const isStored = await changeDesk((desk) => {
    isMade = marketKey(desk.book) === marketKey(book);
    if (isMade) change(desk);
  });
  if (!isMade) throw MARKET_CHANGED;
  return isStored;
}

export async function openStore() {
  // A receipt is written after its desk, so one that is read first is never ahead by mistake.
  const receipt = storage.readReceipt();
  await synchronise();
  // A desk that could not be read just now may be whole when this change is stored.
  function markLost(desk) {
    const lost = storage.lostParts(receipt, desk);
    if (lost.length) Object.assign(desk.book, { isSample: false, lost });
  }
  if (storage.lostParts(receipt, stored).length) changeDesk(markLost);
  otherTabs.onmessage = synchronise;
  // A tab that the browser had put to sleep has missed its messages.
  document.addEventListener("visibilitychange", synchronise);
}

// `crypto.randomUUID` needs HTTPS, which a desk's own server may not have.
export const newId = () => `id${crypto.getRandomValues(new Uint32Array(2)).join("-")}`;

export const contentOf = (part) => storage.contents.get(part.contentId);

export function keepContent(content) {
  const contentId = newId();
  storage.contents.set(contentId, content);
  return contentId;
}

// The same bytes get the same id, which is how Chain knows the file of the book's market.
export function keepBytes(buffer) {
  const bytes = new Uint8Array(buffer);
  const isSame = (other) =>
    other?.byteLength === bytes.length &&
    new Uint8Array(other).every((byte, place) => byte === bytes[place]);
  const [known] = [...storage.contents].find(([, content]) => isSame(content)) ?? [];
  return known ?? keepContent(buffer);
}
