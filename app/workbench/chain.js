// The chain view: a chain file's table, smile, term structure and density.
//
// chain-data.js makes the calls, and chain-table.js and chain-charts.js draw their results. This
// file has the cards and notes around those, and the choice of a file.

import { saveInputs } from "./address.js";
import { get } from "./api.js";
import { drawDensity, drawErrors, drawSmile, drawTerm } from "./chain-charts.js";
import { loadChain, sourceOf } from "./chain-data.js";
import { pickProduct } from "./chain-products.js";
import { chainCsv, chainTable } from "./chain-table.js";
import { ticket } from "./chain-ticket.js";
import { themeColour } from "./charts.js";
import {
  button,
  card,
  download,
  figure,
  listing,
  percent,
  showCommands,
  showWarnings,
} from "./elements.js";
import { FieldError, refresher } from "./forms.js";
import { copyOf, fileFrom, forget, keep, recall } from "./storage.js";

const MOST_LISTED = 200;
// The sample's expiries are those of this product.
const SAMPLE_PRODUCT = "LO";
// The fields of a fitted model that its card leaves out, since the fit does not choose them.
const NOT_FITTED = ["name", "shift", "formula"];

function forwardCard({ forward, discount_factor }) {
  const digits = forward > 1000 ? 6 : 5;
  const style = { title: "Forward", colour: themeColour("soft") };
  return card(style, figure(forward, digits), `discount factor ${figure(discount_factor)}`);
}

function atTheMoneyCard(slice, volKind) {
  function volText(name) {
    const vol = volKind === "black" ? slice[`black_${name}`] : slice[name];
    if (vol === null) return "–";
    return volKind === "black" ? `${figure(100 * vol, 4)}%` : figure(vol, 4);
  }
  const style = { title: "At the money", colour: themeColour("accent") };
  const note = `25-delta reversal ${volText("risk_reversal")}, butterfly ${volText("butterfly")}`;
  return card(style, volText("atm_vol"), note);
}

function splineCard(slice, analysis) {
  const style = { title: "Spline’s RMSE", colour: themeColour("accent") };
  const note = `${percent(analysis.inside)} of the chain within spread or half a tick`;
  return card(style, figure(slice.rmse, 2), note);
}

function smileCard({ fit, title, colour }) {
  if (fit.refused) return card({ title, colour }, "No fit", fit.refused.message);
  const facts = [`vol ${figure(fit.vol, 4)}`];
  for (const [name, value] of Object.entries(fit.model)) {
    if (!NOT_FITTED.includes(name)) facts.push(`${name} ${figure(value, 3)}`);
  }
  if (!fit.converged) facts.push("not converged");
  return card({ title: `${title}’s RMSE`, colour }, figure(fit.rmse, 2), facts.join(", "));
}

function densityCard({ refused, mass_below_zero, rmse }) {
  if (refused) {
    return card({ title: "Density", colour: themeColour("soft") }, "No fit", refused.message);
  }
  const style = { title: "Mass below zero", colour: themeColour("alarm") };
  return card(style, percent(mass_below_zero), `density’s RMSE ${figure(rmse, 2)}`);
}

function cards({ analysis, slice, volKind, density, smiles }) {
  return [
    forwardCard(slice),
    atTheMoneyCard(slice, volKind),
    splineCard(slice, analysis),
    ...smiles.map(smileCard),
    densityCard(density),
  ];
}

// Lists groups of quotes, each { message, rows }, naming the quotes by strike and type.
function quoteListing(title, groups, quotes, open = false) {
  const nameOf = (row) => `${figure(quotes.strike[row], 8)} ${quotes.option_type[row]}`;
  const items = groups.map(({ message, rows }) => {
    const names = rows.slice(0, MOST_LISTED).map(nameOf);
    if (rows.length > MOST_LISTED) names.push("…");
    return `${message} ${names.join(", ")}`;
  });
  const count = new Set(groups.flatMap(({ rows }) => rows)).size;
  return listing(`${title}: ${count}`, items, open);
}

function notes({ chain, analysis, rows: expiryRows, density }) {
  const inExpiry = new Set(expiryRows);
  const leftOut = analysis.excluded
    .filter(({ code }) => code !== "in_the_money")
    .map(({ message, rows }) => ({ message, rows: rows.filter((row) => inExpiry.has(row)) }))
    .filter(({ rows }) => rows.length);
  // The density was given this expiry's quotes alone, so its rows count within them.
  const arbitrage = (density.arbitrage ?? []).map(({ message, rows }) => ({
    message,
    rows: rows.map((index) => expiryRows[index]),
  }));
  const sources = Object.entries(chain.columns).map(([name, source]) => `${name}: ${source}`);
  const skipped = chain.skipped
    .slice(0, MOST_LISTED)
    .map(({ line, reason }) => `Line ${line}: ${reason}`);
  return [
    quoteListing("Quotes left out", leftOut, chain.quotes, true),
    quoteListing("Quotes that held arbitrage", arbitrage, chain.quotes),
    listing("How the columns were read", sources),
    listing(`Lines skipped: ${chain.skipped.length}`, skipped),
  ];
}

function statusText({ chain, expiry, rows }) {
  const quotes = `${figure(chain.quotes.strike.length, 8)} quotes on ${chain.valuation_date}`;
  const exercise = chain.terms.exercise === "american" ? " They are taken as American." : "";
  const name = chain.product ? `${chain.name}, ${chain.product}` : chain.name;
  return `${name}: ${quotes}; ${rows.length} expire on ${expiry}.${exercise}`;
}

// Centres the table on its strikes, at the first put that is in the money.
function scrollToTheMoney(frame) {
  const firstPutInTheMoney = frame.querySelector("td:last-child.shaded");
  const left = (frame.scrollWidth - frame.clientWidth) / 2;
  const top = firstPutInTheMoney ? firstPutInTheMoney.offsetTop - frame.clientHeight / 2 : 0;
  frame.scrollTo(left, top);
}

function show(view, data, trading) {
  const { chain, analysis, dates, expiry } = data;
  const expiryOptions = dates.map((date) => new Option(date, date, false, date === expiry));
  const trade = (row, priceName) => trading.trade(data, row, priceName);
  const downloads = [
    download("Download the table as CSV", "chain.csv", () => chainCsv(data)),
    download("Download the surface as JSON", "surface.json", () => JSON.stringify(analysis.model)),
    button("Use this surface in the book", () => trading.useSurface(data)),
  ];
  view.querySelector("form").expiry.replaceChildren(...expiryOptions);
  view.querySelector(".status").textContent = statusText(data);
  showWarnings(view, [...chain.warnings, ...analysis.warnings]);
  view.querySelector(".cards").replaceChildren(...cards(data));
  view.querySelector(".quotes").replaceChildren(chainTable(data, trade));
  scrollToTheMoney(view.querySelector(".quotes .rows"));
  view.querySelector(".downloads").replaceChildren(...downloads);
  view.querySelector(".notes").replaceChildren(...notes(data));
  showCommands(view, data.commands);

  const [smileChart, errorChart, termChart, densityChart] = view.querySelectorAll(".chart");
  return Promise.all([
    drawSmile(smileChart, data),
    drawErrors(errorChart, data),
    drawTerm(termChart, data),
    drawDensity(densityChart, data.density),
  ]);
}

async function fetchSample() {
  const response = await get("v1/chains/sample");
  return sourceOf(new File([await response.blob()], "made-up-sample.csv"), SAMPLE_PRODUCT);
}

function clearInputsAboutFile(form) {
  for (const input of form.querySelectorAll(".reading [name], .market [name]")) input.value = "";
  form.together.value = "";
  form.trade_as.value = "";
  form.picker.parentNode.hidden = true;
  form.expiry.replaceChildren();
}

// The file that this browser kept, if it has that name.
async function keptSource(fileName) {
  const { value: copy } = await recall("chain");
  return copy?.name === fileName ? sourceOf(fileFrom(copy)) : null;
}

// A file input can be set only through a DataTransfer.
function showAsChosen(input, file) {
  const transfer = new DataTransfer();
  transfer.items.add(file);
  input.files = transfer.files;
}

async function keepFile(file) {
  await forget("chain");
  if (file) await keep("chain", await copyOf(file), file.name);
}

export function start(view) {
  const form = view.querySelector("form");
  const trading = ticket(view);
  let userSource = null;
  let sampleSource = null;

  async function load(signal) {
    const fileName = form.file_name.value;
    if (!fileName) {
      sampleSource ??= await fetchSample();
      return loadChain(form, sampleSource, signal);
    }
    if (userSource?.file.name !== fileName) {
      // An address can name a file, but cannot hold it.
      const kept = await keptSource(fileName);
      signal.throwIfAborted();
      if (!kept) throw new FieldError(form.file, `Choose or drop ${fileName} again.`);
      userSource = kept;
      showAsChosen(form.file, kept.file);
    }
    return loadChain(form, userSource, signal);
  }
  const refresh = refresher(view, load, (data) => show(view, data, trading));

  // Shows the user's file, or the sample if `file` is null.
  function open(file) {
    // The inputs that came in an address are kept for the file that it named.
    const wasAskedFor = !userSource && file?.name === form.file_name.value;
    if (!wasAskedFor) clearInputsAboutFile(form);
    if (!file) form.file.value = "";
    userSource = file ? sourceOf(file) : null;
    form.file_name.value = file?.name ?? "";
    view.classList.add("stale");
    trading.close();
    keepFile(file);
    refresh();
  }

  form.sample.onclick = () => open(null);
  form.onchange = ({ target }) => {
    if (target === form.picker) pickProduct(form);
    if (target === form.file) open(target.files[0] ?? null);
    else if (target.closest(".trading")) saveInputs(view);
    else refresh();
  };
  view.addEventListener("files", ({ detail: [droppedFile] }) => {
    showAsChosen(form.file, droppedFile);
    open(droppedFile);
  });
  return refresh;
}
