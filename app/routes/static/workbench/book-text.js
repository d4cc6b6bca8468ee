// Positions and a market, from lines that were typed, pasted from a spreadsheet or dropped.

import { FieldError } from "./forms.js";
import { readNumber } from "./typing.js";

const HEADINGS = {
  symbol: /^(symbol|contract|ticker|instrument)$/,
  quantity: /^(quantity|qty|position|lots|contracts|net)$/,
  option_type: /^(optiontype|type|cp|pc|callput|putcall|right)$/,
  strike: /^strike(price)?$/,
  side: /^(side|direction|buysell|bs|longshort)$/,
  vol: /^(vol|volatility|iv|impliedvol)$/,
  expiry_time: /^expirytime$/,
  id: /^(id|tradeid|ref)$/,
};
const TYPES = new Map(
  Object.entries({
    c: "call",
    call: "call",
    calls: "call",
    p: "put",
    put: "put",
    puts: "put",
    f: null,
    future: null,
    "": null,
  }),
);
const SIDES = new Map(Object.entries({ buy: 1, b: 1, long: 1, sell: -1, s: -1, short: -1 }));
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

// "LOG27 -20 call 65", or "short 20 LOG27 65 calls": the first number is the quantity.
function byLooks(cells) {
  const found = {};
  for (const text of cells.filter(Boolean)) {
    const word = text.toLowerCase();
    const numberRole = text.endsWith("%") ? "vol" : "quantity" in found ? "strike" : "quantity";
    const role = TYPES.has(word)
      ? "option_type"
      : SIDES.has(word)
        ? "side"
        : Number.isNaN(readNumber(text))
          ? "symbol"
          : numberRole;
    if (role in found) return null;
    found[role] = text;
  }
  return found;
}

export function readPositions(input) {
  let roles = null;
  let delimiter;
  const records = eachLine(input, "LOG27 -20 call 65", (guessed, line, typed) => {
    // An id may hold another delimiter, so the header's comes first.
    const cells = delimiter && typed.includes(delimiter) ? split(typed, delimiter) : guessed;
    const named = cells.map((text) =>
      Object.keys(HEADINGS).find((role) =>
        HEADINGS[role].test(text.toLowerCase().replace(/[^a-z]/g, "")),
      ),
    );
    if (named.includes("symbol") && named.includes("quantity")) {
      roles = named;
      delimiter = delimiterOf(typed);
      return new Set(named.filter(Boolean)).size === named.filter(Boolean).length ? {} : null;
    }
    if (roles && cells.slice(roles.length).some(Boolean)) return null;
    const given = roles
      ? Object.fromEntries(roles.map((role, place) => [role, cells[place]]))
      : byLooks(cells);
    if (!given) return null;
    const [size, sign] = [
      readNumber(given.quantity ?? ""),
      given.side ? SIDES.get(given.side.toLowerCase()) : null,
    ];
    const optional = (text) => (text ? readNumber(text) : null);
    return {
      id: given.id || `line ${line}`,
      symbol: given.symbol || undefined,
      quantity: sign === null ? size : sign > 0 && size < 0 ? NaN : sign * Math.abs(size),
      option_type: TYPES.get((given.option_type ?? "").toLowerCase()),
      strike: optional(given.strike),
      vol: optional(given.vol),
      expiry_time: given.expiry_time || null,
    };
  });
  if (!records.length) throw new FieldError(input, "Enter a position, such as LOG27 -20 call 65.");
  const used = Object.keys(records[0]).filter((name) =>
    records.some((each) => each[name] !== null),
  );
  return asColumns(records, ...used);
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
