// Settlement files that came together, such as one of futures and one of options, make one market.

import { distinct } from "../common/columns.js";
import { contentOf } from "../state/store.js";
import { partsOf, readAs, readSettlements, readingOptions } from "./files.js";

const ONE_SAVED_MARKET = "A book has one market, and a saved one takes no other file. Remove one.";
const UNLIKE_OPTIONS =
  "Settlement files make one market only if they have the same options. Otherwise remove one, " +
  "open it in Chain, and press “Use this surface in the book”.";
// The causes of the warnings that a future or an option has two prices.
const DISAGREEMENTS = ["files_disagree", "conflicting"];

const refused = (message) => ({ faults: [{ message }] });

/**
 * The first warning that the files contradict each other, and not only themselves.
 * @param {UserFile} file
 * @param {Outcome[]} members
 */
async function disagreementIn(file, members) {
  const alone = members.flatMap(({ reading }) => (reading ? contentOf(reading).warnings : []));
  const { warning_details = [] } = await readSettlements(file);
  const found = warning_details.filter(({ cause }) => DISAGREEMENTS.includes(cause));
  return found.map(({ message }) => message).find((message) => !alone.includes(message));
}

/**
 * @param {Outcome[]} members
 * @returns {Promise<Partial<Outcome>>}
 */
async function readTogether(members) {
  const files = members.map(({ file }) => file);
  const isSaved = (each) => each.reading && !each.reading.source;
  if (members.some(isSaved)) return refused(ONE_SAVED_MARKET);
  if (distinct(files.map(readingOptions)).length > 1) return refused(UNLIKE_OPTIONS);

  const parts = files.flatMap(partsOf);
  const { options, batch, opened } = files.at(-1);
  const joined = (name) => parts.map((part) => part[name]).join(" + ");
  const file = { id: joined("id"), name: joined("name"), parts, options, batch, opened };
  const outcome = await readAs("market", file);
  if (outcome.faults) return outcome;
  const disagreement = await disagreementIn(file, members);
  return disagreement ? refused(`The files disagree, so remove one. ${disagreement}`) : outcome;
}

/**
 * @param {Outcome} outcome
 * @param {Outcome[]} members Those of its batch, among which it is.
 * @returns {Promise<Outcome>}
 */
async function joinedOutcome(outcome, members) {
  if (members.length < 2) return outcome;
  const { file } = outcome;
  const { reading, faults } = await readTogether(members);
  if (reading) return { file, role: "market", reading };
  if (!outcome.reading) {
    // The service names a file by its place, for a fault that the file has alone too.
    const ofAll = faults.filter(({ message }) => !/^file \d/.test(message));
    return { ...outcome, faults: [...outcome.faults, ...ofAll] };
  }
  // A faulty file does not cost the good ones.
  const good = members.filter((each) => each.reading);
  if (good.length < members.length) return joinedOutcome(outcome, good);
  return { file, role: "market", faults };
}

/**
 * The outcomes, with the markets of one batch read as one. Each of them then has that reading.
 * @param {Outcome[]} outcomes
 * @param {OpenedMarket | undefined} market The book's, which may be of the same batch.
 */
export function withMarketsJoined(outcomes, market) {
  const markets = outcomes.filter(({ role, mayBeMarket }) => role === "market" || mayBeMarket);
  const isReadAgain = outcomes.some(({ file }) => file.id === market?.source?.id);
  if (market?.source && !isReadAgain) markets.unshift({ file: market.source, reading: market });
  const batchOf = ({ file }) => markets.filter((each) => each.file.batch === file.batch);
  return Promise.all(
    outcomes.map((each) => (markets.includes(each) ? joinedOutcome(each, batchOf(each)) : each)),
  );
}
