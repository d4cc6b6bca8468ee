// A panel shows either figures or a notice of why it has none. Its figures are always those of the
// store as it is now: a reply to an earlier question is never drawn.

import { button, element } from "./elements.js";
import { inputNamed } from "./inputs.js";
import { Obstacle, needsOtherInput } from "./obstacle.js";
import { localToday } from "./typing.js";
import { capitalised, withoutPath } from "./wording.js";

const WORKING = new Obstacle("Working…");
let faultCount = 0;

// The input for a fault's field, such as "commodities[0].scan.price_range". The last name is best.
function inputFor(view, { field = "", scope = "" }) {
  const names = [field, ...field.split(/[.[\]]/).reverse()];
  const scoped = scope ? names.map((name) => `${scope}.${name}`) : [];
  return [...scoped, ...names].map((name) => inputNamed(view, name)).find(Boolean);
}

function markInput(input, message) {
  faultCount += 1;
  const note = element("span", { className: "error", id: `fault-${faultCount}` }, message);
  input.ariaInvalid = "true";
  input.setAttribute("aria-describedby", note.id);
  input.parentNode.append(note);
  input.closest("details")?.setAttribute("open", "");
  return () => {
    note.remove();
    input.ariaInvalid = null;
  };
}

function reveal(node) {
  const { top, bottom } = node.getBoundingClientRect();
  const isOutOfSight = top < 0 || bottom > innerHeight;
  // Whoever is typing has the message beside the input, and must not lose sight of that.
  const isTyping = document.activeElement.matches("[aria-invalid], textarea");
  if (isOutOfSight && !isTyping) node.scrollIntoView({ block: "nearest" });
}

// Returns a function that shows an Obstacle in `box`, and each fault beside its input as well. With
// no obstacle, it clears them.
export function noticeIn(box) {
  const view = box.closest("section");
  let unmarkers = [];

  /** @param {Fault} fault */
  function lineOf(fault) {
    const input = inputFor(view, fault);
    const message = capitalised(input ? withoutPath(fault.message) : fault.message);
    if (input) unmarkers.push(markInput(input, message));
    view.querySelector(`details[data-scope="${fault.scope}"]`)?.setAttribute("open", "");
    const subject = fault.subject ?? input?.parentNode.firstChild.textContent;
    return element("p", {}, subject ? `${subject}: ${message}` : message);
  }

  /** @param {Pick<Obstacle, "title" | "faults"> & Partial<Obstacle>} [obstacle] */
  return function show(obstacle) {
    for (const unmark of unmarkers) unmark();
    unmarkers = [];
    box.classList.toggle("working", obstacle === WORKING);
    if (!obstacle) return box.replaceChildren();
    const { title, faults, actions = {} } = obstacle;
    const buttons = Object.entries(actions).map(([label, action]) => button(label, action));
    const bar = element("div", { className: "bar" }, ...buttons);
    return box.replaceChildren(element("h3", {}, title), ...faults.map(lineOf), bar);
  };
}

// For a panel within another, which already says why this failed.
export function quietly(pending) {
  return pending.catch(() => {
    throw WORKING;
  });
}

// Anything else that is thrown is a mistake in the page, and goes to the console as well.
export function asObstacle(error) {
  if (error instanceof Obstacle) return error;
  reportError(error);
  return new Obstacle("The page failed", [{ message: error.message }]);
}

/**
 * Returns the function that keeps a panel up with the store.
 *
 * `needs(state)` picks the plain data that the figures depend on. Whenever that changes,
 * `load(needed, signal)` asks the service, and `draw(answer)` fills the panel's `.figures`. The old
 * figures are dimmed meanwhile, or put away at once if `subject(needed)` has changed.
 * @template Needed, Answer
 * @param {any} node
 * @param {Panel<Needed, Answer>} panel
 * @returns {(state: State) => Promise<void>}
 */
export function presenter(node, { needs, load, draw, subject, onFailure, pause = 0 }) {
  const box = node.querySelector(":scope > .notice");
  const figures = node.querySelector(":scope > .figures");
  const showNotice = noticeIn(box);
  let shown = { key: "", subject: "" };
  let latest;

  function showInstead(obstacle) {
    figures.hidden = Boolean(obstacle);
    showNotice(obstacle);
  }

  function fail(obstacle) {
    const tell = (name, detail) =>
      node.dispatchEvent(new CustomEvent(name, { detail, bubbles: true }));
    if (!needsOtherInput(obstacle)) {
      obstacle.actions["Try again"] = () => tell("retry");
      tell("unanswered", obstacle.status);
    }
    onFailure?.();
    showInstead(obstacle);
    if (node.matches("section > *")) reveal(box);
  }

  return async function present(state) {
    const needed = needs(state);
    const key = JSON.stringify([needed, state.screen.redraws, localToday()]);
    if (key === shown.key) return;
    const earlier = shown;
    shown = { key, subject: JSON.stringify([subject?.(needed)]) };
    latest?.abort();
    latest = new AbortController();
    const { signal } = latest;
    node.ariaBusy = "true";
    if (shown.subject !== earlier.subject) showInstead(WORKING);
    try {
      if (pause) await new Promise((resume) => setTimeout(resume, pause));
      signal.throwIfAborted();
      const answer = await load(needed, signal);
      signal.throwIfAborted();
      showInstead(undefined);
      await draw(answer);
    } catch (error) {
      if (!signal.aborted) fail(asObstacle(error));
    }
    if (!signal.aborted) node.ariaBusy = "false";
  };
}
