// The user's files, and the service's readings of those that a book is made of.

import { get, post, remembered, withQuery } from "../common/api.js";
import { distinct } from "../common/columns.js";
import { readInputs } from "../common/inputs.js";
import { Obstacle, orRefusal } from "../common/obstacle.js";
import { contentOf, keepBytes, keepContent, newId } from "../state/store.js";
import { OPTIONS } from "./options.js";

// A larger file would fill the browser's storage before the service could refuse it.
const MOST_MEBIBYTES = 256;
// A table of prices with fewer days is a history only if the user says so.
const LEAST_DAYS_OF_HISTORY = 20;
// How each reader says that a file is some other table, and not a faulty one of its own.
const IS_OTHER_TABLE = /needs a header row|a header must name|needs the header/;
const NO_POSITIONS = { symbol: [], quantity: [] };

/**
 * The bytes are copied, since a browser loses a chosen file once it changes on disk.
 * @param {File} file
 * @returns {Promise<UserFile>}
 */
export async function fileRecord(file, batch = newId()) {
  const isTooLarge = file.size > MOST_MEBIBYTES * 2 ** 20;
  // A folder has no bytes, and is then refused as an empty file is.
  const nothing = new ArrayBuffer(0);
  const contentId = keepBytes(isTooLarge ? nothing : await file.arrayBuffer().catch(() => nothing));
  const { name } = file;
  return { id: newId(), contentId, name, options: {}, batch, opened: Date.now(), isTooLarge };
}

export async function madeUpFile(path, name) {
  const response = await get(path);
  return fileRecord(new File([await response.blob()], name));
}

/**
 * The options that bear on how a file is read, in a form that can be compared.
 * @param {UserFile} file
 */
export function readingOptions(file) {
  const { role, product, ...options } = file.options;
  const given = Object.entries(options).filter(([, text]) => text.trim());
  return JSON.stringify(given.sort());
}

export function refusal(faults) {
  return Object.assign(new Obstacle("The file could not be read", faults), { status: 422 });
}

/**
 * @param {UserFile} file
 * @returns {UserFile[]}
 */
export const partsOf = (file) => file.parts ?? [file];
const blobOf = (file) => new Blob(partsOf(file).map(contentOf));

/** @param {UserFile} file */
export function bodyOf(file) {
  if (file.isTooLarge) throw refusal([{ message: `The file is over ${MOST_MEBIBYTES} MiB.` }]);
  return blobOf(file);
}

function queryOf(file, role) {
  try {
    return readInputs(OPTIONS[role], file.options, file.id);
  } catch ({ faults }) {
    throw refusal(faults);
  }
}

// The market's date places one-digit years.
export const readPositions = remembered(async (file, valuation_date = undefined) => {
  const query = { ...queryOf(file, "positions"), valuation_date };
  return post(withQuery("v1/book/read", query), bodyOf(file));
}, 50);

export const readTypedPositions = remembered((text, valuation_date) =>
  post(withQuery("v1/book/read", { typed: true, valuation_date }), new Blob([text])),
);

export const readHistory = remembered(async (file) => {
  const reply = await post(withQuery("v1/history/read", queryOf(file, "history")), bodyOf(file));
  return reply.history;
});

// A FileReader heeds a byte order mark, such as that of PowerShell's UTF-16.
function textOf(file) {
  const reader = new FileReader();
  reader.readAsText(blobOf(file));
  return new Promise((resolve) => (reader.onloadend = () => resolve(reader.result)));
}

// The market in a file that this page or the command saved; undefined for any other file.
export async function savedMarketIn(file) {
  try {
    const saved = JSON.parse(await textOf(file));
    return [saved, saved.market].find((each) => each?.valuation_time && each.futures);
  } catch {
    return undefined;
  }
}

/**
 * What is kept of a reply of `market/read` or `market/fit`.
 * @returns {MarketFit}
 */
export function fitIn({ market, products, warnings, excluded, rate_source }) {
  const leftOut = excluded.map(({ message, rows }) => `${message} Quotes: ${rows.length}.`);
  const notes = [`The rates are from: ${rate_source}.`, ...leftOut];
  return { market, products, warnings, notes };
}

/** @type {(file: UserFile) => Promise<Schemas["MarketFileReply"]>} */
export const readSettlements = remembered(async (file) => {
  const file_bytes = file.parts?.map((part) => contentOf(part).byteLength).join();
  const query = { ...queryOf(file, "market"), file_bytes };
  return post(withQuery("v1/market/read", query), bodyOf(file));
});

/** @type {(file: UserFile) => Promise<OpenedMarket>} */
export const readMarket = remembered(async (file) => {
  const { id, name, opened } = file;
  const market = await savedMarketIn(file);
  if (market) {
    // Valuing no positions has the service check the market.
    await post("v1/book/value", { market, positions: NO_POSITIONS });
    return { id, name, opened, contentId: keepContent({ market, warnings: [] }) };
  }
  const reply = await readSettlements(file);
  return { id, name, opened, contentId: keepContent(fitIn(reply)), source: file };
});

const READERS = { positions: readPositions, market: readMarket, history: readHistory };

/** @returns {Promise<Outcome>} */
export async function readAs(role, file) {
  const reading = await orRefusal(READERS[role](file));
  if (reading.refused) return { file, role, faults: reading.refused.faults };
  return { file, role, reading };
}

const isOtherTable = ({ faults = [] }) => IS_OTHER_TABLE.test(faults[0]?.message ?? "");

/**
 * Reads a file in the role that the user gave it, or else in the first that suits it. A faulty
 * positions file is never tried as anything else, since its marks could pass for a market.
 * @param {UserFile} file
 * @returns {Promise<Outcome>}
 */
export async function identify(file) {
  const givenRole = (await savedMarketIn(file)) ? "market" : file.options.role;
  if (givenRole) return readAs(givenRole, file);
  const positions = await readAs("positions", file);
  const { positions: held, skipped } = positions.reading ?? {};
  // A chain of unlisted options reads as positions that are all skipped.
  const holdsNothing = skipped?.length && !held.symbol.length;
  const isForOtherRole = file.options[positions.faults?.[0].field];
  if (!holdsNothing && !isOtherTable(positions) && !isForOtherRole) return positions;
  const market = await readAs("market", file);
  if (market.reading) return market;
  const history = await readAs("history", file);
  if (distinct(history.reading?.date ?? []).length >= LEAST_DAYS_OF_HISTORY) return history;

  const tried = [positions, market, history].filter(({ faults }) => faults);
  const suited = tried.filter((outcome) => !isOtherTable(outcome));
  const faults = (suited.length ? suited : tried).map(({ role, faults: [first] }) => ({
    ...first,
    message: `As ${role === "positions" ? role : `a ${role}`}: ${first.message}`,
  }));
  return { file, faults, mayBeMarket: suited.includes(market) };
}

// The parts of the book that `throughzero sample-book` writes.
export const sampleParts = remembered(async () => {
  const names = ["positions.csv", "settlements.csv", "history.csv"];
  const files = names.map((name) => madeUpFile(`assets/sample/${name}`, `made-up ${name}`));
  const [positions, settlements, history] = await Promise.all(files);
  return { positions: [positions], market: await readMarket(settlements), histories: [history] };
});
