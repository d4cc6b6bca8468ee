// The calls behind the smile view: read a file, then fit one of its expiries.

import { curl, post } from "./api.js";
import { evenly, extent } from "./charts.js";
import { FieldError, blaming, field, number } from "./forms.js";
import { looks } from "./models.js";

const NORMAL = { name: "bachelier" };

export async function readChain(form, file) {
  const given = [...form.querySelectorAll(".reading [name]")].filter(({ value }) => value.trim());
  const query = new URLSearchParams(given.map(({ name, value }) => [name, value.trim()]));
  const path = `v1/chains/read${given.length ? `?${query}` : ""}`;
  const chain = await blaming([form], () => post(path, file), form.file);
  for (const [name, holder] of [
    ["valuation_date", chain],
    ["expiry_date", chain.quotes],
  ]) {
    if (!holder[name])
      throw new FieldError(field(form, name), "The file has no such date. Enter it here.");
  }
  return { ...chain, name: file.name, command: curl(path, file) };
}

function quotesOf(chain, expiry) {
  const chosen = (_, row) => chain.quotes.expiry_date[row] === expiry;
  const columns = Object.entries(chain.quotes).map(([name, column]) => [
    name,
    column.filter(chosen),
  ]);
  return {
    ...Object.fromEntries(columns),
    expiry_date: expiry,
    valuation_date: chain.valuation_date,
  };
}

// A fit that is refused is reported beside the others, and does not sink them.
const orRefusal = (promise) =>
  promise.catch((error) => (error.status === 422 ? { refused: error } : Promise.reject(error)));

async function fitSmile(name, quotes, strike) {
  const request = { model: name === "sabr" ? { name, beta: 0 } : { name }, ...quotes };
  const fit = await orRefusal(post("v1/calibrate/smile", request));
  const { model, vol, forward, expiry } = fit;
  const smile =
    !fit.refused &&
    (await post("v1/convert-vol", { model, vol, forward, expiry, strike, to: NORMAL }));
  return { ...looks(name), fit, vols: smile.vol, command: curl("v1/calibrate/smile", request) };
}

export async function fitExpiry(form, chain, expiry) {
  const quotes = quotesOf(chain, expiry);
  if (form.moneyness_limit.value.trim()) quotes.moneyness_limit = number(form, "moneyness_limit");
  const strikes = evenly(...extent(quotes.strike), 600);
  const names = [...form.fit].filter(({ checked }) => checked).map(({ value }) => value);
  const [density, ...smiles] = await Promise.all([
    orRefusal(post("v1/calibrate/density", quotes)),
    ...names.map((name) => fitSmile(name, quotes, strikes)),
  ]);
  const base = [density, ...smiles.map(({ fit }) => fit)].find(({ refused }) => !refused);
  if (!base) await blaming([form], () => Promise.reject(density.refused), form.expiry);
  const { strike, option_type, price } = quotes;
  const { forward, discount_factor, expiry: years } = base;
  const market = await post("v1/implied-vol", {
    model: NORMAL,
    strike,
    option_type,
    price,
    forward,
    discount_factor,
    expiry: years,
  });
  const commands = [
    chain.command,
    ...smiles.map(({ command }) => command),
    curl("v1/calibrate/density", quotes),
  ];
  return { chain, quotes, strikes, density, smiles, base, vols: market.vol, commands };
}
