// Numbers and expiries, as people type them.

import { post } from "./api.js";
import { FieldError, blaming, field } from "./forms.js";

const DAY = 86_400_000;
const DAYS_IN = { d: 1, w: 7, m: 365 / 12, y: 365 };

// NaN if it is no number. A comma only ever groups thousands.
export function readNumber(typed) {
  const text = typed.trim().replace("−", "-");
  const parts = /^([-+]?(?:[1-9]\d{0,2}(?:,\d{3})+|\d*)(?:\.\d*)?(?:e[-+]?\d+)?) ?(%?)$/i.exec(
    text,
  );
  const value = parts && /\d/.test(text) ? Number(parts[1].replaceAll(",", "")) : NaN;
  if (!Number.isFinite(value)) return NaN;
  return parts[2] ? Number((value / 100).toPrecision(15)) : value;
}

export function number(scope, name) {
  const input = field(scope, name);
  const value = readNumber(input.value);
  if (Number.isNaN(value)) throw new FieldError(input, "Enter a number, such as -37.63 or 35%.");
  return value;
}

export const optionalNumber = (scope, name) =>
  field(scope, name).value.trim() ? number(scope, name) : undefined;

// Calls every reader, so that all that is wrong is reported at once.
export async function together(readers) {
  const outcomes = await Promise.allSettled(Object.values(readers).map(async (read) => read()));
  const errors = outcomes.flatMap(({ reason }) => reason?.errors ?? reason ?? []);
  if (errors.length) throw new AggregateError(errors);
  return Object.fromEntries(
    Object.keys(readers).map((name, place) => [name, outcomes[place].value]),
  );
}

export const numbers = (scope, ...names) =>
  together(Object.fromEntries(names.map((name) => [name, () => number(scope, name)])));

// Milliseconds, at midnight in UTC; NaN unless it is a real date.
function readDate(text) {
  const time = /^\d{4}-\d\d-\d\d$/.test(text) ? Date.parse(text) : NaN;
  return time >= 0 && new Date(time).toISOString().startsWith(text) ? time : NaN;
}

export const daysBetween = (start, end) => (readDate(end) - readDate(start)) / DAY;

// Years to expiry: from years, a term such as 30d, a date, or a contract's symbol.
export async function years(form) {
  const [input, asOf] = [field(form, "expiry"), field(form, "valuation_date")];
  const [text, start] = [input.value.trim(), asOf?.value.trim()];
  if (start && Number.isNaN(readDate(start)))
    throw new FieldError(asOf, "Enter a date, such as 2026-12-21.");
  const term = /^([\d.]+) ?([dwmy]?)$/i.exec(text);
  if (term && Number(term[1]) >= 0)
    return term[2] ? (term[1] * DAYS_IN[term[2].toLowerCase()]) / 365 : Number(term[1]);
  const today = start || new Date().toLocaleDateString("sv");
  let days = daysBetween(today, text);
  if (Number.isNaN(days)) {
    const ask = () => post("v1/contracts", { symbol: text, valuation_date: today });
    const {
      expiry_date: [date],
      expiry_time: [time],
    } = await blaming([], ask, input);
    if (!date)
      throw new FieldError(input, "Enter years, 30d, 2027-01-14 or a symbol such as LOG27.");
    days = start ? daysBetween(start, date) : (Date.parse(time) - Date.now()) / DAY;
  }
  if (days < 0) throw new FieldError(input, `That expired before ${today}.`);
  return days / 365;
}
