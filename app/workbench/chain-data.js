// The calls behind the chain view: read a file, analyse it, and fit one of its expiries.
//
// A "row" is a quote's index in the columns of the whole chain.

import { curl, orRefusal, post, withQuery } from "./api.js";
import { offerProducts, optionProducts, productsInRefusal } from "./chain-products.js";
import { evenlySpaced, extent } from "./charts.js";
import { mapColumns } from "./columns.js";
import { FieldError, field, withFieldErrors } from "./forms.js";
import { MODELS } from "./models.js";
import { DAYS_PER_YEAR, daysBetween, optionalNumber, readAll } from "./typing.js";

const SMILE_MODELS = ["sabr", "nsvh", "additive", "arcsinh"];
const MODEL_OF_VOL_KIND = { normal: { name: "bachelier" }, black: { name: "black" } };
// A strike counts as traded while its out-of-the-money option has this much delta.
const LEAST_DELTA = 0.015;
// With fewer traded strikes than this, all the strikes are shown.
const LEAST_TRADED_STRIKES = 5;
const SMILE_POINTS = 301;
const MOST_CACHED_REPLIES = 30;

// A `post` that keeps its latest replies, so that a change of display fits nothing again.
function cachingPost() {
  const replies = new Map();
  return (path, body) => {
    // Each file has a cache of its own, so a body that is the file needs no key.
    const key = body instanceof Blob ? path : `${path} ${JSON.stringify(body)}`;
    if (!replies.has(key)) {
      const [oldestKey] = replies.keys();
      if (replies.size > MOST_CACHED_REPLIES) replies.delete(oldestKey);
      const reply = post(path, body);
      replies.set(key, reply);
      reply.catch(() => replies.delete(key));
    }
    return replies.get(key);
  };
}

// A chain file, with the cache of the calls that are made about it. `product` is the listed option
// that it is known to be of, though it does not say.
export const sourceOf = (file, product = undefined) => ({ file, product, post: cachingPost() });

// The form's instructions on how to read the file.
function readingQuery(form) {
  const inputs = [...form.querySelectorAll(".reading [name]")];
  return Object.fromEntries(inputs.map(({ name, value }) => [name, value.trim()]));
}

/**
 * The reply of `chains/read`, with the `product` that it is of, if that is known.
 * @param {ChainSource} source
 * @param {Address<"v1/chains/read">} path
 */
async function readOneProduct(form, source, path, signal) {
  const reply = await orRefusal(source.post(path, source.file));
  const codes = await optionProducts(reply.products ?? productsInRefusal(reply.refused));
  signal.throwIfAborted();
  // A refusal for another cause must leave the picker as it is, so that the choice can be changed.
  if (codes.length) await offerProducts(form, codes, !reply.refused);
  if (reply.refused) throw reply.refused;
  const onlyProduct = codes.length === 1 ? codes[0] : source.product;
  return { ...reply, product: form.product.value.trim() || onlyProduct };
}

// The form's market inputs. It is an error if neither they nor the file give what a fit needs.
function readMarket(form, chain, lacksForward) {
  function requireDate(name, value) {
    if (value !== undefined) return;
    throw new FieldError(field(form, name), "The file has no such date. Enter it here.");
  }
  function readSpot() {
    const spot = optionalNumber(form, "spot");
    if (lacksForward && spot === undefined && chain.underlying_price === undefined) {
      throw new FieldError(
        field(form, "spot"),
        "The file has no call-put pairs to give a forward. Enter the underlying’s price.",
      );
    }
    return spot;
  }
  return readAll({
    valuationDate: () => requireDate("valuation_date", chain.valuation_date),
    expiryDate: () => requireDate("expiry_date", chain.quotes.expiry_date),
    rate: () => optionalNumber(form, "rate"),
    spot: readSpot,
    moneyness_limit: () => optionalNumber(form, "moneyness_limit"),
  });
}

// The reply of `chains/read`, with the `terms` that every fit takes besides the quotes.
async function readChain(form, source, signal) {
  const { file } = source;
  const query = readingQuery(form);
  const path = withQuery("v1/chains/read", query);
  const read = () => readOneProduct(form, source, path, signal);
  const chain = await withFieldErrors([form], read, form.file);
  const lacksForward = !chain.gives_forward;
  const { rate, spot, moneyness_limit } = await readMarket(form, chain, lacksForward);

  const exercise = form.exercise.value || chain.exercise;
  const terms = { valuation_date: chain.valuation_date, rate, spot, moneyness_limit, exercise };
  const warnings = [...chain.warnings];
  if (lacksForward && spot === undefined) {
    terms.spot = chain.underlying_price;
    warnings.push(
      `With no call-put pairs, the file’s underlying price of ${terms.spot} is taken as a spot.`,
    );
  }
  const quotes = { ...chain.quotes };
  if (terms.spot !== undefined) delete quotes.forward;
  const command = curl(path, file);
  return { ...chain, quotes, terms, warnings, file, query, name: file.name, command };
}

// The `dates` that have a fit, the `expiry` among them to show, its `slice` of the surface, and
// the `forwards` by date.
function chooseExpiry(form, chain, { slices }) {
  const sliceDays = slices.expiry.map((years) => Math.round(DAYS_PER_YEAR * years));
  const sliceIndexOf = (date) => sliceDays.indexOf(daysBetween(chain.valuation_date, date));
  const quotedDates = [...new Set(chain.quotes.expiry_date)].sort();
  const dates = quotedDates.filter((date) => sliceIndexOf(date) >= 0);
  const expiry = dates.includes(form.expiry.value) ? form.expiry.value : dates[0];
  const sliceIndex = sliceIndexOf(expiry);
  const forwards = new Map(dates.map((date) => [date, slices.forward[sliceIndexOf(date)]]));
  return { dates, expiry, forwards, slice: mapColumns(slices, (column) => column[sliceIndex]) };
}

// The range of strikes that is worth looking at. Far ones that all cost one tick are not.
function tradedRange({ quotes }, analysis, rows, { discount_factor }) {
  const tradedRows = rows.filter((row) => {
    const delta = Math.abs(analysis.delta[row] ?? 0);
    const outOfTheMoneyDelta = Math.min(delta, discount_factor - delta);
    return outOfTheMoneyDelta >= LEAST_DELTA;
  });
  const tradedStrikes = tradedRows.map((row) => quotes.strike[row]);
  if (new Set(tradedStrikes).size >= LEAST_TRADED_STRIKES) return extent(tradedStrikes);
  return extent(rows.map((row) => quotes.strike[row]));
}

/**
 * A fitted model's vols at the strikes of `grid`, as the kind of vol that it names.
 * @param {ChainSource} source
 * @param {Partial<Schemas["SmileReply"]>} fit
 */
async function volsOnGrid(source, fit, slice, grid) {
  const { model, vol } = fit;
  const { forward, expiry } = slice;
  const to = MODEL_OF_VOL_KIND[grid.volKind];
  const request = { model, vol, forward, expiry, strike: grid.strikes, to };
  const reply = await source.post("v1/convert-vol", request);
  return reply.vol;
}

/**
 * Where strikes stand on the charts' horizontal axis: at themselves, or at a call's undiscounted
 * delta at their `vols`, which is null where there is no vol.
 * @param {ChainSource} source
 */
async function placesOnAxis(source, strikes, vols, { axis, volKind, slice }) {
  if (axis === "strike") return strikes;
  const { forward, expiry } = slice;
  const calls = { forward, expiry, strike: strikes, vol: vols };
  const model = MODEL_OF_VOL_KIND[volKind];
  const reply = await source.post("v1/greeks", { ...calls, model, option_type: "call" });
  return reply.delta;
}

/**
 * A fit that is refused is reported beside the others, and does not stop them.
 * @param {ChainSource} source
 */
async function fitSmile(source, name, expiryRequest, grid) {
  // Only at beta 0 does SABR take prices of any sign.
  const model = name === "sabr" ? { name, beta: 0 } : { name };
  const request = { model, ...expiryRequest };
  const fit = await orRefusal(source.post("v1/calibrate/smile", request));
  const vols = fit.refused ? null : await volsOnGrid(source, fit, fit, grid);
  return { ...MODELS[name], fit, vols, command: curl("v1/calibrate/smile", request) };
}

function exclusionsByRow({ excluded }) {
  return new Map(excluded.flatMap(({ code, rows }) => rows.map((row) => [row, code])));
}

/**
 * All that the chain view shows.
 * @param {ChainSource} source
 */
export async function loadChain(form, source, signal) {
  const chain = await readChain(form, source, signal);
  const { quotes, terms } = chain;
  const dynamics = form.smile_greeks.checked ? "model" : form.vols.value;
  const chainRequest = { ...quotes, ...terms, dynamics };
  const analyze = () => source.post("v1/chains/analyze", chainRequest);
  const analysis = await withFieldErrors([form], analyze, form.file);

  const { dates, expiry, forwards, slice } = chooseExpiry(form, chain, analysis);
  const rows = [...quotes.strike.keys()].filter((row) => quotes.expiry_date[row] === expiry);
  const expiryQuotes = mapColumns(quotes, (column) => rows.map((row) => column[row]));
  const expiryRequest = { ...expiryQuotes, ...terms, expiry_date: expiry };
  const [low, high] = form.all_strikes.checked
    ? extent(expiryQuotes.strike)
    : tradedRange(chain, analysis, rows, slice);

  const grid = { strikes: evenlySpaced(low, high, SMILE_POINTS), volKind: form.vols.value };
  const chosenModels = SMILE_MODELS.filter((name) => form[name].checked);
  const [splineVols, density, ...smiles] = await Promise.all([
    volsOnGrid(source, { model: analysis.model }, slice, grid),
    orRefusal(source.post("v1/calibrate/density", expiryRequest)),
    ...chosenModels.map((name) => fitSmile(source, name, expiryRequest, grid)),
  ]);
  const shownRows = rows.filter((row) => quotes.strike[row] >= low && quotes.strike[row] <= high);
  const shownStrikes = shownRows.map((row) => quotes.strike[row]);
  const shownVols = shownRows.map((row) => analysis[`fitted_${grid.volKind}_vol`][row]);
  const chart = { axis: form.axis.value, volKind: grid.volKind, slice };
  const [curvePlaces, quotePlaces] = await Promise.all([
    placesOnAxis(source, grid.strikes, splineVols, chart),
    placesOnAxis(source, shownStrikes, shownVols, chart),
  ]);
  return {
    chain,
    analysis,
    exclusions: exclusionsByRow(analysis),
    dates,
    forwards,
    dynamics,
    // The chosen expiry, its rows, and those of them that lie within the range of strikes.
    expiry,
    slice,
    rows,
    shownRows,
    placeOfRow: new Map(shownRows.map((row, index) => [row, quotePlaces[index]])),
    strikeRange: [low, high],
    // "normal" or "black", and "strike" or "delta".
    volKind: grid.volKind,
    axis: chart.axis,
    // The curves, of which the spline's and the smiles' vols are at these places on the axis.
    curvePlaces,
    splineVols,
    smiles,
    density,
    commands: [
      chain.command,
      curl("v1/chains/analyze", chainRequest),
      ...smiles.map(({ command }) => command),
      curl("v1/calibrate/density", expiryRequest),
    ],
  };
}
