// Switches between the views, and starts each when it is first shown.

import { readAddress, restore } from "./address.js";
import { get, useKey } from "./api.js";
import * as book from "./book.js";
import * as chain from "./chain.js";
import { report } from "./forms.js";
import * as price from "./price.js";
import * as risk from "./risk.js";

const VIEWS = new Map(Object.entries({ price, chain, book, risk }));
const refreshers = new Map();
let catalogue;

async function showView() {
  const { view: asked, given } = readAddress();
  // Links to the chain view may call it "smile".
  const name = VIEWS.has(asked) ? asked : asked === "smile" ? "chain" : "price";
  const view = document.querySelector(`#${name}-view`);
  for (const each of VIEWS.keys()) {
    document.querySelector(`#${each}-view`).hidden = each !== name;
    document.querySelector(`nav [href^="#${each}"]`).ariaCurrent = each === name ? "page" : null;
  }
  try {
    catalogue ??= (await (await get("v1/models")).json()).models;
  } catch (error) {
    return report(error);
  }
  if (!refreshers.has(name)) refreshers.set(name, VIEWS.get(name).start(view, catalogue));
  restore(view.querySelector("form"), given);
  return refreshers.get(name)();
}

const keyForm = document.querySelector("#key");
keyForm.onsubmit = (event) => {
  event.preventDefault();
  useKey(keyForm.key.value);
  keyForm.hidden = true;
  showView();
};
// A file that is dropped anywhere goes to the view that is open.
document.ondragover = (event) => event.preventDefault();
document.ondrop = (event) => {
  const [file] = event.dataTransfer.files;
  if (!file) return;
  event.preventDefault();
  document
    .querySelector("section:not([hidden])")
    .dispatchEvent(new CustomEvent("file", { detail: file }));
};
matchMedia("(prefers-color-scheme: dark)").onchange = showView;
addEventListener("hashchange", showView);
showView();
