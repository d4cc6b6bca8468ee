// The scenarios behind one commodity's ladders: which moves to ask for, and where a curve crosses 0.
//
// A ladder is { moves, rungs, curves, warnings }. Each curve has a `title` and `profits`, a map from
// move to profit. The chart draws all the moves, and the table lists the rungs.

import { post } from "./api.js";
import { evenlySpaced } from "./charts.js";
import { ascending, columnsOf, distinct } from "./columns.js";
import { DAYS_PER_YEAR } from "./typing.js";

const MILLISECONDS_PER_DAY = 86_400_000;
// So that rounding cannot leave an option a moment short of its expiry.
const ONE_SECOND_IN_DAYS = 1 / 86_400;
const RUNGS_EACH_SIDE = 5;
const RUNGS_THROUGH_ZERO = 8;
// The price ladder reaches about as far as a usual move over this time.
const REACH_YEARS = 120 / DAYS_PER_YEAR;
const FALLBACK_BLACK_VOL = 0.35;
// The chart through zero goes this share of the price beyond it.
const BEYOND_ZERO = 0.5;
// A one-month spread moves by at most this share of the price ladder's reach.
const SPREAD_SHARE = 0.1;
// A large book is valued at fewer prices, and its payoff has too many corners to ask for each.
const LARGE_BOOK = 300;
const CHART_POINTS = { small: 81, large: 41 };
const POINTS_AT_A_BREAKEVEN = 41;
// A profit of less than a cent is rounding, and has no sign.
const LEAST_PROFIT = 0.01;

// The step of 1, 2, 2.5 or 5 times a power of ten that is nearest to `size`.
function roundStep(size) {
  const power = 10 ** Math.floor(Math.log10(size));
  const steps = [1, 2, 2.5, 5, 10].map((multiple) => multiple * power);
  const distance = (step) => Math.abs(Math.log(step / size));
  return steps.sort((one, other) => distance(one) - distance(other))[0];
}

function multiplesOf(step, low, high) {
  const first = Math.floor(low / step);
  const count = Math.ceil(high / step) - first + 1;
  return Array.from({ length: count }, (_, index) => (first + index) * step);
}

function rungsAroundToday(reach) {
  const step = roundStep(reach / RUNGS_EACH_SIDE);
  const count = 2 * RUNGS_EACH_SIDE + 1;
  return Array.from({ length: count }, (_, index) => (index - RUNGS_EACH_SIDE) * step);
}

// These rungs are at round prices, so that one of them is 0.
function rungsThroughZero(price, reach) {
  const beyond = Math.max(BEYOND_ZERO * Math.abs(price), reach);
  const low = Math.min(price - reach, -beyond);
  const high = Math.max(price + reach, reach);
  const prices = multiplesOf(roundStep((high - low) / RUNGS_THROUGH_ZERO), low, high);
  return ascending([0, ...prices.map((level) => level - price)]);
}

function usualReach({ products }, { name, futures }) {
  const { usual_price, usual_black_vol } = products.get(name);
  // A price near zero says nothing of how far it may move.
  const size = Math.max(Math.abs(futures[0].price), (usual_price ?? 0) / 2) || 1;
  return size * (usual_black_vol ?? FALLBACK_BLACK_VOL) * Math.sqrt(REACH_YEARS);
}

function chartMoves(rungs, holdings) {
  const count = CHART_POINTS[holdings.length > LARGE_BOOK ? "large" : "small"];
  return ascending([...rungs, ...evenlySpaced(rungs[0], rungs.at(-1), count)]);
}

// The moves that take a future to a strike, where the payoff has a corner.
function movesToStrikes(holdings, rungs) {
  if (holdings.length > LARGE_BOOK) return [];
  const outright = holdings.filter(
    ({ position, futures }) => position.option_type && futures.length === 1,
  );
  const moves = outright.map(({ position, futures }) => position.strike - futures[0].price);
  return moves.filter((move) => move > rungs[0] && move < rungs.at(-1));
}

// Today, some days ahead, and the expiry of the last option. Each is { title, days }.
function horizons(market, holdings, daysAhead) {
  const found = [{ title: "Today", days: 0 }];
  const options = holdings.filter(({ position }) => position.option_type);
  const expiries = options.map(({ position, terms }) => position.expiry_time ?? terms.expiry_time);
  const last = ascending(distinct(expiries).map(Date.parse)).at(-1);
  const daysLeft = (last - Date.parse(market.valuation_time)) / MILLISECONDS_PER_DAY;
  if (!(daysLeft > 0)) return found;
  if (daysAhead > 0 && daysAhead < daysLeft) {
    found.push({ title: `In ${daysAhead} day${daysAhead === 1 ? "" : "s"}`, days: daysAhead });
  }
  const date = new Date(last).toISOString().slice(0, 10);
  return [...found, { title: "At expiry", days: daysLeft + ONE_SECOND_IN_DAYS, date }];
}

// The commodity's profit since its trade prices, or null unless every position has one.
export function openProfit({ holdings }) {
  const profits = holdings.map(({ values }) => values.open_profit);
  return profits.includes(null) ? null : profits.reduce((sum, profit) => sum + profit, 0);
}

// Only the commodity's own positions are sent, or the others' time decay would be in its curves.
async function profitCurves({ valued, commodity, fromTrades, signal }, moveName, moves, times) {
  const positions = columnsOf(commodity.holdings.map(({ position }) => position));
  const days = times.map((time) => time.days);
  const scenarios = { commodity: commodity.name, [moveName]: moves, days, grid: true };
  const request = { ...valued.request, positions, scenarios };
  const reply = await post("v1/book/scenarios", request, signal);
  const profitSoFar = fromTrades ? openProfit(commodity) : 0;
  const totals = reply.pnl.map((profit) => (profit === null ? null : profitSoFar + profit));
  const curves = times.map((time, place) => {
    // The grid lists every time for the first move, then every time for the next.
    const profits = moves.map((move, index) => [move, totals[index * times.length + place]]);
    return { ...time, profits: new Map(profits) };
  });
  const warnings = reply.errors.map(({ code, message }) => {
    const advice = code === "outside_model_domain" ? " Normal vols go through zero." : "";
    return `Some scenarios have no value. ${message}${advice}`;
  });
  return { moves, curves, warnings: [...warnings, ...reply.warnings] };
}

// The pairs of neighbouring points, each [move, profit], between which the profit changes sign.
function signChanges(profits) {
  const points = [...profits].sort(([one], [other]) => one - other);
  // A point with no value stays, so that no crossing is drawn over it: null multiplies as 0.
  const signed = points.filter(([, profit]) => profit === null || Math.abs(profit) >= LEAST_PROFIT);
  const neighbours = signed.slice(1).map((point, index) => [signed[index], point]);
  return neighbours.filter(([[, before], [, after]]) => before * after < 0);
}

function crossing([[lowMove, lowProfit], [highMove, highProfit]]) {
  const share = lowProfit / (lowProfit - highProfit);
  return lowMove + share * (highMove - lowMove);
}

// The moves at which the payoff crosses zero. Each is asked for again on a finer grid, since a
// corner of the payoff may lie between two of the chart's points.
async function breakevenMoves(context, moveName, payoff) {
  const finerMoves = signChanges(payoff.profits).flatMap(([[low], [high]]) =>
    evenlySpaced(low, high, POINTS_AT_A_BREAKEVEN),
  );
  if (!finerMoves.length) return [];
  const { curves } = await profitCurves(context, moveName, finerMoves, [payoff]);
  return signChanges(new Map([...payoff.profits, ...curves[0].profits])).map(crossing);
}

async function ladder(context, moveName, rungs, extraMoves = []) {
  const { valued, commodity, daysAhead } = context;
  const moves = ascending([...chartMoves(rungs, commodity.holdings), ...extraMoves]);
  const times = horizons(valued.request.market, commodity.holdings, daysAhead);
  const found = await profitCurves(context, moveName, moves, times);
  const payoff = found.curves.find(({ date }) => date);
  const breakevens = payoff ? await breakevenMoves(context, moveName, payoff) : [];
  const basis = context.fromTrades ? "the trade prices" : "today’s value";
  return { ...found, basis, rungs, payoff, breakevens };
}

// `context` is { valued, commodity, daysAhead, throughZero, fromTrades, signal }.
export function priceLadder(context) {
  const { valued, commodity, throughZero } = context;
  const reach = usualReach(valued, commodity);
  const { price } = commodity.futures[0];
  const rungs = throughZero ? rungsThroughZero(price, reach) : rungsAroundToday(reach);
  return ladder(context, "price_move", rungs, movesToStrikes(commodity.holdings, rungs));
}

function monthNumber({ month }) {
  const [year, monthOfYear] = month.split("-").map(Number);
  return 12 * year + monthOfYear;
}

export async function spreadLadder(context) {
  const { valued, commodity } = context;
  const priced = [...valued.futures.values()].filter(
    ({ product, price }) => product === commodity.name && price !== null,
  );
  const [first] = priced.sort((one, other) => monthNumber(one) - monthNumber(other));
  // A far month moves many times as much as the spread, and is kept within the price ladder's reach.
  const monthsOut = monthNumber(commodity.futures.at(-1)) - monthNumber(first);
  const reach = usualReach(valued, commodity) * Math.min(SPREAD_SHARE, 1 / monthsOut);
  return { ...(await ladder(context, "spread_move", rungsAroundToday(reach))), first };
}
