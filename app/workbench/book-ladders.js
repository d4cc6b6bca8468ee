// The ladders of one commodity at a time: profit against its price, and against its spreads.
//
// They are fetched after the rest of the book is shown, since a large book's take a while.

import { openProfit, priceLadder, spreadLadder } from "./book-scenarios.js";
import { draw, line, shadeBelowZero, themeColour, verticalLine } from "./charts.js";
import { button, element, figure, money, rowHeading, signed, table } from "./elements.js";

const CURVE_COLOURS = { today: "#3b7be8", ahead: "#12a07a", expiry: "#d9730d" };

function curveStyle({ title, days, date }) {
  if (date) return { title, colour: CURVE_COLOURS.expiry };
  if (days) return { title, colour: CURVE_COLOURS.ahead, dash: "dot" };
  return { title, colour: CURVE_COLOURS.today };
}

// An axis shows a move at `origin` + move.
function drawLadder(node, { moves, curves, breakevens, basis }, { title, origin, isPrice }) {
  const levels = moves.map((move) => origin + move);
  const traces = curves.map((curve) => {
    const profits = moves.map((move) => curve.profits.get(move));
    return line(levels, profits, curveStyle(curve));
  });
  traces.push({
    name: "Breakeven",
    x: breakevens.map((move) => origin + move),
    y: breakevens.map(() => 0),
    mode: "markers",
    marker: {
      size: 9,
      color: themeColour("surface"),
      line: { width: 2, color: themeColour("ink") },
    },
    hoverinfo: "skip",
  });
  const shapes = [verticalLine(origin)];
  if (isPrice && levels[0] < 0) shapes.push(shadeBelowZero(levels[0]));
  return draw(node, traces, {
    x: { title, range: [levels[0], levels.at(-1)], hoverformat: ".4~g" },
    y: { title: `Profit from ${basis}`, hoverformat: ",.0f" },
    shapes,
  });
}

function ladderTable({ rungs, curves }, { caption, heading, origin, text }) {
  const rows = rungs.toReversed().map((move) => {
    const profits = curves.map((curve) => money(curve.profits.get(move)));
    const cells = [rowHeading(text(origin + move)), ...profits];
    if (move === 0) cells.forEach((each) => each.classList.add("shaded"));
    return cells;
  });
  return table(caption, [[heading, ...curves.map(({ title }) => title)]], rows);
}

function breakevenText({ payoff, breakevens, basis }, { origin, text }) {
  if (!payoff) return "";
  const start = `From ${basis} to the last expiry, ${payoff.date}, these positions`;
  if (!breakevens.length) return `${start} have no breakeven on this chart.`;
  return `${start} break even at ${breakevens.map((move) => text(origin + move)).join(" and ")}.`;
}

// Rounding hides the error of adding a move to a price, which would show at 0. Adding 0 turns
// −0 into 0.
const rounded = (level) => Number(level.toFixed(9)) + 0;

// The service wrote these symbols, so they hold no markup for the chart to read.
function priceAxis({ name, futures: [front] }) {
  return {
    title: `Price of ${front.symbol}`,
    caption: `${name} price ladder`,
    heading: front.symbol,
    origin: front.price,
    isPrice: true,
    text: (price) => figure(rounded(price), 5),
    note: `Every ${name} month moves by the same amount, and then stays there.`,
  };
}

function spreadAxis({ name }, { first }) {
  return {
    title: "Change in every one-month spread",
    caption: `${name} spread ladder`,
    heading: "Change",
    origin: 0,
    text: (move) => signed(figure(rounded(move), 3)),
    note: `${first.symbol} stays, and the future n months later falls by n times the change.`,
  };
}

async function showLadder(panel, pendingLadder, axisOf, { signal, valued }) {
  const [note, chart, rungs] = panel.querySelectorAll(".note, .chart, .rungs");
  const [outcome] = await Promise.allSettled([pendingLadder]);
  if (signal.aborted) return;
  panel.classList.remove("waiting");
  panel.classList.toggle("failed", outcome.status === "rejected");
  if (outcome.status === "rejected") {
    const text = `This ladder could not be made: ${outcome.reason.message}`;
    note.replaceChildren(element("span", { className: "error", role: "alert" }, text));
    return;
  }
  const ladder = outcome.value;
  const axis = axisOf(ladder);
  const ownWarnings = ladder.warnings.filter((text) => !valued.value.warnings.includes(text));
  note.replaceChildren(
    element("strong", {}, breakevenText(ladder, axis)),
    ` ${axis.note}`,
    ...ownWarnings.map((text) => element("span", { className: "error" }, text)),
  );
  rungs.replaceChildren(ladderTable(ladder, axis));
  await drawLadder(chart, ladder, axis);
}

// Returns a function that shows the ladders of a valued book, until its `signal` is aborted.
// The form holds the chosen commodity and range, and `onChoice` is called when they change.
export function ladders(view, onChoice) {
  const form = view.querySelector("form");
  const [pricePanel, spreadPanel] = view.querySelectorAll(".ladder");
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
    const tabs = valued.commodities.map(({ name }) =>
      choice(name, name === commodity.name, form.commodity, name),
    );
    const basis = toggle("From trade prices", fromTrades, form.from_trades);
    basis.disabled = openProfit(commodity) === null;
    if (basis.disabled) basis.title = "Some of these positions have no trade price.";
    const range = toggle("Through zero", throughZero, form.through_zero);
    const toggles = element("div", { className: "bar" }, basis, range);
    view.querySelector(".choices-of-ladder").replaceChildren(...tabs, toggles);
  }

  return function show(valued, daysAhead, bookSignal) {
    latestChoice?.abort();
    latestChoice = new AbortController();
    const signal = AbortSignal.any([bookSignal, latestChoice.signal]);
    const { commodities } = valued;
    view.querySelector(".ladders").hidden = !commodities.length;
    if (!commodities.length) return undefined;

    const commodity =
      commodities.find(({ name }) => name === form.commodity.value) ?? commodities[0];
    const throughZero = form.through_zero.value === "true";
    const fromTrades = form.from_trades.value === "true" && openProfit(commodity) !== null;
    const context = { valued, commodity, daysAhead, throughZero, fromTrades, signal };
    showChoices(context, () => show(valued, daysAhead, bookSignal));
    for (const panel of [pricePanel, spreadPanel]) panel.classList.add("waiting");
    return Promise.all([
      showLadder(pricePanel, priceLadder(context), () => priceAxis(commodity), context),
      showLadder(
        spreadPanel,
        spreadLadder(context),
        (found) => spreadAxis(commodity, found),
        context,
      ),
    ]);
  };
}
