// What the user can say about a file that does not say it. Each file has its own.

import { element } from "../common/elements.js";
import { choicesOf, inputGroup } from "../common/inputs.js";
import { date, number, positive, share } from "../common/typing.js";

const BY_FILE = "from the file";
const choice = (label, ...values) => ({ label, choices: { "": BY_FILE, ...choicesOf(...values) } });

/** @type {Inputs} */
const OF_ANY_TABLE = {
  sheet: { label: "Sheet", blank: BY_FILE },
  columns: { label: "Columns", blank: "role:Heading" },
  where: { label: "Where", blank: "Heading:value" },
  date_order: choice("Date order", "dmy", "mdy", "ymd"),
  decimal_mark: choice("Decimal mark", "point", "comma"),
};
const unique = { label: "Unique", blank: "Heading" };
const price_scale = { label: "Price scale", blank: BY_FILE, read: positive };
const SCALES = {
  strike_scale: { label: "Strike scale", blank: BY_FILE, read: positive },
  price_scale,
  prices_per: choice("Prices per", "unit", "lot", "underlying"),
};
const OF_QUOTES = {
  valuation_date: { label: "Valuation date", blank: "yyyy-mm-dd", read: date },
  ...OF_ANY_TABLE,
  unique,
  call_flag: choice("A call is", "1", "0"),
};
const OF_CONTRACTS = {
  expiry_date: { label: "Expiry date", blank: "yyyy-mm-dd", read: date },
  contract_month: { label: "Contract month", blank: "all" },
  ...SCALES,
};
const rate = { label: "Rate", blank: "from parity", read: share };

/** @type {Record<string, Inputs>} The query of each role's route. */
export const OPTIONS = {
  positions: {
    ...OF_ANY_TABLE,
    unique,
    ...SCALES,
    paid_is_negative: choice("Paid is negative", "true", "false"),
    unlisted: { label: "Unlisted", choices: { "": "refuse", skip: "skip" } },
  },
  market: { rate, products: { label: "Products", blank: "all" }, ...OF_QUOTES, ...OF_CONTRACTS },
  history: { ...OF_ANY_TABLE, price_scale },
};

// A chain file may hold several products, and what is true of one is not true of the next.
/** @type {Record<string, Inputs>} */
export const CHAIN_OPTIONS = {
  file: { product: { label: "Product", blank: BY_FILE }, ...OF_QUOTES },
  reading: OF_CONTRACTS,
  fitting: {
    trade_as: { label: "Listed as", blank: "such as LO" },
    rate,
    forward: { label: "Forward", blank: "from parity", read: number },
    spot: { label: "Spot", blank: "none", read: number },
    exercise: choice("Exercise", "european", "american"),
    moneyness_limit: { label: "Strikes within", blank: "no limit", read: positive },
  },
};

// A file's inputs, folded away. A fault of that file unfolds them.
export function optionsPanel(title, { id }, inputs, write) {
  const group = inputGroup(inputs, write, { when: "entered", scope: id });
  const box = element("div", { className: "inputs" }, ...group.labels);
  const node = element("details", {}, element("summary", {}, title), box);
  node.dataset.scope = id;
  return { node, show: group.show };
}
