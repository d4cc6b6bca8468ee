// What the service knows of listed products and contracts.

import { get, post, remembered } from "./api.js";
import { distinct, recordsOf } from "./columns.js";

const MONTH_LETTERS = "FGHJKMNQUVXZ";
// An option's contract month is at most this many months after that of its expiry.
const MOST_MONTHS_AHEAD = 3;

/** @type {() => Promise<Map<string, Schemas["Product"]>>} */
export const listedProducts = remembered(async () => {
  const response = await get("v1/products");
  const { products } = await response.json();
  return new Map(products.map((product) => [product.code, product]));
});

// The listed option that a code means. A file may name an option by its future, as CL for LO.
export async function listedOption(code = "") {
  const products = [...(await listedProducts()).values()];
  const wanted = code.trim().toUpperCase();
  const product = products.find((each) => [each.code, ...each.spellings].includes(wanted));
  return product?.kind === "future" ? product.option : product?.code;
}

// The terms of those of the symbols that are listed.
export const contractTerms = remembered(async (symbols, valuation_date = undefined) => {
  const reply = await post("v1/contracts", { symbol: distinct(symbols), valuation_date });
  return recordsOf(reply).filter(({ product }) => product);
});

function symbolsNear(code, date) {
  const [year, month] = date.split("-").map(Number);
  return Array.from({ length: MOST_MONTHS_AHEAD + 1 }, (_, ahead) => {
    const monthsFromJanuary = month - 1 + ahead;
    const letter = MONTH_LETTERS[monthsFromJanuary % 12];
    return `${code}${letter}${year + Math.floor(monthsFromJanuary / 12)}`;
  });
}

// The terms of those products' contracts that expire on one of the dates.
export async function contractsExpiring(codes, dates) {
  const symbols = codes.flatMap((code) => dates.flatMap((date) => symbolsNear(code, date)));
  const terms = await contractTerms(distinct(symbols));
  return terms.filter(({ expiry_date }) => dates.includes(expiry_date));
}

// The futures whose prices a contract takes. An average has no legs, but has futures under it.
export const futuresOf = ({ legs, underlying }) => (legs?.length ? legs : (underlying ?? []));
