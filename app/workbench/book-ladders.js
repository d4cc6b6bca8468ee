// The ladders of one commodity at a time: profit against its price, and against its spreads.
//
// They are fetched after the rest of the book is shown, since a large book's take a while.

import { post } from "./api.js";
import { draw, line, shadeBelowZero, themeColour, verticalLine } from "./charts.js";
import { recordsOf } from "./columns.js";
import { button, element, figure, fixed, money, rowHeading, signed, table } from "./elements.js";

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
  return draw(node, ladder.last_expiry ? [...traces, markers] : traces, {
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

/** @param {{ valued: Valued } & Record<string, any>} choice */
async function showLadders(panels, choice) {
  const { valued, commodity, daysAhead, throughZero, fromTrades, signal } = choice;
  const [pricePanel, spreadPanel] = panels;
  for (const panel of panels) panel.classList.add("waiting");
  /** @type {Schemas["ReportRequest"]} */
  const request = {
    ...valued.book,
    profit_from: fromTrades ? "trade_price" : "today",
    ladders: {
      commodity: commodity.name,
      days: daysAhead ? [0, daysAhead] : [0],
      points: CHART_POINTS[valued.positions.length > LARGE_BOOK ? "large" : "small"],
      through_zero: throughZero,
    },
  };
  const [outcome] = await Promise.allSettled([post("v1/book/report", request, signal)]);
  if (signal.aborted) return;
  for (const panel of panels) panel.classList.remove("waiting");
  pricePanel.classList.toggle("failed", outcome.status === "rejected");
  if (outcome.status === "rejected") {
    const text = `The ladders could not be made: ${outcome.reason.message}`;
    pricePanel.querySelector(".note").replaceChildren(errorText(text));
    pricePanel.hidden = false;
    spreadPanel.hidden = true;
    return;
  }
  const [price, spread] = outcome.value.ladders;
  const basis = fromTrades ? "the trade prices" : "today’s value";
  await Promise.all([showLadder(pricePanel, price, basis), showLadder(spreadPanel, spread, basis)]);
}

// Returns a function that shows the ladders of a valued book, until its `signal` is aborted.
// The form holds the chosen commodity and range, and `onChoice` is called when they change.
export function ladders(view, onChoice) {
  const form = view.querySelector("form");
  let latestChoice;

  function showChoices({ valued, commodity, throughZero, fromTrades }, showAgain) {
    function choice(label, isChosen, input, value) {
      const node = button(label, () => {
        input.value = value;
        onChoice();
        showAgain();
        view.querySelector(`.choices-of-ladder [value="${label}"]`).focus();
      });
      return Object.assign(node, { value: label, ariaPressed: String(isChosen) });
    }
    const toggle = (label, isOn, input) => choice(label, isOn, input, isOn ? "" : "true");
    const tabs = valued.report.totals.name.map((name) =>
      choice(name, name === commodity.name, form.commodity, name),
    );
    const basis = toggle("From trade prices", fromTrades, form.from_trades);
    basis.disabled = commodity.open_profit === null;
    if (basis.disabled) basis.title = "Some of these positions have no trade price.";
    const range = toggle("Through zero", throughZero, form.through_zero);
    const toggles = element("div", { className: "bar" }, basis, range);
    view.querySelector(".choices-of-ladder").replaceChildren(...tabs, toggles);
  }

  /** @param {Valued} valued */
  return function show(valued, daysAhead, bookSignal) {
    latestChoice?.abort();
    latestChoice = new AbortController();
    const signal = AbortSignal.any([bookSignal, latestChoice.signal]);
    const commodities = recordsOf(valued.report.totals);
    view.querySelector(".ladders").hidden = !commodities.length;
    if (!commodities.length) return undefined;

    const commodity =
      commodities.find(({ name }) => name === form.commodity.value) ?? commodities[0];
    const throughZero = form.through_zero.value === "true";
    const fromTrades = form.from_trades.value === "true" && commodity.open_profit !== null;
    const context = { valued, commodity, daysAhead, throughZero, fromTrades, signal };
    showChoices(context, () => show(valued, daysAhead, bookSignal));
    return showLadders(view.querySelectorAll(".ladder"), context);
  };
}
