// Positions and a market, from lines that were typed, pasted from a spreadsheet or dropped.

import { post } from "./api.js";
import { FieldError, withFieldErrors } from "./forms.js";
import { readNumber } from "./typing.js";

const MODELS = new Map(
  Object.entries({ normal: "bachelier", bachelier: "bachelier", black: "black" }),
);

function delimiterOf(text) {
  const bare = text.replace(/"[^"]*"/g, "_");
  return ["\t", ";", ","].find(
    (each) => bare.includes(each) && (each !== "," || /\D,|,\D|^\S+$/.test(bare)),
  );
}

function split(text, delimiter = delimiterOf(text)) {
  if (!delimiter) return text.trim().split(/\s+/);
  const cells = (delimiter + text).matchAll(
    new RegExp(`${delimiter} *(?:"((?:[^"]|"")*)"[ \r]*(?=${delimiter}|$)|([^${delimiter}]*))`, "g"),
  );
  return [...cells].map(([, quoted, plain]) => (quoted?.replaceAll('""', '"') ?? plain).trim());
}

// Reads every line that is not blank, and names all those that `read` cannot.
function eachLine(input, example, read) {
  const lines = input.value.split("\n").map((text, index) => ({ text, line: index + 1 }));
  const results = lines
    .filter(({ text }) => /[^\s,;]/.test(text))
    .map(({ text, line }) => ({ line, found: read(split(text), line, text) }));
  const wrong = results.filter(
    ({ found }) =>
      !found || Object.values(found).some((each) => each === undefined || Number.isNaN(each)),
  );
  if (wrong.length)
    throw new FieldError(
      input,
      `Line ${wrong
        .slice(0, 20)
        .map(({ line }) => line)
        .join(", ")} cannot be read. Write lines like ${example}.`,
    );
  return results.map(({ found }) => found).filter((found) => Object.keys(found).length);
}

const asColumns = (records, ...names) =>
  Object.fromEntries(names.map((name) => [name, records.map((each) => each[name])]));

// The reply of `book/read`: the positions, and warnings about what is not among them.
export async function readPositions(input, valuationTime) {
  const query = new URLSearchParams({ typed: true });
  const [date] = valuationTime.match(/^\d{4}-\d\d-\d\d/) ?? [];
  if (date) query.set("valuation_date", date);
  const send = () => post(`v1/book/read?${query}`, new Blob([input.value]));
  const reply = await withFieldErrors([], send, input);
  if (!reply.positions.symbol.length) {
    const advice = "Enter a position, such as LOG27 -20 call 65.";
    throw new FieldError(input, [...reply.warnings, advice].join(" "));
  }
  return reply;
}

export function readFutures(input) {
  const read = ([symbol, price = "", extra]) => !extra && { symbol, price: readNumber(price) };
  return asColumns(eachLine(input, "CLG27 60.10", read), "symbol", "price");
}

export const readVols = (input) =>
  eachLine(input, "LO black 35% or WA normal 1.4", ([symbol, word = "", vol = "", extra]) => {
    const name = MODELS.get(word.toLowerCase());
    return name && !extra && { symbol, model: { name }, vol: readNumber(vol) };
  });

export const readFixings = (input) =>
  eachLine(
    input,
    "CL 2027-01-04 58.82",
    ([product, date, price = "", extra]) => !extra && { product, date, price: readNumber(price) },
  );
