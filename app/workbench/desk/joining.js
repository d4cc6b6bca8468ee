// Settlement files that came together, such as one of futures and one of options, make one market.

import { distinct } from "../common/columns.js";
import { partsOf, readAs, readingOptions } from "./files.js";

const ONE_SAVED_MARKET = "A book has one market, and a saved one takes no other file. Remove one.";
const UNLIKE_OPTIONS = "These settlement files make one market, so give each the same options.";

/**
 * @param {Outcome[]} members
 * @returns {Promise<Partial<Outcome>>}
 */
async function readTogether(members) {
  const files = members.map(({ file }) => file);
  const isSaved = (each) => each.reading && !each.reading.source;
  if (members.some(isSaved)) return { faults: [{ message: ONE_SAVED_MARKET }] };
  if (distinct(files.map(readingOptions)).length > 1)
    return { faults: [{ message: UNLIKE_OPTIONS }] };

  const parts = files.flatMap(partsOf);
  const { options, batch, opened } = files.at(-1);
  const joined = (name) => parts.map((part) => part[name]).join(" + ");
  const file = { id: joined("id"), name: joined("name"), parts, options, batch, opened };
  const outcome = await readAs("market", file);
  // The service knows the files only by their places.
  const named = (message) => message.replace(/^file (\d+)/, (_, place) => parts[place - 1].name);
  const faults = outcome.faults?.map((fault) => ({ ...fault, message: named(fault.message) }));
  return { ...outcome, faults };
}

/**
 * The outcomes, with the markets of one batch read as one. Each of them then has that reading.
 * @param {Outcome[]} outcomes
 * @param {OpenedMarket | undefined} market The book's, which may be of the same batch.
 * @returns {Promise<Outcome[]>}
 */
export function withMarketsJoined(outcomes, market) {
  const markets = outcomes.filter(({ role, mayBeMarket }) => role === "market" || mayBeMarket);
  const isReadAgain = outcomes.some(({ file }) => file.id === market?.source?.id);
  if (market?.source && !isReadAgain) markets.unshift({ file: market.source, reading: market });

  async function joinedOutcome(outcome) {
    const members = markets.filter(({ file }) => file.batch === outcome.file.batch);
    if (members.length < 2 || !members.includes(outcome)) return outcome;
    const { reading, faults } = await readTogether(members);
    if (reading) return { file: outcome.file, role: "market", reading };
    const isOnlyGoodOne = members.every((each) => (each === outcome) === Boolean(each.reading));
    if (isOnlyGoodOne) return outcome;
    return { ...outcome, reading: undefined, faults: [...(outcome.faults ?? []), ...faults] };
  }
  return Promise.all(outcomes.map(joinedOutcome));
}
