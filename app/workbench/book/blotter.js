// The blotter: one row for each position, a page at a time, with a filter and sorting.

import { recordsOf } from "../common/columns.js";
import {
  button,
  cell,
  contractText,
  element,
  figure,
  fill,
  fixed,
  heading,
  money,
  table,
} from "../common/elements.js";
import { inputGroup } from "../common/inputs.js";
import { changeScreen } from "../state/store.js";

const PAGE_ROWS = 100;
const FILTER_INPUT = { filter: { label: "Filter by contract, account or id" } };
const WORDS = ["contract", "account", "id"];

const orDash = (format) => (value) => cell(value === null ? "–" : format(value));
const digits = (count) => orDash((value) => figure(value, count));
const places = (count) => (value) => cell(fixed(value, count));
const words = (text) => Object.assign(cell(text ?? "", "words"), { title: text ?? "" });
const price = orDash((value) => fixed(value, Math.abs(value) < 1 ? 4 : 3));
const blackVol = orDash((vol) => `${fixed(100 * vol, 1)}%`);

/**
 * Each column has a title, the field of a row that it shows, and a function that makes its cell.
 * @type {[string, string, (value: any) => HTMLElement][]}
 */
const COLUMNS = [
  ["Contract", "contract", words],
  ["Lots", "quantity", digits(8)],
  ["Traded at", "trade_price", digits(6)],
  ["Settled at", "settlement", price],
  ["Price", "price", price],
  ["Value", "value", money],
  ["Open profit", "open_profit", money],
  ["Delta", "delta", places(2)],
  ["Black delta", "black_delta", places(2)],
  ["Gamma", "gamma", places(3)],
  ["Decay", "decay", money],
  ["Black vol", "black_vol", blackVol],
  ["Black vega", "black_vega", money],
  ["Normal vol", "normal_vol", digits(4)],
  ["Normal vega", "normal_vega", money],
  ["Account", "account", words],
  ["Id", "id", words],
];

/** @param {Valued} valued */
function rowsOf({ market, positions, report }) {
  const { as_of, ...columns } = market.settlements ?? {};
  // Settlements of another time are not this market's.
  const settled = Date.parse(as_of) === Date.parse(market.valuation_time) ? recordsOf(columns) : [];
  const settlements = new Map(settled.map((each) => [contractText(each), each.price]));
  return recordsOf(report.value.positions).map((values, row) => {
    const { quantity, trade_price = null, account = null } = positions[row];
    const contract = contractText(positions[row]);
    const settlement = settlements.get(contract) ?? null;
    return { ...values, contract, quantity, trade_price, account, settlement };
  });
}

const collator = new Intl.Collator("en", { numeric: true });

// `direction` is 1 or −1. Rows with no figure come last either way.
function sorted(rows, name, direction) {
  const compare = (one, other) =>
    typeof one === "string" ? collator.compare(one, other) : one - other;
  const known = rows.filter((row) => row[name] !== null);
  known.sort((one, other) => direction * compare(one[name], other[name]));
  return [...known, ...rows.filter((row) => row[name] === null)];
}

function matching(rows, filter) {
  const wantedWords = filter.toLowerCase().split(" ");
  return rows.filter((row) => {
    const text = WORDS.map((name) => row[name])
      .join(" ")
      .toLowerCase();
    return wantedWords.every((word) => text.includes(word));
  });
}

// A new filter or order starts at the first page.
const look = (change) =>
  changeScreen((screen) => (screen.blotter = { ...screen.blotter, page: 0, ...change }));

function sortingHeading(title, name, order) {
  const direction = order.name === name ? order.direction : 0;
  const sorter = button(title, () => look({ name, direction: direction === 1 ? -1 : 1 }));
  const ariaSort = { 1: "ascending", "-1": "descending" }[direction] ?? null;
  return heading(sorter, { ariaSort, className: WORDS.includes(name) ? "words" : "" });
}

function pager(page, shownCount, count) {
  const start = page * PAGE_ROWS;
  const range = `${fixed(start + 1, 0)} to ${fixed(start + shownCount, 0)} of ${fixed(count, 0)}`;
  const text = element("span", { className: "hint" }, shownCount ? range : "None matches");
  const earlier = page > 0 ? button("Previous", () => look({ page: page - 1 })) : "";
  const later = start + shownCount < count ? button("Next", () => look({ page: page + 1 })) : "";
  return [text, earlier, later];
}

// Returns a function that shows a valued book in `node`, as the screen's `blotter` says.
export function blotterIn(node) {
  const filter = inputGroup(FILTER_INPUT, (_, text) => look({ filter: text }));
  node.querySelector(".bar").prepend(...filter.labels);
  let drawn = {};

  /** @param {Valued} valued */
  return function draw(valued, choices = {}) {
    const key = JSON.stringify(choices);
    if (drawn.valued === valued && drawn.key === key) return;
    const rows = drawn.valued === valued ? drawn.rows : rowsOf(valued);
    drawn = { valued, key, rows };
    filter.show(choices);
    const kept = matching(rows, choices.filter ?? "");
    const ordered = choices.name ? sorted(kept, choices.name, choices.direction) : kept;
    const lastPage = Math.max(Math.ceil(ordered.length / PAGE_ROWS) - 1, 0);
    const page = Math.min(choices.page ?? 0, lastPage);
    const shown = ordered.slice(page * PAGE_ROWS, (page + 1) * PAGE_ROWS);
    const columns = COLUMNS.filter(([, name]) => rows.some((row) => row[name] !== null));
    const lines = shown.map((row) => columns.map(([, name, makeCell]) => makeCell(row[name])));
    const headings = columns.map(([title, name]) => sortingHeading(title, name, choices));
    const wasSorting = node.querySelector("th :focus");
    fill(node, "pager", ...pager(page, shown.length, ordered.length));
    fill(node, "lines", table("Blotter", [headings], lines));
    if (wasSorting) node.querySelector("[aria-sort] button")?.focus();
  };
}
