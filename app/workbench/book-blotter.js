// The blotter: one row for each position, a page at a time, with a filter and sorting.

import { recordsOf } from "./columns.js";
import { button, cell, element, figure, fixed, heading, money, table } from "./elements.js";

const PAGE_ROWS = 100;

export function contractText({ symbol, option_type, strike }) {
  return option_type ? `${symbol} ${figure(strike, 8)} ${option_type}` : symbol;
}

const orDash = (format) => (value) => cell(value === null ? "–" : format(value));
const digits = (count) => orDash((value) => figure(value, count));
const places = (count) => (value) => cell(fixed(value, count));
const words = (text) => Object.assign(cell(text, "words"), { title: text });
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
  ["Id", "id", words],
];

function rowOf(position, values) {
  const { quantity, trade_price = null } = position;
  return {
    ...values,
    id: values.id ?? "",
    contract: contractText(position),
    quantity,
    trade_price,
  };
}

const collator = new Intl.Collator("en", { numeric: true });

// `direction` is 1 or −1. Rows with no figure come last either way.
function sorted(rows, { name, direction }) {
  const compare = (one, other) =>
    typeof one === "string" ? collator.compare(one, other) : one - other;
  const known = rows.filter((row) => row[name] !== null);
  known.sort((one, other) => direction * compare(one[name], other[name]));
  return [...known, ...rows.filter((row) => row[name] === null)];
}

// Returns a function that shows a valued book in `node`. The filter and the order last between books.
export function blotter(node) {
  const filter = element("input", { type: "search", placeholder: "Filter by contract or id" });
  filter.ariaLabel = filter.placeholder;
  const count = element("span", { className: "hint" });
  const earlier = button("Previous", () => turnTo(page - 1));
  const later = button("Next", () => turnTo(page + 1));
  const body = element("div");
  node.append(element("div", { className: "bar" }, filter, count, earlier, later), body);
  filter.oninput = () => turnTo(0);
  let rows = [];
  let order = null;
  let page = 0;

  function sortingHeading(title, name) {
    const direction = order?.name === name ? order.direction : 0;
    const sorter = button(title, () => {
      order = { name, direction: direction === 1 ? -1 : 1 };
      turnTo(0);
      body.querySelector("[aria-sort] button").focus();
    });
    const ariaSort = { 1: "ascending", "-1": "descending" }[direction] ?? null;
    return heading(sorter, {
      ariaSort,
      className: ["contract", "id"].includes(name) ? "words" : "",
    });
  }

  function turnTo(wantedPage) {
    const wantedWords = filter.value.toLowerCase().split(" ");
    const matching = rows.filter(({ contract, id }) => {
      const text = `${contract} ${id}`.toLowerCase();
      return wantedWords.every((word) => text.includes(word));
    });
    const ordered = order ? sorted(matching, order) : matching;
    const lastPage = Math.max(Math.ceil(ordered.length / PAGE_ROWS) - 1, 0);
    page = Math.min(wantedPage, lastPage);
    const start = page * PAGE_ROWS;
    const shown = ordered.slice(start, start + PAGE_ROWS);
    const lines = shown.map((row) => COLUMNS.map(([, name, makeCell]) => makeCell(row[name])));
    const headings = COLUMNS.map(([title, name]) => sortingHeading(title, name));
    body.replaceChildren(table("Blotter", [headings], lines));

    const range = `${fixed(start + 1, 0)} to ${fixed(start + shown.length, 0)}`;
    count.textContent = shown.length ? `${range} of ${fixed(ordered.length, 0)}` : "None matches";
    earlier.disabled = page === 0;
    later.disabled = page === lastPage;
    earlier.hidden = later.hidden = lastPage === 0;
  }

  /** @param {Valued} valued */
  return function show({ positions, report }) {
    rows = recordsOf(report.value.positions).map((values, row) => rowOf(positions[row], values));
    turnTo(page);
  };
}
