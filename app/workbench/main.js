// Starts the page: opens the store, and draws the open view from it at every change.

import { drawBook } from "./book/view.js";
import { drawPrice } from "./calculators/price.js";
import { drawRisk } from "./calculators/risk.js";
import { openInChain, quotesIn } from "./chain/file.js";
import { drawChain } from "./chain/view.js";
import { useKey } from "./common/api.js";
import { viewNamed } from "./common/elements.js";
import { Obstacle, orRefusal } from "./common/obstacle.js";
import { identify } from "./desk/files.js";
import { openInBook, recordsOfFiles } from "./desk/opening.js";
import { addressOf, followAddress, goTo } from "./state/address.js";
import { changeScreen, currentState, openStore, subscribe } from "./state/store.js";

const VIEWS = { price: drawPrice, chain: drawChain, book: drawBook, risk: drawRisk };
const UNAUTHORISED = 401;
const UNSTORED =
  "This browser could not store your latest changes, so a reload will lose them. It says:";
const keyForm = document.forms.namedItem("key");

/** @param {State} state */
function drawPage(state) {
  const { screen } = state;
  for (const name of Object.keys(VIEWS)) {
    const link = document.querySelector(`nav [href^="#${name}"]`);
    link.setAttribute("href", addressOf(screen, name));
    link.ariaCurrent = name === screen.view ? "page" : null;
    viewNamed(name).hidden = name !== screen.view;
  }
  const unstored = screen.whyUnstored ? `${UNSTORED} ${screen.whyUnstored}` : "";
  document.getElementById("alert").textContent = screen.failure ?? unstored;
  const asksForKey = keyForm.hidden && screen.needsKey;
  keyForm.hidden = !screen.needsKey;
  if (asksForKey) keyForm.key.focus();
  VIEWS[screen.view](state);
}

// Whether a file has quotes, and is nothing that a book is made of.
async function isOnlyAChain(file) {
  const { reading } = await identify(file);
  if (reading) return false;
  const { refused } = await orRefusal(quotesIn(file));
  return !refused || refused.faults.some(({ choices }) => choices);
}

// Book and Chain take what is dropped on them. From Price or Risk, a file goes where it belongs.
async function openDropped(dropped) {
  const { view } = currentState().screen;
  const files = await recordsOfFiles(dropped);
  const mayBeChain = files.length === 1 && view !== "book";
  if (mayBeChain && (view === "chain" || (await isOnlyAChain(files[0]).catch(() => false)))) {
    openInChain(files[0]);
  } else {
    openInBook(files);
    goTo("book");
  }
}

const drawAgain = () => changeScreen((screen) => (screen.redraws += 1));

document.addEventListener("submit", (event) => event.preventDefault());
keyForm.onsubmit = () => {
  useKey(keyForm.key.value);
  changeScreen((screen) => (screen.needsKey = false));
  drawAgain();
};
document.addEventListener("unanswered", (/** @type {CustomEvent} */ { detail: status }) => {
  if (status === UNAUTHORISED) changeScreen((screen) => (screen.needsKey = true));
});
document.addEventListener("retry", drawAgain);
// A button that needs the service may have no panel in which to say that it failed.
addEventListener("unhandledrejection", (event) => {
  if (!(event.reason instanceof Obstacle)) return;
  event.preventDefault();
  changeScreen((screen) => (screen.failure = `${event.reason.title}. ${event.reason.message}`));
});
document.addEventListener("click", () => {
  if (currentState().screen.failure) changeScreen((screen) => delete screen.failure);
});
// Charts copy their colours from the style sheet.
matchMedia("(prefers-color-scheme: dark)").onchange = drawAgain;

const opened = openStore();
document.ondragover = (event) => event.preventDefault();
document.ondrop = (event) => {
  const files = [...event.dataTransfer.files];
  if (!files.length) return;
  event.preventDefault();
  opened.then(() => openDropped(files));
};

await opened;
followAddress();
subscribe(drawPage);
drawPage(currentState());
