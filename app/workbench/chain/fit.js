// The fits to a chain file's own quotes: its surface, and one expiry's smiles and density.
//
// A "row" is a quote's index in the columns of the whole chain.

import { curl, post, remembered } from "../common/api.js";
import { distinct, mapColumns, recordsOf } from "../common/columns.js";
import { MODELS } from "../common/models.js";
import { explaining, orRefusal } from "../common/obstacle.js";
import { DAYS_PER_YEAR, daysBetween } from "../common/typing.js";
import { readChain } from "./file.js";

const SMILE_MODELS = ["sabr", "nsvh", "additive", "arcsinh"];
export const MODEL_OF_VOLS = { normal: { name: "bachelier" }, black: { name: "black" } };

/** @type {Post} A change of display fits nothing again. */
export const postOnce = remembered(post, 30);

/**
 * The chain, its `analysis`, and a record of the surface's slice at each expiry that has one.
 * @param {UserFile} file
 */
export const analyse = remembered(async (file, dynamics) => {
  const chain = await readChain(file);
  const request = { ...chain.quotes, ...chain.terms, dynamics };
  const title = `${file.name} could not be fitted`;
  const analysis = await explaining(post("v1/chains/analyze", request), title, { scope: file.id });
  const daysTo = (date) => daysBetween(chain.valuation_date, date);
  const dates = new Map(distinct(chain.quotes.expiry_date).map((date) => [daysTo(date), date]));
  const slices = recordsOf(analysis.slices).map((slice) => ({
    ...slice,
    expiry_date: dates.get(Math.round(DAYS_PER_YEAR * slice.expiry)),
  }));
  return { chain, analysis, slices, command: curl("v1/chains/analyze", request) };
});

/** @returns {Month[]} */
export function fittedMonths({ slices }, vols) {
  const prefix = vols === "black" ? "black_" : "";
  return slices.map((slice) => ({
    expiry_date: slice.expiry_date,
    expiry: slice.expiry,
    forward: slice.forward,
    atm: slice[`${prefix}atm_vol`],
    risk_reversal: slice[`${prefix}risk_reversal`],
    butterfly: slice[`${prefix}butterfly`],
  }));
}

/** @returns {Quote[]} */
export function fittedQuotes({ chain, analysis }, { vols, dynamics }) {
  const leftOut = new Map(
    analysis.excluded.flatMap(({ code, rows }) => rows.map((row) => [row, code])),
  );
  // The service's vega is per 0.01 of vol. For a normal vol, that is too small a step to read.
  const vegaScale = dynamics === "black" ? 1 : 100;
  return recordsOf(chain.quotes).map((quote, row) => {
    const result = (name) => analysis[name]?.[row] ?? null;
    // Where there is no Black vol the service gives Bachelier's vega, which has other units.
    const isOfOtherVol = dynamics === "black" && result("fitted_black_vol") === null;
    const vega = isOfOtherVol ? null : result("vega");
    return {
      ...quote,
      left_out: leftOut.get(row),
      bid_vol: result(`${vols}_vol_bid`),
      vol: result(`${vols}_vol`),
      ask_vol: result(`${vols}_vol_ask`),
      fitted_price: result("fitted_price"),
      theo: result("fitted_price"),
      theo_vol: result(`fitted_${vols}_vol`),
      normal_vol: result("fitted_normal_vol"),
      delta: result("delta"),
      gamma: result("gamma"),
      vega: vega && vega * vegaScale,
      theta: result("theta"),
    };
  });
}

// A fitted model's vols at the strikes.
async function volsAt(strike, { model, vol = undefined }, { forward, expiry }, vols) {
  const request = { model, vol, forward, expiry, strike, to: MODEL_OF_VOLS[vols] };
  const reply = await postOnce("v1/convert-vol", request);
  return reply.vol;
}

// A fit that is refused is reported beside the others, and does not stop them.
async function fitSmile(name, quotes, strikes, vols) {
  // Only at beta 0 does SABR take prices of any sign.
  const model = name === "sabr" ? { name, beta: 0 } : { name };
  const request = { model, ...quotes };
  /** @type {any} */
  const fit = await orRefusal(postOnce("v1/calibrate/smile", request));
  const curve = fit.refused ? null : await volsAt(strikes, fit, fit, vols);
  return { ...MODELS[name], fit, vols: curve, command: curl("v1/calibrate/smile", request) };
}

// One expiry's density, and the vols of the spline and of the `chosen` models at the strikes.
export async function fitExpiry({ chain, analysis, slices }, expiry_date, strikes, chosen) {
  const slice = slices.find((each) => each.expiry_date === expiry_date);
  // A board may have a month whose own quotes give no forward.
  if (!slice) return undefined;
  const dates = chain.quotes.expiry_date;
  const rows = [...dates.keys()].filter((row) => dates[row] === expiry_date);
  const columns = mapColumns(chain.quotes, (column) => rows.map((row) => column[row]));
  const quotes = { ...columns, ...chain.terms, expiry_date };
  const names = SMILE_MODELS.filter((name) => chosen[name]);
  const [splineVols, density, ...smiles] = await Promise.all([
    volsAt(strikes, analysis, slice, chosen.vols),
    orRefusal(postOnce("v1/calibrate/density", quotes)),
    ...names.map((name) => fitSmile(name, quotes, strikes, chosen.vols)),
  ]);
  const commands = [...smiles.map(({ command }) => command), curl("v1/calibrate/density", quotes)];
  return { slice, rows, splineVols, density, smiles, commands };
}
