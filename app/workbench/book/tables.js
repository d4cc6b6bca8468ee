// A valued book's totals, its greeks by month, its accounts, its settlements and its margin.

import { extent, themeColour } from "../common/charts.js";
import { distinct, recordsOf } from "../common/columns.js";
import {
  card,
  cell,
  contractText,
  figure,
  fixed,
  money,
  percent,
  rowHeading,
  table,
} from "../common/elements.js";

// In the clearing houses' order. Each of these is taken with the vol up, and then with it down.
const PRICE_MOVES = ["flat", "+⅓", "−⅓", "+⅔", "−⅔", "+1", "−1"];
const EXTREME_MOVES = { 15: "extreme rise", 16: "extreme fall" };

function scenarioText(number) {
  if (number in EXTREME_MOVES) return EXTREME_MOVES[number];
  const move = PRICE_MOVES[Math.floor((number - 1) / 2)];
  const price = move === "flat" ? "price flat" : `${move} range`;
  return `${price}, vol ${number % 2 ? "up" : "down"}`;
}

function openProfitCard(style, { open_profit }) {
  return open_profit === null ? "" : card(style, fixed(open_profit, 0), "since the trade prices");
}

/** @param {Valued} valued */
function marginCard({ report, marginFaults }) {
  const style = { title: "Margin", colour: themeColour("alarm") };
  if (!report.margin) return card(style, "No figure", marginFaults[0].message);
  const { requirement } = report.margin;
  const credit = requirement < 0 ? "A credit, as the options are worth more than the risk. " : "";
  return card(style, fixed(requirement, 0), `${credit}SPAN-style; not an exchange’s figure`);
}

/** @param {Valued} valued */
export function totalCards(valued) {
  const { value } = valued.report;
  const style = (title) => ({ title, colour: themeColour("accent") });
  const basis = valued.market.settlements ? `, with a basis of ${fixed(value.basis, 0)}` : "";
  return [
    card(style("Value"), fixed(value.value, 0), `of the options${basis}; futures count as 0`),
    openProfitCard(style("Open profit"), value),
    card(style("Decay"), fixed(value.decay, 0), "if a day passes and nothing moves"),
    card(style("Vega"), fixed(value.relative_vega, 0), "for all vols up by 1% of themselves"),
    marginCard(valued),
  ];
}

/** @param {BookReport} report */
export function greeksTable({ totals, value }) {
  const greekCells = ({ delta, gamma }) => [cell(fixed(delta, 2)), cell(fixed(gamma, 3))];
  const futures = recordsOf(value.futures).filter(({ delta, gamma }) => delta || gamma);
  futures.sort((one, other) => one.month.localeCompare(other.month));
  const rows = recordsOf(totals).flatMap((commodity) => {
    const own = futures.filter((future) => future.commodity === commodity.name);
    const months = own.map((future) => [
      rowHeading(future.symbol),
      figure(future.price, 6),
      ...greekCells(future),
      fixed(future.black_delta, 2),
    ]);
    const total = [
      rowHeading(`All ${commodity.name}`),
      cell(""),
      ...greekCells(commodity),
      cell(""),
    ];
    total.forEach((each) => each.classList.add("shaded", "total"));
    return [total, ...months];
  });
  const headings = ["Future", "Price", "Delta", "Gamma", "Black delta"];
  return table("Greeks by month, in contracts; “All” moves the months together", [headings], rows);
}

/** @param {BookReport} report */
function contractsOf({ value }) {
  const order = ({ commodity, expiry_date }) => `${commodity} ${expiry_date}`;
  return recordsOf(value.contracts).sort((one, other) => order(one).localeCompare(order(other)));
}

/** @param {BookReport} report */
export function vegaTable(report) {
  const rows = contractsOf(report).map((contract) => [
    rowHeading(contract.symbol),
    contract.expiry_date,
    ...["black_vega", "normal_vega", "decay", "value"].map((name) => money(contract[name])),
  ]);
  const headings = ["Options", "Expiry", "Black, 1 point", "Normal, 1.0", "Decay", "Value"];
  return rows.length ? table("Vega by month, in money", [headings], rows) : "";
}

/** @param {BookReport} report */
export function skewTable(report) {
  const rows = contractsOf(report).map(({ symbol, smile_vega }) => [
    rowHeading(symbol),
    ...smile_vega.map(money),
  ]);
  const headings = ["Options", "10 put", "25 put", "At the money", "25 call", "10 call"];
  const caption = "Vega by delta, in money, for that vol up by 1% of itself";
  return rows.length ? table(caption, [headings], rows) : "";
}

/** @param {Valued} valued */
export function basisTable({ report, positions }) {
  const rows = recordsOf(report.largest_basis).map(({ row, price, fitted_price, basis }) => [
    rowHeading(contractText(positions[row])),
    figure(positions[row].quantity, 8),
    fixed(price, 4),
    fixed(fitted_price, 4),
    money(basis),
  ]);
  const headings = ["Position", "Lots", "Price", "On the smile", "Basis"];
  return rows.length ? table("Settlements furthest from the smile", [headings], rows) : "";
}

/** @param {BookReport} report */
export function accountsTable({ accounts, account_deltas, totals }) {
  if (!accounts?.name.some((name) => name !== null)) return "";
  const keyOf = (account, commodity) => JSON.stringify([account, commodity]);
  const deltas = new Map(
    recordsOf(account_deltas).map(({ account, commodity, delta }) => [
      keyOf(account, commodity),
      delta,
    ]),
  );
  const figures = ["value", "open_profit", "decay", "relative_vega", "requirement"];
  const rows = recordsOf(accounts).map((account) => [
    rowHeading(account.name ?? "No account"),
    ...figures.map((name) => money(account[name])),
    ...totals.name.map((commodity) => fixed(deltas.get(keyOf(account.name, commodity)), 2)),
  ]);
  const titles = ["Account", "Value", "Open profit", "Decay", "Vega, 1%", "Margin alone"];
  const headings = [...titles, ...totals.name.map((commodity) => `${commodity} delta`)];
  return table("Accounts. The book’s margin nets them all", [headings], rows);
}

/** @param {BookReport["margin"]} margin */
export function marginTable(margin) {
  if (!margin) return "";
  const rows = margin.commodities.map((commodity) => [
    rowHeading(commodity.name),
    fixed(commodity.requirement, 0),
    fixed(commodity.risk, 0),
    fixed(commodity.calendar_charge, 0),
    money(commodity.net_option_value),
    commodity.scan_risk > 0 ? scenarioText(commodity.worst_scenario) : "none loses",
  ]);
  const headings = [
    "Scan",
    "Margin",
    "Risk",
    "Of which spreads",
    "Options’ value",
    "Worst scenario",
  ];
  return table("Margin: the risk, less the options’ value", [headings], rows);
}

function priceRangeText({ price_range }) {
  if (!price_range.length) return "–";
  return distinct(extent(price_range).map((range) => figure(range, 3))).join(" to ");
}

/** @param {BookReport["margin"]} margin */
export function rangesTable(margin) {
  if (!margin) return "";
  const rows = margin.commodities.map(({ name, used }) => {
    const marked = (text, field) => (used.defaults.includes(field) ? `${text}*` : text);
    return [
      rowHeading(name),
      marked(priceRangeText(used), "price_range"),
      marked(percent(used.vol_range_relative), "vol_range_relative"),
      marked(fixed(used.short_option_rate, 2), "short_option_rate"),
      marked(`${percent(used.calendar_spread_share)} of the range`, "calendar_spread_rate"),
    ];
  });
  const headings = ["Scan", "Price range", "Vol range", "A short option", "A one-month spread"];
  return table("The margin’s ranges and rates; * marks a default", [headings], rows);
}

/** @param {Partial<Schemas["MarketFitReply"]>} market */
export function fitTable({ products }) {
  if (!products) return "";
  const rows = recordsOf(products).map(({ symbol, contracts, quotes, within_tick }) => [
    rowHeading(symbol),
    fixed(contracts, 0),
    fixed(quotes, 0),
    within_tick === null ? "–" : percent(within_tick),
  ]);
  const headings = ["Product", "Smiles", "Quotes used", "Within a tick"];
  return table("The market’s surfaces", [headings], rows);
}
