// The book's value at risk, from the histories that were opened, with its backtest.

import { curl, post } from "../common/api.js";
import { drawChart, line, themeColour } from "../common/charts.js";
import { mapColumns, picked, recordsOf } from "../common/columns.js";
import {
  card,
  counted,
  figure,
  fill,
  fixed,
  jsonDownload,
  money,
  rowHeading,
  showCommands,
  showWarnings,
  table,
} from "../common/elements.js";
import { inputGroup, readInputs } from "../common/inputs.js";
import { Obstacle, explaining, orRefusal } from "../common/obstacle.js";
import { presenter, quietly } from "../common/panel.js";
import { count, share } from "../common/typing.js";
import { readHistory } from "../desk/files.js";
import { bookRequest } from "../desk/valuation.js";
import { settingWriter } from "./parts.js";

/** @type {Inputs} */
const INPUTS = {
  confidence: { label: "Confidence", value: "99%", read: share },
  window: { label: "Window, in days", value: "500", read: count },
  scaling: { label: "Moves", choices: { ewma: "Scaled to today’s risk", none: "As they were" } },
  vols: { label: "Vols", choices: { history: "From the history", fixed: "Fixed" } },
  backtest_days: { label: "Backtest days", blank: "up to 250", read: count },
};
// The longest of these that the history and the service's limit allow is the one that is tested.
const BACKTEST_DAYS = [250, 100, 50, 20, 0];
const NO_HISTORY = new Obstacle("Value at risk needs a history", [
  { message: "Drop a table of past settlements, or one that “throughzero history” has written." },
]);

async function withLongestBacktest(request, lengths, signal) {
  const [backtest_days, ...shorter] = lengths;
  const asked = { ...request, backtest_days };
  /** @type {any} */
  const reply = await orRefusal(post("v1/book/value-at-risk", asked, signal));
  if (!reply.refused) return { reply, request: asked };
  const isTooLong = reply.refused.faults[0].field === "backtest_days";
  if (!isTooLong || !shorter.length) throw reply.refused;
  return withLongestBacktest(request, shorter, signal);
}

async function load({ book: stored, typed }, signal) {
  const { book, request } = await quietly(bookRequest({ book: stored }));
  if (!book.histories.length) throw NO_HISTORY;
  const { backtest_days, ...settings } = readInputs(INPUTS, typed);
  const tables = await Promise.all(book.histories.map((file) => readHistory(file)));
  const history = mapColumns(tables[0], (_, name) => tables.flatMap((each) => each[name]));
  const asked = { ...picked(request, ["market", "positions"]), history, ...settings };
  const lengths = backtest_days === undefined ? BACKTEST_DAYS : [backtest_days];
  return explaining(withLongestBacktest(asked, lengths, signal), "There is no value at risk");
}

/** @param {Schemas["ValueAtRiskReply"]} reply */
function cardsOf({
  value_at_risk,
  expected_shortfall,
  confidence,
  horizon_date,
  scenarios,
  backtest,
}) {
  const style = (title) => ({ title, colour: themeColour("alarm") });
  const moves = `${counted(scenarios.date.length, "move")}, the last on ${scenarios.date.at(-1)}`;
  const level = `at ${figure(100 * confidence)}%, to ${horizon_date}`;
  const cards = [
    card(style("Value at risk"), fixed(value_at_risk, 0), `${level}, from ${moves}`),
    card(
      style("Expected shortfall"),
      fixed(expected_shortfall, 0),
      "the mean of the losses from there on",
    ),
  ];
  if (!backtest) return cards;
  const { exceptions, expected_exceptions, zone, date } = backtest;
  const note = `in ${counted(date.length, "day")}, where ${figure(expected_exceptions, 2)} would be expected: the ${zone} zone`;
  return [...cards, card(style("Backtest"), counted(exceptions, "exception"), note)];
}

/** @param {Schemas["ValueAtRiskReply"]} reply */
function tablesOf({ commodities, worst_days }) {
  const shares = recordsOf(commodities).map(({ name, value_at_risk, shortfall_share }) => [
    rowHeading(name),
    fixed(value_at_risk, 0),
    fixed(shortfall_share, 0),
  ]);
  const days = recordsOf(worst_days).map(({ date, pnl }) => [rowHeading(date), money(pnl)]);
  return [
    table("Risk by commodity", [["Commodity", "Value at risk alone", "Part of shortfall"]], shares),
    table("The history’s worst days, unscaled", [["Day", "Profit of this book"]], days),
  ];
}

/**
 * @param {HTMLElement} node
 * @param {Schemas["Backtest"]} backtest
 */
function drawBacktest(node, { date, pnl, value_at_risk }) {
  const isException = (profit, day) => -profit > value_at_risk[day];
  const color = pnl.map((profit, day) => themeColour(isException(profit, day) ? "alarm" : "edge"));
  const profits = { type: "bar", name: "Profit of this book", x: date, y: pnl, marker: { color } };
  const limits = value_at_risk.map((loss) => -loss);
  const limit = line(date, limits, { title: "Value at risk", colour: themeColour("accent") });
  return drawChart(node, [profits, limit], {
    x: { title: "The backtest’s days" },
    y: { title: "Profit", hoverformat: ",.0f" },
  });
}

// Returns the function that keeps the panel up with the store.
export function valueAtRiskIn(panel, { subject, pause }) {
  const group = inputGroup(INPUTS, settingWriter);
  panel.querySelector(".bar").append(...group.labels);
  const present = presenter(panel, {
    needs: ({ desk }) => ({ book: desk.book, typed: picked(desk.settings, Object.keys(INPUTS)) }),
    subject: ({ book }) => [subject({ book }), book.histories],
    pause,
    load,
    draw({ reply, request }) {
      const chart = panel.querySelector(".chart");
      const name = "value-at-risk-request.json";
      showWarnings(panel, reply.warnings);
      fill(panel, "cards", ...cardsOf(reply));
      fill(panel, "tables", ...tablesOf(reply));
      const save = jsonDownload(`Download ${name}`, name, request);
      showCommands(panel, [curl("v1/book/value-at-risk", name)], [save]);
      chart.hidden = !reply.backtest;
      return reply.backtest && drawBacktest(chart, reply.backtest);
    },
  });

  /** @param {State} state */
  return function follow(state) {
    group.show(state.desk.settings);
    present(state);
  };
}
