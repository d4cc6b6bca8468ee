// The ladders of one commodity at a time: profit against its price, and against its spreads.
//
// They are fetched after the rest of the book is shown, since a large book's take a while.

import { post } from "../common/api.js";
import { drawChart, line, shadeBelowZero, themeColour, verticalLine } from "../common/charts.js";
import { picked, recordsOf } from "../common/columns.js";
import { element, figure, fixed, money, rowHeading, signed, table } from "../common/elements.js";
import { choicesOf, drawInputs, inputGroup, readInputs } from "../common/inputs.js";
import { explaining } from "../common/obstacle.js";
import { presenter, quietly } from "../common/panel.js";
import { count } from "../common/typing.js";
import { termsOf, valueBook } from "../desk/valuation.js";
import { inputWriter } from "../state/store.js";

/** @type {Inputs} */
const INPUTS = {
  days: { label: "Days ahead", value: "7", read: count },
  from_trades: { label: "From trade prices", isSwitch: true },
  through_zero: { label: "Through zero", isSwitch: true },
};
const CURVE_COLOURS = { today: "#3b7be8", ahead: "#12a07a", expiry: "#d9730d" };
// A large book is valued at fewer prices.
const LARGE_BOOK = 300;
const CHART_POINTS = { small: 81, large: 41 };
const inASentence = new Intl.ListFormat("en-GB");

/**
 * With no option, time changes nothing, so there is only today's.
 * @param {Ladder} ladder
 */
function curvesOf({ days, pnl, at_expiry, last_expiry }) {
  const curves = days.map((count, column) => {
    const profits = pnl.map((row) => row[column]);
    if (!count) return { title: "Today", colour: CURVE_COLOURS.today, profits };
    const title = `In ${count} day${count === 1 ? "" : "s"}`;
    return { title, colour: CURVE_COLOURS.ahead, dash: "dot", profits };
  });
  if (!last_expiry) return curves.slice(0, 1);
  return [...curves, { title: "At expiry", colour: CURVE_COLOURS.expiry, profits: at_expiry }];
}

/**
 * The service wrote these symbols, so they hold no markup for the chart to read.
 * @param {Ladder} ladder
 */
function axisOf(ladder) {
  if (ladder.kind === "spread") {
    return {
      title: "Change in every one-month spread",
      heading: "Change",
      levels: ladder.move,
      breakevens: ladder.breakeven_moves,
      text: (move) => signed(figure(move, 3)),
      note: `${ladder.first_future} stays, and the future n months later falls by n times the change.`,
    };
  }
  return {
    title: `Price of ${ladder.future}`,
    heading: ladder.future,
    levels: ladder.prices,
    breakevens: ladder.future_breakevens,
    text: (price) => figure(price, 5),
    note: `Every ${ladder.commodity} month moves by the same amount.`,
  };
}

/** @param {Ladder} ladder */
function drawLadder(node, ladder, basis) {
  const { title, levels, breakevens } = axisOf(ladder);
  const traces = curvesOf(ladder).map((curve) => line(levels, curve.profits, curve));
  const ring = { width: 2, color: themeColour("ink") };
  const markers = {
    name: "Breakeven",
    x: breakevens,
    y: breakevens.map(() => 0),
    mode: "markers",
    marker: { size: 9, color: themeColour("surface"), line: ring },
    hoverinfo: "skip",
  };
  const today = verticalLine(levels[ladder.move.indexOf(0)]);
  const shapes =
    ladder.kind === "price" && levels[0] < 0 ? [today, shadeBelowZero(levels[0])] : [today];
  return drawChart(node, ladder.last_expiry ? [...traces, markers] : traces, {
    x: { title, range: [levels[0], levels.at(-1)], hoverformat: ".4~g" },
    y: { title: `Profit from ${basis}`, hoverformat: ",.0f" },
    shapes,
  });
}

/** @param {Ladder} ladder */
function ladderTable(ladder) {
  const { heading, levels, text } = axisOf(ladder);
  const curves = curvesOf(ladder);
  const rungs = [...levels.keys()].filter((row) => ladder.is_rung[row]);
  const rows = rungs.toReversed().map((row) => {
    const cells = [
      rowHeading(text(levels[row])),
      ...curves.map(({ profits }) => money(profits[row])),
    ];
    if (ladder.move[row] === 0) cells.forEach((each) => each.classList.add("shaded"));
    return cells;
  });
  const headings = [heading, ...curves.map(({ title }) => title)];
  return table(`${ladder.commodity} ${ladder.kind} ladder`, [headings], rows);
}

/** @param {Ladder} ladder */
function extremesText({ kind, worst_at_expiry: worst, best_at_expiry: best, holds_on_any_path }) {
  const worstText = worst === null ? "loss has no bound" : `worst is ${fixed(worst, 0)}`;
  const bestText = best === null ? "gain has no bound" : `best is ${fixed(best, 0)}`;
  const extremes = `${worstText}, and the ${bestText}.`;
  if (holds_on_any_path || (worst === null && best === null)) return `The ${extremes}`;
  const moved = kind === "price" ? "months" : "spreads";
  const otherwise = `Other moves may do ${worst === null ? "better" : "worse"}.`;
  return `If all ${moved} move by one amount and then stay there, the ${extremes} ${otherwise}`;
}

/** @param {Ladder} ladder */
function expiryText(ladder, basis) {
  const { breakevens, text } = axisOf(ladder);
  const levels = inASentence.format(breakevens.map(text));
  const outcome = levels ? `break even at ${levels}` : "have no breakeven";
  const until = ladder.last_expiry ? ` to the last expiry, ${ladder.last_expiry}` : "";
  return `From ${basis}${until}, these positions ${outcome}. ${extremesText(ladder)}`;
}

const errorText = (text) => element("span", { className: "error", role: "alert" }, text);

/** @param {Ladder | undefined} ladder */
async function showLadder(panel, ladder, basis) {
  panel.hidden = !ladder;
  if (!ladder) return;
  const [note, chart, rungs] = panel.querySelectorAll(".note, .chart, .rungs");
  const errors = ladder.errors.map(({ code, message }) => {
    const advice = code === "outside_model_domain" ? " Normal vols go through zero." : "";
    return errorText(`Some scenarios have no value. ${message}${advice}`);
  });
  const summary = element("strong", {}, expiryText(ladder, basis));
  note.replaceChildren(summary, ` ${axisOf(ladder).note}`, ...errors);
  rungs.replaceChildren(ladderTable(ladder));
  await drawLadder(chart, ladder, basis);
}

async function load({ terms, typed }, signal) {
  const valued = await quietly(valueBook(terms));
  const { days, from_trades, through_zero } = readInputs(INPUTS, typed);
  const commodities = recordsOf(valued.report.totals);
  const commodity = commodities.find(({ name }) => name === typed.commodity) ?? commodities[0];
  if (!commodity) return { ladders: [], basis: "" };
  const isFromTrades = from_trades && commodity.open_profit !== null;
  const { market, positions, dynamics } = valued.request;
  const points = CHART_POINTS[valued.positions.length > LARGE_BOOK ? "large" : "small"];
  /** @type {Schemas["ReportRequest"]} */
  const request = {
    market,
    positions,
    dynamics,
    profit_from: isFromTrades ? "trade_price" : "today",
    ladders: { commodity: commodity.name, days: days ? [0, days] : [0], points, through_zero },
  };
  const pending = post("v1/book/report", request, signal);
  const { ladders } = await explaining(pending, "The ladders could not be made");
  const instead = from_trades ? " (some positions have no trade price)" : "";
  return { ladders, basis: isFromTrades ? "the trade prices" : `today’s value${instead}` };
}

// Returns `follow`, which keeps the ladders up with the store, and `offer`, which lists the
// commodities of a report.
export function laddersIn(panel, { subject, pause }) {
  const write = inputWriter("book");
  const group = inputGroup(INPUTS, write);
  panel.querySelector(".bar").append(...group.labels);
  const present = presenter(panel, {
    needs: ({ desk, screen }) => ({
      terms: termsOf(desk),
      typed: picked(screen.inputs.book, ["commodity", ...Object.keys(INPUTS)]),
    }),
    subject: ({ terms, typed }) => [subject(terms), typed.commodity],
    pause,
    load,
    draw({ ladders, basis }) {
      const nodes = [...panel.querySelectorAll(".ladder")];
      return Promise.all(nodes.map((node, place) => showLadder(node, ladders[place], basis)));
    },
  });
  return {
    /** @param {State} state */
    follow(state) {
      group.show(state.screen.inputs.book);
      present(state);
    },
    /** @param {BookReport} report */
    offer({ totals }, typed) {
      const commodity = { label: "Ladders of", choices: choicesOf(...totals.name) };
      drawInputs(panel.querySelector(".commodity"), { commodity }, typed, write);
    },
  };
}
