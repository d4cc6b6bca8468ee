// Numbers and dates, as people type them. Each reader throws if its text could mean something else.

const MILLISECONDS_PER_DAY = 86_400_000;
export const DAYS_PER_YEAR = 365;
// Nobody means 1,000% or more, so from here on a message suggests one reading alone.
const LEAST_SURE_PERCENTAGE = 10;
// A number such as -1,234.5e2, and then perhaps a percent sign. A comma only groups thousands.
const NUMBER = /^([-+]?(?:[1-9]\d{0,2}(?:,\d{3})+|\d*)(?:\.\d*)?(?:e[-+]?\d+)?) ?(%?)$/i;

// Rounding removes the error of the division, so that a percentage is the decimal that it names.
const hundredthOf = (value) => Number((value / 100).toPrecision(15));

function parse(text, example) {
  const [, digits = "", percentSign] = NUMBER.exec(text.replace("−", "-")) ?? [];
  const value = Number(digits.replaceAll(",", ""));
  if (!/\d/.test(digits) || !Number.isFinite(value)) {
    throw new Error(`Enter a number, such as ${example}.`);
  }
  return { value, isPercent: Boolean(percentSign) };
}

// A price, a normal vol or a count, none of which is ever a percentage.
export function number(text) {
  const { value, isPercent } = parse(text, "20.5");
  if (isPercent) throw new Error("This is not a percentage. Enter it in its own units.");
  return value;
}

export function positive(text) {
  const value = number(text);
  if (value <= 0) throw new Error("Enter a number above 0.");
  return value;
}

export function count(text) {
  const value = number(text);
  if (!Number.isInteger(value) || value < 0) throw new Error("Enter a whole number, 0 or more.");
  return value;
}

// A rate or a Black vol. A bare 4 is more likely to mean 4% than 400%, so it is taken for neither.
export function share(text) {
  const { value, isPercent } = parse(text, "35% or 0.35");
  if (isPercent) return hundredthOf(value);
  if (Math.abs(value) < 1) return value;
  if (Math.abs(value) >= LEAST_SURE_PERCENTAGE) throw new Error(`Enter ${value}%, with its sign.`);
  throw new Error(`Enter ${value}% or ${Number((100 * value).toPrecision(15))}%, with its sign.`);
}

// A percentage whose input shows the sign already.
export const points = (text) => hundredthOf(parse(text, "35").value);

// A scan's price range: a share of the price with a percent sign, and in price units without.
export function priceRange(text) {
  const { value, isPercent } = parse(text, "7.5 or 10%");
  if (value < 0) throw new Error("Enter a range of 0 or more.");
  return isPercent ? { price_range_relative: hundredthOf(value) } : { price_range: value };
}

// An ISO date's midnight in UTC, in milliseconds; NaN unless it is a real date from 1970 on.
function midnightOf(text) {
  if (!/^\d{4}-\d\d-\d\d$/.test(text)) return NaN;
  const time = Date.parse(text);
  // A browser may roll 30 February over into March.
  const isReal = time >= 0 && new Date(time).toISOString().startsWith(text);
  return isReal ? time : NaN;
}

export function date(text) {
  if (Number.isNaN(midnightOf(text))) throw new Error("Enter a date, such as 2026-12-21.");
  return text;
}

export const daysBetween = (start, end) =>
  (midnightOf(end) - midnightOf(start)) / MILLISECONDS_PER_DAY;
export const daysUntil = (time) => (Date.parse(time) - Date.now()) / MILLISECONDS_PER_DAY;

// Swedish dates are written in the ISO form.
export const localToday = () => new Date().toLocaleDateString("sv");
