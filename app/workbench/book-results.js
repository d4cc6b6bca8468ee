// Fills the Book view with a valued book, or with a notice of why there is none.

import { curl } from "./api.js";
import { editText } from "./book-market.js";
import {
  fitTable,
  greeksTable,
  marginTable,
  rangesTable,
  totalCards,
  vegaTable,
} from "./book-tables.js";
import {
  button,
  download,
  element,
  fixed,
  listing,
  showCommands,
  showWarnings,
} from "./elements.js";

const MOST_LISTED = 200;

// A notice is { title, lines, actions }, and `actions` holds a function for each button's label.
export function showNotice(view, notice) {
  const box = view.querySelector(".notice");
  view.querySelector(".figures").hidden = Boolean(notice);
  if (!notice) return box.replaceChildren();
  const { title, lines = [], actions = {} } = notice;
  const buttons = Object.entries(actions).map(([label, action]) => button(label, action));
  return box.replaceChildren(
    element("h3", {}, title),
    ...lines.map((line) => element("p", {}, line)),
    element("div", { className: "bar" }, ...buttons),
  );
}

function statusText({ book, market, positions, readings }) {
  const whose = book.isSample ? "This is a made-up sample book" : "Your book";
  const count = `${fixed(positions.length, 0)} position${positions.length === 1 ? "" : "s"}`;
  const origins = readings.map((read) => `${read.name}: ${fixed(read.positions.symbol.length, 0)}`);
  if (book.trades) origins.push(`from Chain: ${book.trades.length}`);
  const split = origins.length > 1 ? ` (${origins.join("; ")})` : "";
  const source = book.market?.name ?? "a typed market";
  return `${whose}: ${count}${split} on ${source}, as of ${market.valuation_time}.`;
}

function warningsOf({ book, readings = [], valued }) {
  const unsaved = book.unsaved.map(
    (label) => `This browser could not store ${label}, so a reload will lose it.`,
  );
  // A market that was wholly typed has no file for its changes to override.
  const edits = book.market ? (book.edits ?? []) : [];
  const typedOver = edits.map((edit) => `Typed over ${book.market.name}. ${editText(edit)}.`);
  return [
    ...unsaved,
    ...readings.flatMap(({ name, warnings }) => warnings.map((text) => `${name}: ${text}`)),
    ...typedOver,
    ...(valued?.report.warnings ?? []),
  ];
}

function skippedListing({ name, skipped }) {
  const lines = skipped.slice(0, MOST_LISTED).map(({ line, reason }) => `Line ${line}: ${reason}`);
  if (skipped.length > MOST_LISTED) lines.push(`And ${skipped.length - MOST_LISTED} more.`);
  return listing(`Lines skipped in ${name}: ${skipped.length}`, lines);
}

function columnsListing({ name, columns }) {
  const roles = Object.entries(columns).map(([role, source]) => `${role}: ${source}`);
  return listing(`How the columns of ${name} were read`, roles);
}

// What the service said of the files. It is shown even if the book cannot be valued.
export function showFileNotes(view, data) {
  const { book, market, readings = [] } = data;
  const { warnings = [], notes = [] } = book.market ?? {};
  const fitListing = listing("How the market was fitted", notes);
  if (fitListing) fitListing.append(fitTable(book.market));
  showWarnings(view, warningsOf(data));
  view
    .querySelector(".cautions")
    .replaceChildren(
      ...readings.map(skippedListing),
      listing(`Warnings on the market’s fit: ${warnings.length}`, warnings),
    );
  view.querySelector(".notes").replaceChildren(fitListing, ...readings.map(columnsListing));
  const save = download("Save the market", "market.json", () => JSON.stringify(market));
  view.querySelector(".save").replaceChildren(market ? save : "");
}

// A market is too long for a command line, so the command names a file, which can be downloaded.
function showRequest(view, request) {
  const fileName = "report-request.json";
  const save = download(`Download ${fileName}`, fileName, () => JSON.stringify(request));
  showCommands(view, [curl("v1/book/report", new File([], fileName))]);
  view.querySelector(".commands details").append(element("div", { className: "bar" }, save));
}

/** @param {Valued} valued */
export function showFigures(view, valued) {
  const { report, request } = valued;
  const { margin } = report;
  view.querySelector(".cards").replaceChildren(...totalCards(valued));
  view.querySelector(".months").replaceChildren(greeksTable(report), vegaTable(report));
  view.querySelector(".margin").replaceChildren(marginTable(margin), rangesTable(margin));
  showRequest(view, { ...request, ladders: undefined });
}

export function showStatus(view, data) {
  view.querySelector(".status").textContent = data.valued ? statusText(data) : "";
}
