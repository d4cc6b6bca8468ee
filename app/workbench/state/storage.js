// The desk, as this browser keeps it for all its tabs.
//
// IndexedDB has one record for the desk, which is small, and one for each of the contents that it
// names, such as a file's bytes. A change reads and writes them in one transaction, so no tab ever
// sees half of one, or writes over another tab's. A receipt in localStorage says how far the desk
// had come. A receipt that is ahead of the desk shows that something was lost.

import { FORMAT, contentIds, emptyDesk, partNames } from "./desk.js";
import { migratedDesk, removeOldReceipts } from "./migration.js";

const DATABASE = "throughzero";
const TABLE = "kept";
const DESK = "desk";
const RECEIPT = "throughzero.desk";
let database;

// By their ids. A content never changes, so whatever is worked out from one can be kept by its id.
export const contents = new Map();

// The result of `action`, or undefined if the browser refuses it.
export function ifAllowed(action) {
  try {
    return action();
  } catch {
    return undefined;
  }
}

function resultOf(request) {
  return new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });
}

async function openDatabase() {
  const request = indexedDB.open(DATABASE);
  request.onupgradeneeded = () => request.result.createObjectStore(TABLE);
  return resultOf(request);
}

async function transact(mode, work) {
  database ??= openDatabase();
  const transaction = (await database).transaction(TABLE, mode);
  const ended = new Promise((resolve) => {
    transaction.oncomplete = () => resolve(true);
    transaction.onabort = () => resolve(false);
  });
  try {
    const result = await work(transaction.objectStore(TABLE));
    if (!(await ended)) throw transaction.error;
    return result;
  } catch (error) {
    ifAllowed(() => transaction.abort());
    throw error;
  }
}

/** @returns {Promise<Desk>} */
async function deskIn(table) {
  const recordOf = (key) => resultOf(table.get(key));
  const desk = (await recordOf(DESK)) ?? (await migratedDesk(recordOf, contents)) ?? emptyDesk();
  if (desk.format > FORMAT) throw new Error("A later release has stored this book.");
  for (const id of contentIds(desk)) {
    if (!contents.has(id)) contents.set(id, await recordOf(id));
  }
  return desk;
}

export const readDesk = () => transact("readonly", deskIn);

// Stores what `change` makes of the desk, and returns that.
export function writeDesk(change) {
  return transact("readwrite", async (table) => {
    const desk = change(await deskIn(table));
    desk.revision += 1;
    const wanted = contentIds(desk);
    const stored = await resultOf(table.getAllKeys());
    for (const key of stored.filter((each) => !wanted.includes(each))) table.delete(key);
    for (const id of wanted.filter((each) => !stored.includes(each))) {
      table.put(contents.get(id), id);
    }
    table.put(desk, DESK);
    return desk;
  });
}

// A desk that could not be stored gets the receipt of the revision that it would have been.
export function writeReceipt(desk, isStored) {
  const receipt = { revision: desk.revision + (isStored ? 0 : 1), parts: partNames(desk) };
  ifAllowed(() => localStorage.setItem(RECEIPT, JSON.stringify(receipt)));
  if (isStored) ifAllowed(removeOldReceipts);
}

export const readReceipt = () => ifAllowed(() => JSON.parse(localStorage.getItem(RECEIPT)));

// The names of what a receipt lists and the desk lacks.
export function lostParts(receipt, desk) {
  if (!receipt || receipt.revision <= desk.revision) return [];
  const kept = partNames(desk);
  const lost = Object.entries(receipt.parts).filter(([id]) => !(id in kept));
  if (lost.length) return lost.map(([, name]) => name);
  return desk.book.isSample ? [] : ["your latest changes"];
}
