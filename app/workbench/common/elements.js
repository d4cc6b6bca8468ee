// Small pieces of page, and numbers as text. Strings always become text nodes, never markup.

import { daysBetween, localToday } from "./typing.js";
import { inPageWords } from "./wording.js";

// A browser may still be saving a download well after the click.
const DOWNLOAD_MILLISECONDS = 60_000;
const MOST_LISTED = 200;

export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

export function coloured(node, colour) {
  node.style.setProperty("--colour", colour);
  return node;
}

// A number to so many significant digits.
export function figure(value, digits = 5) {
  const isTiny = value !== 0 && Math.abs(value) < 1e-4;
  if (isTiny) return value.toExponential(1).replaceAll("-", "−");
  return value.toLocaleString("en-US", { maximumSignificantDigits: digits }).replace("-", "−");
}

// A number to so many decimal places, or a dash if there is none.
export function fixed(value, places) {
  if (value === null || value === undefined) return "–";
  const digits = { minimumFractionDigits: places, maximumFractionDigits: places };
  return value.toLocaleString("en-US", { ...digits, signDisplay: "negative" }).replace("-", "−");
}

// Puts a plus sign before a number's text if it is above zero.
export const signed = (text) => (/^[\d,.]*[1-9]/.test(text) ? `+${text}` : text);

export const counted = (count, noun) => `${fixed(count, 0)} ${noun}${count === 1 ? "" : "s"}`;

export const percent = (share) => `${(100 * share).toFixed(share < 0.1 ? 2 : 1)}%`;

export const cell = (text, className = "") => element("td", { className }, text);
export const heading = (text, properties = {}) => element("th", properties, text);
export const rowHeading = (text) => heading(text, { scope: "row" });
export const button = (label, onclick) => element("button", { type: "button", onclick }, label);
// For an action that a double click must not do twice, or do to the item that moves into its place.
export const singleButton = (label, act) =>
  button(label, ({ detail: clicks }) => clicks > 1 || act());
// An amount that rounds to 0 is not marked as a loss.
export const money = (amount) => cell(fixed(amount, 0), amount <= -0.5 ? "loss" : "");

// `headings` and `rows` are lists of rows, each of cells or plain text.
export function table(caption, headings, rows) {
  function tableRow(items, makeCell) {
    const cells = items.map((item) => (item instanceof Node ? item : makeCell(item)));
    return element("tr", {}, ...cells);
  }
  const head = element("thead", {}, ...headings.map((items) => tableRow(items, heading)));
  const body = element("tbody", {}, ...rows.map((items) => tableRow(items, cell)));
  // The frame scrolls, and takes the focus so that a keyboard can scroll it.
  const frame = { className: "rows", tabIndex: 0, role: "region", ariaLabel: caption };
  const scrolling = element("div", frame, element("table", {}, head, body));
  return element("div", { className: "table" }, element("h3", {}, caption), scrolling);
}

// A button that saves the result of `makeText` as a file.
export function download(label, fileName, makeText) {
  const save = () => {
    const href = URL.createObjectURL(new Blob([makeText()]));
    element("a", { href, download: fileName }).click();
    setTimeout(() => URL.revokeObjectURL(href), DOWNLOAD_MILLISECONDS);
  };
  return button(label, save);
}

// Puts `children` in the first element within `parent` that has this class.
export function fill(parent, className, ...children) {
  parent.querySelector(`.${className}`).replaceChildren(...children);
}

export function showWarnings(panel, warnings) {
  const distinct = [...new Set(warnings)].map(inPageWords);
  fill(panel, "warnings", listing(`Warnings: ${distinct.length}`, distinct, true));
}

export function card({ title, colour }, headline, note) {
  const parts = [element("h3", {}, title), element("strong", {}, headline), element("p", {}, note)];
  return coloured(element("div", { className: "card" }, ...parts), colour);
}

// A list that folds away under its title; nothing, if it has no items.
export function listing(title, items, open = false) {
  if (!items.length) return "";
  const list = element("ul", { tabIndex: 0 }, ...items.map((item) => element("li", {}, item)));
  return element("details", { open }, element("summary", {}, title), list);
}

export function shortened(texts) {
  const more = texts.length - MOST_LISTED;
  return more > 0 ? [...texts.slice(0, MOST_LISTED), `and ${fixed(more, 0)} more`] : texts;
}

export function skippedListing(name, { skipped }) {
  const lines = skipped.map(({ line, reason }) => `Line ${line}: ${reason}`);
  return listing(`Lines skipped in ${name}: ${skipped.length}`, shortened(lines));
}

export function columnsListing(name, { columns }) {
  const roles = Object.entries(columns).map(([role, source]) => `${role}: ${source}`);
  return listing(`How the columns of ${name} were read`, roles);
}

// The clipboard is offered only over HTTPS and on localhost, so this may fail.
async function tryToCopy(text) {
  try {
    await navigator.clipboard.writeText(text);
    return true;
  } catch {
    return false;
  }
}

function copyableCommand(text) {
  const shown = element("pre", { tabIndex: 0 }, text);
  const copyButton = button("Copy", async () => {
    // The text stays selected, so that the user can copy it if the page cannot.
    getSelection().selectAllChildren(shown);
    const copied = await tryToCopy(text);
    copyButton.textContent = copied ? "Copied" : "Press Ctrl+C";
  });
  return element("div", { className: "command" }, shown, copyButton);
}

// `requests` are downloads of the files that the commands name.
export function showCommands(panel, commands, requests = []) {
  const title = element("summary", {}, "The same with curl");
  const open = panel.querySelector(".commands details")?.open ?? false;
  const bar = element("div", { className: "bar" }, ...requests);
  const list = element("details", { open }, title, ...commands.map(copyableCommand), bar);
  fill(panel, "commands", list);
}

export const jsonDownload = (label, fileName, value) =>
  download(label, fileName, () => JSON.stringify(value));

// A market's day, with its age, so that an old one cannot pass for today's.
export function dayText(day) {
  const age = daysBetween(day, localToday());
  return age > 0 ? `${day} (${counted(age, "day")} ago)` : day;
}

export function contractText({ symbol, option_type, strike }) {
  return option_type ? `${symbol} ${figure(strike, 8)} ${option_type}` : symbol;
}

export function tradeText(trade) {
  const lots = signed(figure(trade.quantity, 8));
  return `${lots} ${contractText(trade)} at ${figure(trade.trade_price, 8)}`;
}

/** @returns {any} */
export const viewNamed = (name) => document.getElementById(`${name}-view`);
