// A chain's cards, and the notes on its file.

import { themeColour } from "../common/charts.js";
import {
  card,
  columnsListing,
  figure,
  listing,
  percent,
  shortened,
  skippedListing,
} from "../common/elements.js";

// The fields of a fitted model that its card leaves out, since the fit does not choose them.
const NOT_FITTED = ["name", "shift", "formula"];

function forwardCard({ forward, discount_factor }) {
  const digits = forward > 1000 ? 6 : 5;
  const style = { title: "Forward", colour: themeColour("soft") };
  return card(style, figure(forward, digits), `discount factor ${figure(discount_factor)}`);
}

function atTheMoneyCard({ atm, risk_reversal, butterfly }, vols) {
  function volText(vol) {
    if (vol === null) return "–";
    // A flat smile's wings differ by rounding alone.
    const rounded = Math.abs(vol) < 1e-9 * atm ? 0 : vol;
    return vols === "black" ? `${figure(100 * rounded, 4)}%` : figure(rounded, 4);
  }
  const style = { title: "At the money", colour: themeColour("accent") };
  const note = `25-delta reversal ${volText(risk_reversal)}, butterfly ${volText(butterfly)}`;
  return card(style, volText(atm), note);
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

// A board has these two among its months.
/** @param {ChainView} view */
export function monthCards({ month, chosen, board, fits }) {
  return board ? [] : [forwardCard(fits.slice), atTheMoneyCard(month, chosen.vols)];
}

/** @param {ChainView} view */
export function fitCards({ fitted, fits }) {
  if (!fits) return [];
  const { slice, smiles, density } = fits;
  return [splineCard(slice, fitted.analysis), ...smiles.map(smileCard), densityCard(density)];
}

// Lists groups of quotes, each { message, rows }, naming the quotes by strike and type.
function quoteListing(title, groups, quotes, open = false) {
  const nameOf = (row) => `${figure(quotes.strike[row], 8)} ${quotes.option_type[row]}`;
  const items = groups.map(
    ({ message, rows }) => `${message} ${shortened(rows.map(nameOf)).join(", ")}`,
  );
  const count = new Set(groups.flatMap(({ rows }) => rows)).size;
  return listing(`${title}: ${count}`, items, open);
}

/** @param {ChainView} view */
export function fileNotes({ fitted, fits }) {
  if (!fits) return [];
  const { chain, analysis } = fitted;
  const { rows: expiryRows, density } = fits;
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
  return [
    quoteListing("Quotes left out", leftOut, chain.quotes, true),
    quoteListing("Quotes that held arbitrage", arbitrage, chain.quotes),
    columnsListing(chain.file.name, chain),
    skippedListing(chain.file.name, chain),
  ];
}
