// Values that outlive the page, in this browser.
//
// A value goes into IndexedDB, which has room for files, but is slow and may fail. So a receipt for
// it first goes into localStorage. A receipt without its value shows that something was lost.

const DATABASE = "throughzero";
const TABLE = "kept";
const receiptKey = (key) => `${DATABASE}.${key}`;
let database;

function openDatabase() {
  return new Promise((resolve, reject) => {
    const request = indexedDB.open(DATABASE);
    request.onupgradeneeded = () => request.result.createObjectStore(TABLE);
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });
}

async function transact(mode, makeRequest) {
  database ??= openDatabase();
  const transaction = (await database).transaction(TABLE, mode);
  const request = makeRequest(transaction.objectStore(TABLE));
  return new Promise((resolve, reject) => {
    transaction.oncomplete = () => resolve(request.result);
    transaction.onabort = () => reject(transaction.error);
  });
}

// The result of `action`, or undefined if the browser refuses it.
export async function ifAllowed(action) {
  try {
    return await action();
  } catch {
    return undefined;
  }
}

// Returns whether the value was stored. `label` names it to the user, should it be lost.
export async function keep(key, value, label) {
  const stamp = `${Date.now()} ${Math.random()}`;
  ifAllowed(() => localStorage.setItem(receiptKey(key), JSON.stringify({ stamp, label })));
  const put = (table) => table.put({ stamp, value }, key);
  const storedKey = await ifAllowed(() => transact("readwrite", put));
  return storedKey !== undefined;
}

export async function forget(key) {
  await ifAllowed(() => transact("readwrite", (table) => table.delete(key)));
  await ifAllowed(() => localStorage.removeItem(receiptKey(key)));
}

// Gives { value }; or { lost }, the label of a value that is gone; or {} if nothing was kept.
export async function recall(key) {
  const receipt = await ifAllowed(() => JSON.parse(localStorage.getItem(receiptKey(key))));
  const record = await ifAllowed(() => transact("readonly", (table) => table.get(key)));
  if (receipt && receipt.stamp !== record?.stamp) return { lost: receipt.label };
  return record ? { value: record.value } : {};
}

// A file's bytes are copied, since a browser loses a chosen file once it changes on disk.
export const copyOf = async (file) => ({ name: file.name, bytes: await file.arrayBuffer() });
export const fileFrom = ({ name, bytes }) => new File([bytes], name);
