// The picker for a file that holds several products, which cannot share one surface.

import { FieldError } from "./forms.js";
import { listedProducts } from "./listed.js";

// The picker's value for fitting all the products as one chain, as suits SPX with SPXW.
const TOGETHER = "*";

// A settlement file also names the futures that its options are on.
export async function optionProducts(codes) {
  const listed = await listedProducts();
  const options = codes.filter((code) => listed.get(code)?.kind !== "future");
  return options.length ? options : codes;
}

export function productsInRefusal(error) {
  return error.faults.find((fault) => fault.field === "product")?.choices ?? [];
}

// Shows the picker if there is a choice, and throws if the user has still to make it.
export async function offerProducts(form, codes, canBeTogether) {
  const listed = await listedProducts();
  const { picker } = form;
  picker.parentNode.hidden = codes.length < 2;
  if (codes.length < 2) return;
  const titleOf = (code) => (listed.has(code) ? `${code}: ${listed.get(code).name}` : code);
  const options = codes.map((code) => new Option(titleOf(code), code));
  if (canBeTogether) options.push(new Option("All, as one chain", TOGETHER));
  picker.replaceChildren(new Option("Choose…", ""), ...options);
  const typed = form.product.value.trim();
  const chosen = typed || (canBeTogether && form.together.value ? TOGETHER : "");
  picker.value = codes.find((code) => code.toUpperCase() === chosen.toUpperCase()) ?? chosen;
  if (!chosen) throw new FieldError(picker, `The file has ${codes.length} products. Choose one.`);
}

export function pickProduct(form) {
  const isTogether = form.picker.value === TOGETHER;
  form.product.value = isTogether ? "" : form.picker.value;
  form.together.value = isTogether ? "true" : "";
  form.trade_as.value = "";
}
