// The chain file: which one is open, its options, and its quotes as the service reads them.
//
// A new file is the screen's `opening` until it has been shown. Only then does it replace the desk's.

import { curl, post, remembered, withQuery } from "../common/api.js";
import { readInputs } from "../common/inputs.js";
import { listedOption, listedProducts } from "../common/listed.js";
import { Obstacle, explaining, orRefusal } from "../common/obstacle.js";
import { bodyOf, madeUpFile, refusal, savedMarketIn } from "../desk/files.js";
import { CHAIN_OPTIONS } from "../desk/options.js";
import { goTo } from "../state/address.js";
import { changeDesk, changeScreen, currentState } from "../state/store.js";

// The product that fits all of a file's products as one chain, as suits SPX with SPXW.
export const TOGETHER = "*";
// The sample's expiries are those of this product.
const SAMPLE_PRODUCT = "LO";

/** @param {State} state */
export const shownFile = ({ screen, desk }) => screen.opening ?? desk.chain;

/**
 * The options and the edits that were typed for the file's chosen product.
 * @param {ChainFile} file
 */
export const chosenProductOf = ({ products, options }) =>
  products[options.product ?? ""] ?? { options: {}, edits: [] };

/** @param {ChainFile} file */
export function changeChosenProduct(file, change) {
  const own = chosenProductOf(file);
  change(own);
  file.products[file.options.product ?? ""] = own;
}

/** @param {(file: ChainFile) => any} change */
export function changeFile(id, change) {
  if (currentState().screen.opening?.id === id)
    return changeScreen(({ opening }) => change(opening));
  return changeDesk(({ chain }) => chain?.id === id && change(chain));
}

export function setChainOption({ id }, name, text) {
  return changeFile(id, (file) => {
    if (name in CHAIN_OPTIONS.file) file.options[name] = text;
    else changeChosenProduct(file, ({ options }) => (options[name] = text));
  });
}

/** @param {UserFile} file */
export function openInChain(file, more = {}) {
  changeScreen((screen) => (screen.opening = { ...file, products: {}, ...more }));
  goTo("chain");
}

export async function openSampleChain() {
  const file = await madeUpFile("v1/chains/sample", "made-up-chain.csv");
  const products = { "": { options: { trade_as: SAMPLE_PRODUCT }, edits: [] } };
  openInChain(file, { products, isSample: true });
}

export const giveUpOpening = () => changeScreen((screen) => delete screen.opening);

export function closeFile() {
  if (currentState().screen.opening) giveUpOpening();
  else changeDesk((desk) => delete desk.chain);
}

/** @param {ChainFile} file */
export function keepIfOpening(file) {
  if (currentState().screen.opening?.id !== file.id) return;
  changeDesk((desk) => (desk.chain = structuredClone(file)));
  giveUpOpening();
}

/**
 * The file with all that bears on its quotes, and nothing else.
 * @param {ChainFile} file
 * @returns {UserFile}
 */
export function asRead(file) {
  const { products, awaitsLink, ...plain } = file;
  const options = Object.entries({ ...file.options, ...chosenProductOf(file).options });
  return { ...plain, options: Object.fromEntries(options.filter(([, text]) => text.trim())) };
}

// A settlement file also names the futures that its options are on.
async function optionProducts(reply) {
  const inRefusal = reply.refused?.faults.find(({ field }) => field === "product")?.choices;
  const codes = reply.products ?? inRefusal ?? [];
  const listed = await listedProducts();
  const options = codes.filter((code) => listed.get(code)?.kind !== "future");
  const titleOf = (code) => (listed.has(code) ? `${code}: ${listed.get(code).name}` : code);
  const titled = (options.length ? options : codes).map((code) => [code, titleOf(code)]);
  if (titled.length > 1 && !reply.refused) titled.push([TOGETHER, "All, as one chain"]);
  return Object.fromEntries(titled);
}

function productQuestion(file, products) {
  const choose = ([code, title]) => [title, () => setChainOption(file, "product", code)];
  const faults = [{ message: `${file.name} has several products, which cannot share a surface.` }];
  const actions = Object.fromEntries(Object.entries(products).map(choose));
  return new Obstacle("Choose a product", faults, actions);
}

// Throws unless the file or its options give all that a fit needs.
function requireTerms(file, reply, given) {
  const { spot, forward } = given;
  const faults = [];
  /** @type {Obstacle["actions"]} */
  const actions = {};
  const ask = (field, message) => faults.push({ field, message, scope: file.id });
  const { valuation_date, quotes, gives_forward, underlying_price } = reply;
  if (!valuation_date) ask("valuation_date", "The file has no such date. Enter it.");
  if (!quotes.expiry_date) ask("expiry_date", "The file has no such date. Enter it.");
  if (forward !== undefined && new Set(quotes.expiry_date).size > 1) {
    ask("forward", "A forward is that of one expiry. Choose it under “Expiry date”.");
  }
  if (!gives_forward && (spot ?? forward) === undefined) {
    ask("forward", "The file has no call-put pairs to give one. Enter it, or else the spot.");
    const takeAs = (name) => () => setChainOption(file, name, String(underlying_price));
    for (const name of underlying_price === undefined ? [] : ["forward", "spot"]) {
      actions[`Take the file’s ${underlying_price} as the ${name}`] = takeAs(name);
    }
  }
  if (faults.length) throw new Obstacle(`${file.name} does not say enough`, faults, actions);
}

async function replyOrThrow(reply) {
  if (reply.refused) throw reply.refused;
  return reply;
}

/** @param {UserFile} file */
export async function quotesIn(file, query = {}) {
  if (await savedMarketIn(file)) {
    throw refusal([{ message: "It is a saved market, which Book opens." }]);
  }
  return post(withQuery("v1/chains/read", query), bodyOf(file));
}

/**
 * The reply of `chains/read`, with the `terms` that every fit takes besides the quotes, the
 * `products` to choose from, and the `code` of the listed option that it is, if that is known.
 * @type {(file: UserFile) => Promise<Chain>}
 */
export const readChain = remembered(async (file) => {
  const read = (inputs) => readInputs(inputs, file.options, file.id);
  const { product, ...query } = read({ ...CHAIN_OPTIONS.file, ...CHAIN_OPTIONS.reading });
  const { trade_as, exercise, ...given } = read(CHAIN_OPTIONS.fitting);
  query.product = product === TOGETHER ? undefined : product;
  const outcome = await orRefusal(quotesIn(file, query));
  const products = await optionProducts(outcome);
  const codes = Object.keys(products);
  if (!product && codes.length > 1) throw productQuestion(file, products);
  const title = `${file.name} could not be read`;
  const reply = await explaining(replyOrThrow(outcome), title, { scope: file.id });
  requireTerms(file, reply, given);

  const quotes = { ...reply.quotes };
  if ((given.spot ?? given.forward) !== undefined) delete quotes.forward;
  const terms = {
    valuation_date: reply.valuation_date,
    exercise: exercise ?? reply.exercise,
    ...given,
  };
  const named = product ?? codes[0];
  const code = await listedOption(trade_as ?? named);
  if (trade_as && !code) {
    const message = `${trade_as} is no listed option.`;
    throw new Obstacle(title, [{ field: "trade_as", scope: file.id, message }]);
  }
  const command = curl(withQuery("v1/chains/read", query), file.name);
  return { ...reply, file, quotes, terms, products, named, code, command };
});
