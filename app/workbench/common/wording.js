// The service's messages name the API's fields. The page names its own inputs instead.

const LABELS = {
  valuation_date: "Valuation date",
  expiry_date: "Expiry date",
  contract_month: "Contract month",
  strike_scale: "Strike scale",
  price_scale: "Price scale",
  prices_per: "Prices per",
  date_order: "Date order",
  decimal_mark: "Decimal mark",
  call_flag: "A call is",
  paid_is_negative: "Paid is negative",
  moneyness_limit: "Strikes within",
  price_range: "Price range",
  price_range_relative: "Price range",
  vol_range_relative: "Vol range",
  backtest_days: "Backtest days",
  contract_size: "Contract size",
};
// A name before a colon is a column's role, which is typed as it is. Within quotes or a file's
// name, it is the user's own text.
const FIELD = new RegExp(`(?<![\\w'"-])(${Object.keys(LABELS).join("|")})(?![\\w:'"]|\\.\\w)`, "g");
// These fields' names are plain words too.
const ASKED_FOR =
  /\b([Gg]ive|set|with|in) (columns|where|unique|sheet|unlisted|rate|forward|product|vols)\b(?! of| that)/g;
/** @type {[RegExp, string][]} */
const PHRASES = [
  [/give price_range,? or price_range_minimum( beside it)?/, "give the range in price units"],
  [/, or exercise american/, ", or choose American “Exercise”"],
  [/ For the hours that remain, give .*/, ""],
  [/\brate or rates\b/, "rate"],
  [/\bprices_per=/, "prices_per as "],
  [/\badd (its product|them) in a products file/, "have $1 added to the service"],
  [/give the futures' file with the options'/, "drop the futures’ file together with it"],
  [/; (mark put_10 and call_10 too|a vol that is not given)[^:]*/, ""],
  [/^marks: /, ""],
  [/\batm\b(?= is| must| -?\d)/g, "the at-the-money vol"],
  [/\b(put|call)_(10|25)\b/g, "the $2-delta $1’s vol"],
  [/With a scaling of none/, "With the moves as they were"],
  [/\bmarket\.futures has no price/g, "the market has no price"],
  [/\bmarket\.vols has no entry/g, "the market has no vol"],
  [/\b(market\.)?valuation_time\b/g, "the valuation time"],
  [/\b(in|to) (market\.)?fixings\b/g, "under “Type a price, vol or fixing”"],
  [/\bmarket\.(futures|vols|fixings|rates?)\b/g, "the market’s $1"],
  [/\bas_of\b/g, "date"],
  [/\b(trade|expiry|option)_(price|time|type)\b(?!:)/g, "$1 $2"],
];

// Only a plain word takes a capital, since a message may start with a file's name.
export const capitalised = (text) =>
  text.replace(/^[a-z](?=[a-z-]*( |$))/, (first) => first.toUpperCase());

export function inPageWords(message) {
  const rephrased = PHRASES.reduce((text, [api, page]) => text.replace(api, page), message);
  const labelled = rephrased.replace(FIELD, (name) => `“${LABELS[name]}”`);
  return labelled.replace(ASKED_FOR, (_, verb, name) => `${verb} “${capitalised(name)}”`);
}

// As in "model.scale must be above 0". Beside its input, a message needs no path.
export const withoutPath = (message) => message.replace(/^\S+(?:\.\S+)? must /, "It must ");
