// What the service knows of listed products and contracts.

import { get, post } from "./api.js";
import { distinct, recordsOf } from "./columns.js";

/** @type {Map<string, Schemas["Product"]>} */
let productsByCode;

export async function listedProducts() {
  if (!productsByCode) {
    const response = await get("v1/products");
    const { products } = await response.json();
    productsByCode = new Map(products.map((product) => [product.code, product]));
  }
  return productsByCode;
}

// Each contract's terms, by its symbol as given. A symbol that is not listed has null terms.
export async function contractTerms(symbols, valuation_date) {
  const symbol = distinct(symbols);
  const reply = await post("v1/contracts", { symbol, valuation_date });
  const { errors, warnings, warning_details, ...columns } = reply;
  return new Map(recordsOf(columns).map((terms, row) => [symbol[row], terms]));
}

// The futures whose prices a contract takes. An average has no legs, but has futures under it.
export const futuresOf = ({ legs, underlying }) => (legs?.length ? legs : (underlying ?? []));
