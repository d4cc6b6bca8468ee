// The calls behind the chain view: read a file, analyse it, and fit one of its expiries.

import { curl, post } from "./api.js";
import { evenly, extent } from "./charts.js";
import { FieldError, blaming, field } from "./forms.js";
import { looks } from "./models.js";
import { daysBetween, optionalNumber, together } from "./typing.js";

const FITS = ["sabr", "nsvh", "additive", "arcsinh"];
const QUOTED_IN = { normal: { name: "bachelier" }, black: { name: "black" } };
// A strike counts as traded while its out-of-the-money option has this much delta.
const LEAST_DELTA = 0.015;

// Remembers its latest answers, so that a change of view fits nothing again.
function remembering() {
  const answers = new Map();
  return (path, body, key = JSON.stringify(body)) => {
    const name = `${path} ${key}`;
    if (!answers.has(name)) {
      if (answers.size > 30) answers.delete(answers.keys().next().value);
      answers.set(name, post(path, body));
      answers.get(name).catch(() => answers.delete(name));
    }
    return answers.get(name);
  };
}

export const opened = (file) => ({ file, ask: remembering() });

function hasPairs({ strike, option_type, expiry_date }) {
  const options = strike.map((each, row) => `${expiry_date?.[row]} ${each}`);
  return new Set(options.map((each, row) => each + option_type[row])).size > new Set(options).size;
}

async function readChain(form, { file, ask }) {
  const given = [...form.querySelectorAll(".reading [name]")].filter(({ value }) => value.trim());
  const query = new URLSearchParams(given.map(({ name, value }) => [name, value.trim()]));
  const path = `v1/chains/read${given.length ? `?${query}` : ""}`;
  const chain = await blaming([form], () => ask(path, file, ""), form.file);
  const needed = (name, value, message) => () => {
    if (value === undefined) throw new FieldError(field(form, name), message);
  };
  const lacksForward = !chain.quotes.forward && !hasPairs(chain.quotes);
  const { rate, spot, moneyness_limit } = await together({
    today: needed(
      "valuation_date",
      chain.valuation_date,
      "The file has no such date. Enter it here.",
    ),
    expiry: needed(
      "expiry_date",
      chain.quotes.expiry_date,
      "The file has no such date. Enter it here.",
    ),
    level: needed(
      "spot",
      lacksForward && !form.spot.value.trim() ? chain.underlying_price : 0,
      "The file has no call-put pairs to give a forward. Enter the underlying’s price.",
    ),
    rate: () => optionalNumber(form, "rate"),
    spot: () => optionalNumber(form, "spot"),
    moneyness_limit: () => optionalNumber(form, "moneyness_limit"),
  });
  const warnings = [...chain.warnings];
  const terms = { valuation_date: chain.valuation_date, rate, spot, moneyness_limit };
  if (lacksForward && spot === undefined) {
    terms.spot = chain.underlying_price;
    warnings.push(
      `With no call-put pairs, the file’s underlying price of ${terms.spot} is taken as a spot.`,
    );
  }
  terms.exercise = form.exercise.value || chain.exercise;
  const { forward, ...quotes } = chain.quotes;
  if (forward && terms.spot === undefined) quotes.forward = forward;
  return { ...chain, quotes, terms, warnings, name: file.name, command: curl(path, file) };
}

// A fit that is refused is reported beside the others, and does not sink them.
const orRefusal = (promise) =>
  promise.catch((error) => (error.status === 422 ? { refused: error } : Promise.reject(error)));

// The strikes that are worth looking at; far ones that all cost one tick are not.
function tradedRange({ quotes }, analysis, rows, { discount_factor }) {
  const traded = rows.filter((row) => {
    const delta = Math.abs(analysis.delta[row] ?? 0);
    return Math.min(delta, discount_factor - delta) >= LEAST_DELTA;
  });
  const strikes = (list) => list.map((row) => quotes.strike[row]);
  return extent(strikes(new Set(strikes(traded)).size > 4 ? traded : rows));
}

function chooseExpiry(form, chain, { slices }) {
  const days = slices.expiry.map((years) => Math.round(365 * years));
  const placeOf = (date) => days.indexOf(daysBetween(chain.valuation_date, date));
  const dates = [...new Set(chain.quotes.expiry_date)].sort().filter((date) => placeOf(date) >= 0);
  const expiry = dates.includes(form.expiry.value) ? form.expiry.value : dates[0];
  const columns = Object.entries(slices).map(([name, column]) => [name, column[placeOf(expiry)]]);
  return { dates, expiry, slice: Object.fromEntries(columns) };
}

export async function loadChain(form, source) {
  const { ask } = source;
  const chain = await readChain(form, source);
  const whole = { ...chain.quotes, ...chain.terms };
  const analysis = await blaming([form], () => ask("v1/chains/analyze", whole), form.file);
  const { dates, expiry, slice } = chooseExpiry(form, chain, analysis);
  const rows = [...chain.quotes.strike.keys()].filter(
    (row) => chain.quotes.expiry_date[row] === expiry,
  );
  const columns = Object.entries(chain.quotes).map(([name, column]) => [
    name,
    rows.map((row) => column[row]),
  ]);
  const own = { ...Object.fromEntries(columns), ...chain.terms, expiry_date: expiry };
  const range = form.all_strikes.checked
    ? extent(own.strike)
    : tradedRange(chain, analysis, rows, slice);
  const [kind, strikes] = [form.vols.value, evenly(...range, 301)];
  const smileOf = async ({ model, vol }, { forward, expiry: years }) =>
    (
      await ask("v1/convert-vol", {
        model,
        vol,
        forward,
        expiry: years,
        strike: strikes,
        to: QUOTED_IN[kind],
      })
    ).vol;
  const fitSmile = async (name) => {
    const request = { model: name === "sabr" ? { name, beta: 0 } : { name }, ...own };
    const fit = await orRefusal(ask("v1/calibrate/smile", request));
    const vols = fit.refused ? null : await smileOf(fit, fit);
    return { ...looks(name), fit, vols, command: curl("v1/calibrate/smile", request) };
  };
  const [spline, density, ...smiles] = await Promise.all([
    smileOf(analysis, slice),
    orRefusal(ask("v1/calibrate/density", own)),
    ...FITS.filter((name) => form[name].checked).map(fitSmile),
  ]);
  const commands = [
    chain.command,
    curl("v1/chains/analyze", whole),
    ...smiles.map(({ command }) => command),
    curl("v1/calibrate/density", own),
  ];
  const reasons = new Map(
    analysis.excluded.flatMap(({ code, rows: some }) => some.map((row) => [row, code])),
  );
  const shown = rows.filter(
    (row) => chain.quotes.strike[row] >= range[0] && chain.quotes.strike[row] <= range[1],
  );
  const axis = form.axis.value;
  return {
    chain,
    analysis,
    dates,
    expiry,
    slice,
    rows,
    shown,
    reasons,
    range,
    kind,
    axis,
    strikes,
    spline,
    density,
    smiles,
    commands,
  };
}
