// Refreshing a view from its form, and putting each error beside the input that caused it.

import { saveInputs } from "./address.js";
import { Refusal } from "./api.js";
import { element } from "./elements.js";

// Too large, and invalid: the refusals that a change of input can cure.
const INPUT_STATUSES = [413, 422];
// Numbers the notes, since each needs an id of its own.
let errorCount = 0;

// An error that belongs beside one input.
export class FieldError extends Error {
  constructor(input, message) {
    super(message);
    this.input = input;
  }
}

// The input of that name within `scope`, which is a form or a part of one.
export const field = (scope, name) => scope.querySelector(`[name="${CSS.escape(name)}"]`);

function showBeside(input, message) {
  errorCount += 1;
  const id = `error-${errorCount}`;
  input.setAttribute("aria-invalid", "true");
  input.setAttribute("aria-describedby", id);
  input.after(element("span", { className: "error", id, role: "alert" }, message));
  input.closest("details")?.setAttribute("open", "");
}

export function clearErrors(form) {
  for (const note of form.querySelectorAll(".error")) note.remove();
  for (const input of form.querySelectorAll("[aria-invalid]")) {
    input.removeAttribute("aria-invalid");
  }
  document.querySelector("#trouble").textContent = "";
}

// The input for a fault's field, such as "commodities[0].scan.price_range". The last name is best.
function inputFor(path, scopes) {
  const names = path.replace(/\[\d+\]/g, "").split(".");
  const candidates = names.reverse().flatMap((name) => scopes.map((scope) => field(scope, name)));
  return candidates.find(Boolean);
}

/**
 * Runs `call`. If the service refuses its input, this throws a FieldError for the input that the
 * refusal names within `scopes`, or else for `fallbackInput`.
 * @template Reply
 * @param {() => Promise<Reply>} call
 */
export async function withFieldErrors(scopes, call, fallbackInput) {
  try {
    return await call();
  } catch (error) {
    const isAboutInput = error instanceof Refusal && INPUT_STATUSES.includes(error.status);
    if (!isAboutInput) throw error;
    const [fault] = error.faults;
    const input = inputFor(fault.field ?? "", scopes) ?? fallbackInput;
    throw input ? new FieldError(input, fault.message) : error;
  }
}

function askForKey() {
  const form = document.forms.namedItem("key");
  form.hidden = false;
  clearErrors(form);
  const message = form.key.value ? "That key was not accepted." : "This service needs a key.";
  showBeside(form.key, message);
  form.key.focus();
}

export function showError(error) {
  const banner = document.querySelector("#trouble");
  if (error instanceof AggregateError) error.errors.forEach(showError);
  else if (error instanceof FieldError) showBeside(error.input, error.message);
  else if (error.status === 401) askForKey();
  else if (error instanceof Refusal) banner.textContent = error.message;
  else banner.textContent = `The request could not be made: ${error.message}`;
}

// Makes a function that fetches with `load` and passes the result to `show`. Calls may overlap as
// the user types, and only the latest is shown. After an error the old results are hidden.
// `load` is given a signal, which is aborted when a later call begins.
export function refresher(view, load, show) {
  const form = view.querySelector("form");
  const results = view.querySelector(".results");
  form.onsubmit = (event) => event.preventDefault();
  let latestCall;

  return async function refresh() {
    latestCall?.abort();
    latestCall = new AbortController();
    const { signal } = latestCall;
    results.setAttribute("aria-busy", "true");
    saveInputs(view);
    const [outcome] = await Promise.allSettled([load(signal)]);
    if (signal.aborted) return;

    // Loading may have filled in inputs, such as the vols that follow another model's.
    saveInputs(view);
    clearErrors(form);
    const failed = outcome.status === "rejected";
    view.classList.toggle("stale", failed);
    if (failed) showError(outcome.reason);
    else await show(outcome.value);
    if (!signal.aborted) results.setAttribute("aria-busy", "false");
  };
}
