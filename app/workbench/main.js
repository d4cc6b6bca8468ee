// Switches between the views, and starts each when it is first shown.
//
// A view is a <section> of index.html and a module. The module's `start(view, catalogue)` wires up
// the section's form, and returns a function that fetches and shows its results.

import { readAddress, restoreInputs, restoreLink } from "./address.js";
import { get, useKey } from "./api.js";
import * as book from "./book.js";
import * as chain from "./chain.js";
import { showError } from "./forms.js";
import * as price from "./price.js";
import * as risk from "./risk.js";

const VIEWS = new Map(Object.entries({ price, chain, book, risk }));
const refreshers = new Map();
// The models, as GET /v1/models describes them.
let catalogue;

function knownViewName(name) {
  if (VIEWS.has(name)) return name;
  // Links to the chain view may call it "smile".
  return name === "smile" ? "chain" : "price";
}

function showOnly(openName) {
  for (const name of VIEWS.keys()) {
    const isOpen = name === openName;
    document.getElementById(`${name}-view`).hidden = !isOpen;
    document.querySelector(`nav [href^="#${name}"]`).ariaCurrent = isOpen ? "page" : null;
  }
}

async function fetchCatalogue() {
  const response = await get("v1/models");
  const reply = await response.json();
  return reply.models;
}

async function showView() {
  const { viewName, values } = readAddress();
  const name = knownViewName(viewName);
  showOnly(name);
  try {
    catalogue ??= await fetchCatalogue();
  } catch (error) {
    showError(error);
    return;
  }
  const view = document.querySelector(`#${name}-view`);
  if (!refreshers.has(name)) refreshers.set(name, VIEWS.get(name).start(view, catalogue));
  restoreInputs(view.querySelector("form"), values);
  const refresh = refreshers.get(name);
  await refresh();
}

const keyForm = document.forms.namedItem("key");
keyForm.onsubmit = (event) => {
  event.preventDefault();
  useKey(keyForm.key.value);
  keyForm.hidden = true;
  showView();
};

// Files that are dropped anywhere go to the view that is open.
document.ondragover = (event) => event.preventDefault();
document.ondrop = (event) => {
  const files = [...event.dataTransfer.files];
  if (!files.length) return;
  event.preventDefault();
  const openView = document.querySelector("section:not([hidden])");
  openView.dispatchEvent(new CustomEvent("files", { detail: files }));
};

// Charts copy their colours from the style sheet, so they are drawn again when the scheme changes.
matchMedia("(prefers-color-scheme: dark)").onchange = showView;
addEventListener("hashchange", showView);
await Promise.all([...VIEWS.keys()].map(restoreLink));
showView();
