// The Book view: the report on the desk's book, or a notice of why there is none.

import { curl } from "../common/api.js";
import { distinct } from "../common/columns.js";
import {
  button,
  columnsListing,
  counted,
  dayText,
  element,
  fill,
  fixed,
  jsonDownload,
  listing,
  showCommands,
  showWarnings,
  skippedListing,
  viewNamed,
} from "../common/elements.js";
import { drawInputs, inputGroup } from "../common/inputs.js";
import { listedProducts } from "../common/listed.js";
import { Obstacle } from "../common/obstacle.js";
import { noticeIn, presenter } from "../common/panel.js";
import { countedEdits, dayOf } from "../desk/edits.js";
import { SCAN_INPUTS, rangeInput, termsOf, valueBook } from "../desk/valuation.js";
import { goTo } from "../state/address.js";
import { changeDesk, contentOf, currentState } from "../state/store.js";
import { blotterIn } from "./blotter.js";
import { laddersIn } from "./ladders.js";
import { drawParts, settingWriter } from "./parts.js";
import * as tables from "./tables.js";
import { valueAtRiskIn } from "./value-at-risk.js";

const TYPING_PAUSE_MILLISECONDS = 200;
// What becomes of a kind of spread option that is given no range.
const SPREAD_HINTS = { calendar_spread: "with its future", spread: "from its vol" };
const NO_POSITIONS = new Obstacle(
  "The book has no positions",
  [{ message: "Drop a positions file, type some lines, or click a price on the market’s board." }],
  { "See the board": () => goTo("chain") },
);

// Figures of other files are put away at once, since reading a file takes some seconds.
/** @param {Pick<BookTerms, "book">} terms */
function subject({ book }) {
  return [book.isSample, book.market?.contentId, book.positions, book.unread];
}

const view = viewNamed("book");
const panel = view.querySelector(".panel");
const pacing = { subject, pause: TYPING_PAUSE_MILLISECONDS };
const drawBlotter = blotterIn(view.querySelector(".blotter"));
const ladders = laddersIn(view.querySelector(".ladders"), pacing);
const followValueAtRisk = valueAtRiskIn(view.querySelector(".value-at-risk"), pacing);
const showMarginNotice = noticeIn(view.querySelector(".margin .notice"));
const scan = inputGroup(SCAN_INPUTS, settingWriter);
view.querySelector(".margin .bar").prepend(...scan.labels);

/** @param {Valued} valued */
function statusText({ book, market, positions, readings }) {
  const whose = book.isSample ? "This is a made-up sample book" : "Your book";
  const origins = readings.map((read) => `${read.name}: ${fixed(read.positions.symbol.length, 0)}`);
  if (book.trades.length) origins.push(`from Chain: ${book.trades.length}`);
  const split = origins.length > 1 ? ` (${origins.join("; ")})` : "";
  const changes = book.market && book.edits.length ? ` and ${countedEdits(book.edits)}` : "";
  const source = `${book.market?.name ?? "a typed market"}${changes}`;
  const time = `${dayText(dayOf(market))}, at ${market.valuation_time.slice(11)}`;
  return `${whose}: ${counted(positions.length, "position")}${split} on ${source}, as of ${time}.`;
}

/**
 * A positions file that was opened after a trade may already hold it.
 * @param {Book} book
 */
function earlierTrades({ isSample, trades, positions }) {
  const isEarlier = ({ time = 0 }) => !isSample && positions.some(({ opened }) => time < opened);
  const keys = trades.filter((trade) => trade.time && isEarlier(trade)).map(({ key }) => key);
  if (!keys.length) return [];
  const count = counted(keys.length, "trade");
  const text = `The positions file was opened after ${count} from Chain, and may hold the same.`;
  const remove = () =>
    changeDesk(({ book }) => (book.trades = book.trades.filter(({ key }) => !keys.includes(key))));
  return [element("span", {}, text), button(`Remove ${count}`, remove)];
}

/** @param {Valued} valued */
function drawFileNotes({ book, readings, report, warnings: ofMarks }) {
  const fit = book.market ? contentOf(book.market) : {};
  const { warnings = [], notes = [] } = fit;
  const ofFiles = readings.flatMap((read) => read.warnings.map((text) => `${read.name}: ${text}`));
  showWarnings(panel, [...ofFiles, ...ofMarks, ...report.warnings]);
  const ofFit = listing(`Warnings on the market’s fit: ${warnings.length}`, warnings);
  fill(panel, "cautions", ...readings.map((read) => skippedListing(read.name, read)), ofFit);
  const fitListing = listing("How the market was fitted", notes);
  if (fitListing) fitListing.append(tables.fitTable(fit));
  fill(panel, "notes", fitListing, ...readings.map((read) => columnsListing(read.name, read)));
}

// One input for each commodity and spread option product that is held, or that has a range.
function drawRanges({ report, products }, ranges) {
  const hintOf = (code) => SPREAD_HINTS[products.get(code)?.kind];
  const spreads = report.value.contracts.product.filter(hintOf);
  const typed = Object.keys(ranges).filter((name) => ranges[name]);
  const names = distinct([...report.totals.name, ...spreads, ...typed]);
  const inputs = names.map((name) => [name, rangeInput(name, hintOf(name) ?? "7.5 or 10%")]);
  const write = (name, text) => changeDesk((desk) => (desk.ranges[name] = text));
  drawInputs(view.querySelector(".ranges"), Object.fromEntries(inputs), ranges, write, {
    scope: "range",
  });
}

// The latest report, for the parts of the view that the store changes with no new one.
let latest;

/** @param {State} state */
function drawChoices({ desk, screen }) {
  scan.show(desk.settings);
  if (!latest) return;
  drawRanges(latest, desk.ranges);
  ladders.offer(latest.report, screen.inputs.book);
  drawBlotter(latest, screen.blotter);
}

/** @param {Valued} valued */
function draw(valued) {
  const { book, market, report, request, marginFaults: faults } = valued;
  latest = valued;
  drawChoices(currentState());
  fill(panel, "status", statusText(valued));
  fill(panel, "standing", ...earlierTrades(book));
  drawFileNotes(valued);
  fill(panel, "cards", ...tables.totalCards(valued));
  fill(panel, "months", tables.greeksTable(report), tables.vegaTable(report));
  fill(panel, "accounts", tables.accountsTable(report));
  fill(panel, "smiles", tables.skewTable(report), tables.basisTable(valued));
  fill(panel, "margins", tables.marginTable(report.margin), tables.rangesTable(report.margin));
  showMarginNotice(faults && { title: "There is no margin", faults });
  const day = dayOf(market);
  fill(panel, "downloads", jsonDownload("Save the market", `market-${day}.json`, market));
  // A market is too long for a command line, so the command names a file.
  const name = "report-request.json";
  const save = jsonDownload(`Download ${name}`, name, { ...request, ladders: undefined });
  showCommands(view.querySelector(".last"), [curl("v1/book/report", name)], [save]);
}

async function load(terms) {
  const [valued, products] = await Promise.all([valueBook(terms), listedProducts()]);
  const isAllSkipped = valued.readings.some(({ skipped }) => skipped.length);
  if (!valued.positions.length && !isAllSkipped) throw NO_POSITIONS;
  return { ...valued, products };
}

const present = presenter(panel, { needs: ({ desk }) => termsOf(desk), load, draw, ...pacing });

/** @param {State} state */
export function drawBook(state) {
  drawParts(state);
  drawChoices(state);
  present(state);
  ladders.follow(state);
  followValueAtRisk(state);
}
