// Switches between the views, and starts each when it is first shown.

import { get, useKey } from "./api.js";
import { report } from "./forms.js";
import * as price from "./price.js";
import * as risk from "./risk.js";
import * as smile from "./smile.js";

const VIEWS = new Map(Object.entries({ price, smile, risk }));
const refreshers = new Map();
let catalogue;

async function showView() {
  const asked = location.hash.slice(1);
  const name = VIEWS.has(asked) ? asked : "price";
  for (const each of VIEWS.keys()) {
    document.querySelector(`#${each}-view`).hidden = each !== name;
    document.querySelector(`nav [href="#${each}"]`).ariaCurrent = each === name ? "page" : null;
  }
  try {
    catalogue ??= (await (await get("v1/models")).json()).models;
  } catch (error) {
    return report(error);
  }
  if (!refreshers.has(name))
    refreshers.set(name, VIEWS.get(name).start(document.querySelector(`#${name}-view`), catalogue));
  return refreshers.get(name)();
}

const keyForm = document.querySelector("#key");
keyForm.onsubmit = (event) => {
  event.preventDefault();
  useKey(keyForm.key.value);
  keyForm.hidden = true;
  showView();
};
addEventListener("hashchange", showView);
showView();
