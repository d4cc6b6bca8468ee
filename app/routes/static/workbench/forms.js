// Putting each error beside its field, and refreshing a view.

import { remember } from "./address.js";
import { Refusal } from "./api.js";
import { element } from "./elements.js";

let errorCount = 0;

export class FieldError extends Error {
  constructor(input, message) {
    super(message);
    this.input = input;
  }
}

export const field = (scope, name) => scope.querySelector(`[name="${CSS.escape(name)}"]`);

function showBeside(input, message) {
  const note = element(
    "span",
    { className: "error", id: `error-${++errorCount}`, role: "alert" },
    message,
  );
  input.setAttribute("aria-invalid", "true");
  input.setAttribute("aria-describedby", note.id);
  input.after(note);
  input.closest("details")?.setAttribute("open", "");
}

function clearErrors(form) {
  for (const note of form.querySelectorAll(".error")) note.remove();
  for (const input of form.querySelectorAll("[aria-invalid]"))
    input.removeAttribute("aria-invalid");
  document.querySelector("#trouble").textContent = "";
}

// Runs `call`; a refusal that names a field in one of `scopes` is tied to that field.
export async function blaming(scopes, call, fallback) {
  try {
    return await call();
  } catch (error) {
    if (!(error instanceof Refusal) || ![413, 422].includes(error.status)) throw error;
    const [{ field: path = "", message }] = error.faults;
    const names = path
      .replace(/\[\d+\]/g, "")
      .split(".")
      .reverse();
    const inputs = names.flatMap((name) => scopes.map((scope) => field(scope, name)));
    const input = inputs.find(Boolean) ?? fallback;
    throw input ? new FieldError(input, message) : error;
  }
}

export function report(error) {
  if (error instanceof AggregateError) return error.errors.forEach(report);
  if (error instanceof FieldError) return showBeside(error.input, error.message);
  const keyForm = document.querySelector("#key");
  if (error.status === 401) {
    keyForm.hidden = false;
    clearErrors(keyForm);
    showBeside(
      keyForm.key,
      keyForm.key.value ? "That key was not accepted." : "This service needs a key.",
    );
    return keyForm.key.focus();
  }
  const cause =
    error instanceof Refusal ? error.message : `The request could not be made: ${error.message}`;
  document.querySelector("#trouble").textContent = cause;
}

// A function that fetches with `load` and shows the result with `draw`. Only its latest call counts.
export function refresher(view, load, draw) {
  const [form, results] = [view.querySelector("form"), view.querySelector(".results")];
  let latest = 0;
  form.onsubmit = (event) => event.preventDefault();
  return async () => {
    const turn = ++latest;
    results.setAttribute("aria-busy", "true");
    remember(view);
    const outcome = await load().then(
      (data) => ({ data }),
      (error) => ({ error }),
    );
    if (turn !== latest) return;
    remember(view);
    clearErrors(form);
    view.classList.toggle("stale", Boolean(outcome.error));
    if (outcome.error) report(outcome.error);
    else await draw(outcome.data);
    results.setAttribute("aria-busy", "false");
  };
}
