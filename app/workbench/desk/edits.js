// A market as it was opened, with the user's typed changes on top. types.d.ts describes an Edit.

import { post, remembered } from "../common/api.js";
import { columnsOf, recordsOf } from "../common/columns.js";
import { counted, figure } from "../common/elements.js";
import { takingTurns } from "../common/turns.js";
import { date, number, share } from "../common/typing.js";
import { contentOf } from "../state/store.js";

export const NOT_APPLIED = "This was not applied";
export const MARKS = {
  atm: "At the money",
  risk_reversal: "Risk reversal",
  butterfly: "Butterfly",
};

// Edits and trades are taken in turn, each on the desk that the last one left.
export const inTurn = takingTurns();

export const dayOf = (market) => market.valuation_time?.slice(0, 10);

const upperCase = (text) => text.toUpperCase();
const isFor = (symbol) => (entry) => upperCase(entry.symbol) === symbol;

export function settlementsIn({ settlements }) {
  const { as_of, ...columns } = settlements ?? {};
  return /** @type {any[]} */ (recordsOf(columns));
}

function withPrice(market, { symbol, value }) {
  const futures = recordsOf(market.futures);
  const row = futures.findIndex(isFor(symbol));
  futures[row < 0 ? futures.length : row] = { symbol, price: value };
  return { ...market, futures: columnsOf(futures) };
}

function withFixing(market, { symbol, date, value }) {
  const fixing = { product: symbol, date, price: value };
  return { ...market, fixings: [...(market.fixings ?? []), fixing] };
}

function withFlatVol(name) {
  return (market, { symbol, value }) => {
    const others = (market.vols ?? []).filter((entry) => !isFor(symbol)(entry));
    return { ...market, vols: [...others, { symbol, model: { name }, vol: value }] };
  };
}

function required(label, example, read = upperCase) {
  const readGiven = (text) => {
    if (!text) throw new Error(`Enter one such as ${example}.`);
    return read(text);
  };
  return { label, example, read: readGiven };
}

// The kinds that are typed in Book. Marks are typed on the board.
export const EDIT_KINDS = {
  price: {
    title: "Future’s price",
    inputs: { symbol: required("Future", "CLG27"), value: required("Price", "60.1", number) },
    apply: withPrice,
  },
  black: {
    title: "Black vol",
    inputs: { symbol: required("Option", "LO or LOG27"), value: required("Vol", "35%", share) },
    apply: withFlatVol("black"),
  },
  normal: {
    title: "Normal vol",
    inputs: { symbol: required("Option", "WA or WAG27"), value: required("Vol", "1.4", number) },
    apply: withFlatVol("bachelier"),
  },
  fixing: {
    title: "Fixing",
    inputs: {
      symbol: required("Future", "CL"),
      date: required("Date", "2027-01-04", date),
      value: required("Price", "58.82", number),
    },
    apply: withFixing,
  },
  rate: {
    title: "Rate",
    inputs: { value: required("Rate", "4%", share) },
    apply: (market, { value }) => ({ ...market, rates: undefined, rate: value }),
  },
  time: {
    title: "Valuation time",
    inputs: { time: required("Time", "2026-12-21T19:30:00Z") },
    apply: (market, { time }) => ({ ...market, valuation_time: time }),
  },
};

/** @param {Edit} edit */
export function editText({ kind, symbol, date, time, value, vol_model }) {
  const isShare = ["black", "rate"].includes(kind) || vol_model === "black";
  const amount = value === undefined ? time : figure(isShare ? 100 * value : value, 8);
  const words = [symbol, date, isShare ? `${amount}%` : amount].filter(Boolean);
  const title = EDIT_KINDS[kind]?.title ?? `${MARKS[kind]}, ${isShare ? "Black" : "normal"}`;
  return `${title}: ${words.join(" ")}`;
}

/** @param {Edit} edit */
export const editKey = ({ kind, symbol, date }) => [kind, symbol, date].join(" ");

/**
 * An edit replaces an earlier one of the same thing. One with no value only removes that. A mark
 * stays if one in the other kind of vol was made on top of it, whose smile would otherwise move.
 * @param {Edit[]} edits
 * @param {Edit} edit
 */
export function withEdit(edits, edit) {
  const isOther = (each) => editKey(each) !== editKey(edit);
  if ((edit.value ?? edit.time) === undefined) return edits.filter(isOther);
  const isInOtherVols = (each) =>
    each.kind in MARKS && each.symbol === edit.symbol && each.vol_model !== edit.vol_model;
  const lastBuiltOn = edit.kind in MARKS ? edits.findLastIndex(isInOtherVols) : -1;
  return [...edits.filter((each, place) => isOther(each) || place <= lastBuiltOn), edit];
}

/**
 * Without the marks that stay only because others were made on top of them.
 * @param {Edit[]} edits
 */
export const latestEdits = (edits) => [
  ...new Map(edits.map((each) => [editKey(each), each])).values(),
];

export const countedEdits = (edits, noun = "typed change") =>
  counted(latestEdits(edits).length, noun);

/**
 * The marks, in runs of one kind of vol.
 * @param {Edit[]} edits
 */
function runsOfMarks(edits) {
  const runs = [];
  for (const mark of edits.filter(({ kind }) => kind in MARKS)) {
    if (runs.at(-1)?.[0].vol_model === mark.vol_model) runs.at(-1).push(mark);
    else runs.push([mark]);
  }
  return runs;
}

/** @param {Edit[]} marks */
function marksBySymbol(marks) {
  const bySymbol = new Map(marks.map(({ symbol }) => [symbol, { symbol }]));
  for (const { kind, symbol, value } of marks) bySymbol.get(symbol)[kind] = value;
  return columnsOf([...bySymbol.values()]);
}

/**
 * Marks come last, so that a smile shows the vols that were typed wherever its future then goes.
 * @type {(opened: OpenedMarket | undefined, edits: Edit[]) => Promise<EditedMarket>}
 */
export const editedMarket = remembered(async (opened, edits) => {
  let market = opened ? contentOf(opened).market : {};
  for (const edit of edits) market = EDIT_KINDS[edit.kind]?.apply(market, edit) ?? market;
  const warnings = [];
  for (const run of runsOfMarks(edits)) {
    const [{ vol_model }] = run;
    const reply = await post("v1/market/mark", { market, marks: marksBySymbol(run), vol_model });
    market = reply.market;
    warnings.push(...reply.warnings);
  }
  return { market, warnings };
});
