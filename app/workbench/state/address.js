// The address mirrors the screen, so that a reload or a link restores it.
//
// An address looks like "#price?forward=5&black.vol=40%25". It names a view, and holds what has been
// typed there. Nothing in it bears on the figures of the user's files, which the desk alone decides.

import { migratedLink } from "./migration.js";
import { ifAllowed } from "./storage.js";
import { changeDesk, changeScreen, currentState, subscribe } from "./store.js";

const VIEWS = Object.keys(currentState().screen.inputs);
const sessionKey = (view) => `address.${view}`;

/** @param {Screen_} screen */
export function addressOf(screen, view) {
  const query = String(new URLSearchParams(screen.inputs[view]));
  return query ? `#${view}?${query}` : `#${view}`;
}

export function goTo(view) {
  location.hash = addressOf(currentState().screen, view);
}

function open(address) {
  const [, name, query] = /^#?([^?]*)\??(.*)$/s.exec(address);
  // Links to Chain may call it "smile".
  const view = VIEWS.includes(name) ? name : name === "smile" ? "chain" : "price";
  const { left, change } = migratedLink(view, Object.fromEntries(new URLSearchParams(query)));
  if (change) changeDesk(change);
  changeScreen((screen) => {
    screen.view = view;
    screen.inputs[view] = left;
  });
}

export function followAddress() {
  // A reload keeps the address of the open view alone. These bring back those of the others.
  const others = VIEWS.map((view) => ifAllowed(() => sessionStorage.getItem(sessionKey(view))));
  for (const address of [...others.filter(Boolean), location.hash]) open(address);

  // The address changes a moment before the screen does, and must not be changed back meanwhile.
  let written;
  function write({ screen }) {
    const address = addressOf(screen, screen.view);
    if (address === written) return;
    written = address;
    history.replaceState(null, "", address);
  }
  function remember() {
    const { screen } = currentState();
    for (const view of VIEWS) sessionStorage.setItem(sessionKey(view), addressOf(screen, view));
  }
  subscribe(write);
  addEventListener("pagehide", () => ifAllowed(remember));
  addEventListener("hashchange", () => {
    open(location.hash);
    written = undefined;
    write(currentState());
  });
  write(currentState());
}
