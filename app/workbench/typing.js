// Numbers and expiries, as people type them. An input that cannot be read throws a FieldError.

import { post } from "./api.js";
import { FieldError, field, withFieldErrors } from "./forms.js";

const MILLISECONDS_PER_DAY = 86_400_000;
export const DAYS_PER_YEAR = 365;
const DAYS_PER_UNIT = { d: 1, w: 7, m: DAYS_PER_YEAR / 12, y: DAYS_PER_YEAR };
// A number such as -1,234.5e2, and then perhaps a percent sign. A comma only groups thousands.
const NUMBER = /^([-+]?(?:[1-9]\d{0,2}(?:,\d{3})+|\d*)(?:\.\d*)?(?:e[-+]?\d+)?) ?(%?)$/i;
// A length of time such as 30d or 6m. With no unit, it is in years.
const TERM = /^([\d.]+) ?([dwmy]?)$/i;

// Returns NaN if the text is no number.
export function readNumber(typed) {
  const text = typed.trim().replace("−", "-");
  const match = NUMBER.exec(text);
  if (!match || !/\d/.test(text)) return NaN;
  const [, digits, percentSign] = match;
  const value = Number(digits.replaceAll(",", ""));
  if (!Number.isFinite(value)) return NaN;
  // Rounding removes the error of the division, so that a percentage is the decimal that it names.
  return percentSign ? Number((value / 100).toPrecision(15)) : value;
}

// Only an input that is marked `data-share` takes a percentage, which is never a price or a normal vol.
export function number(scope, name) {
  const input = field(scope, name);
  const isShare = "share" in input.dataset;
  const value = readNumber(input.value);
  if (Number.isNaN(value)) {
    throw new FieldError(input, `Enter a number, such as ${isShare ? "35% or 0.35" : "-37.63"}.`);
  }
  if (!isShare && input.value.includes("%")) {
    throw new FieldError(input, "This is not a percentage. Enter it in its own units.");
  }
  return value;
}

export function optionalNumber(scope, name) {
  const isBlank = !field(scope, name).value.trim();
  return isBlank ? undefined : number(scope, name);
}

// Turns { name: reader } into { name: value }. Every reader is called even if some fail, so that
// all that is wrong is reported at once.
export async function readAll(readers) {
  const outcomes = await Promise.allSettled(Object.values(readers).map(async (read) => read()));
  const failures = outcomes.filter((outcome) => outcome.status === "rejected");
  if (failures.length) {
    // A reader may itself have called readAll, and so have several errors.
    throw new AggregateError(failures.flatMap(({ reason }) => reason.errors ?? reason));
  }
  const names = Object.keys(readers);
  const results = outcomes.filter((outcome) => outcome.status === "fulfilled");
  return Object.fromEntries(names.map((name, index) => [name, results[index].value]));
}

// The named inputs' numbers, by name.
export function numbers(scope, ...names) {
  const readers = names.map((name) => [name, () => number(scope, name)]);
  return readAll(Object.fromEntries(readers));
}

// An ISO date's midnight in UTC, in milliseconds; NaN unless it is a real date from 1970 on.
function readDate(text) {
  if (!/^\d{4}-\d\d-\d\d$/.test(text)) return NaN;
  const time = Date.parse(text);
  // A browser may roll 30 February over into March.
  const isReal = time >= 0 && new Date(time).toISOString().startsWith(text);
  return isReal ? time : NaN;
}

export const daysBetween = (start, end) => (readDate(end) - readDate(start)) / MILLISECONDS_PER_DAY;

// Swedish dates are written in the ISO form.
const localToday = () => new Date().toLocaleDateString("sv");

// Returns undefined if the text is no term.
function yearsInTerm(text) {
  const match = TERM.exec(text);
  if (!match) return undefined;
  const count = Number(match[1]);
  const unit = match[2].toLowerCase();
  if (Number.isNaN(count)) return undefined;
  return unit ? (count * DAYS_PER_UNIT[unit]) / DAYS_PER_YEAR : count;
}

// The valuation date that was typed; blank or undefined if there is none.
function typedValuationDate(form) {
  const input = field(form, "valuation_date");
  const text = input?.value.trim();
  if (text && Number.isNaN(readDate(text))) {
    throw new FieldError(input, "Enter a date, such as 2026-12-21.");
  }
  return text;
}

// The contract named in `input`, and the days until it expires: whole ones from a valuation date,
// or else counted from this moment.
async function readContract(input, valuationDate) {
  const request = { symbol: input.value.trim(), valuation_date: valuationDate || localToday() };
  const contract = await withFieldErrors([], () => post("v1/contracts", request), input);
  const [date] = contract.expiry_date;
  const [time] = contract.expiry_time;
  if (!date) throw new FieldError(input, "Enter years, 30d, 2027-01-14 or a symbol such as LOG27.");
  const daysFromNow = (Date.parse(time) - Date.now()) / MILLISECONDS_PER_DAY;
  const days = valuationDate ? daysBetween(valuationDate, date) : daysFromNow;
  const [symbol] = contract.symbol;
  const [exercise] = contract.exercise;
  const isAverage = contract.legs[0].length === 0;
  return { days, contract: { symbol, exercise, isAverage } };
}

// Reads the form's expiry, which may be years, a term such as 30d, a date, or a contract's symbol.
// Gives { years }, and for a symbol also its `contract`.
export async function readExpiry(form) {
  const input = field(form, "expiry");
  const text = input.value.trim();
  const valuationDate = typedValuationDate(form);
  const years = yearsInTerm(text);
  if (years !== undefined) return { years };

  const start = valuationDate || localToday();
  const daysToDate = daysBetween(start, text);
  const isDate = !Number.isNaN(daysToDate);
  const { days, contract } = isDate
    ? { days: daysToDate }
    : await readContract(input, valuationDate);
  if (days < 0) throw new FieldError(input, `That expired before ${start}.`);
  return { years: days / DAYS_PER_YEAR, contract };
}
