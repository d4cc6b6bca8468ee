// The one option that Price and Risk are about. A listed contract brings its own terms.

import { choicesOf } from "../common/inputs.js";
import { contractTerms, listedProducts } from "../common/listed.js";
import { explaining, WRONG_INPUT, wrongInput } from "../common/obstacle.js";
import * as typing from "../common/typing.js";

const { DAYS_PER_YEAR } = typing;
const DAYS_PER_UNIT = { d: 1, w: 7, m: DAYS_PER_YEAR / 12, y: DAYS_PER_YEAR, "": DAYS_PER_YEAR };
// A length of time such as 30d or 6m. With no unit, it is in years.
const TERM = /^(\d+\.?\d*|\.\d+) ?([dwmy]?)$/i;
// A bare number of years above this is more likely to be days.
const MOST_BARE_YEARS = 10;

/** @returns {Inputs} */
export const optionInputs = (forward) => ({
  option_type: { label: "Type", choices: choicesOf("put", "call") },
  forward: { label: "Forward", value: forward, read: typing.number },
  strike: { label: "Strike", value: "10", read: typing.number },
  expiry: { label: "Expiry or contract", value: "22d" },
  valuation_date: { label: "As of", blank: "now", read: typing.date },
  rate: { label: "Rate", value: "0%", read: typing.share },
  exercise: {
    label: "Exercise",
    choices: { "": "by contract", ...choicesOf("european", "american") },
  },
});

// What was typed over one contract's own terms must not apply to the next.
export const CONTRACTS_OWN = ["exercise", "contract_size"];
export const namesContract = (expiry) => /^\s*\w*[a-z]\w*[a-z]\d+\s*$/i.test(expiry);

async function contractNamed(symbol, date) {
  const pending = contractTerms([symbol], date);
  const [contract] = await explaining(pending, WRONG_INPUT, { field: "expiry" });
  if (!contract)
    throw wrongInput("expiry", "Enter years, 30d, 2027-01-14 or a symbol such as LOG27.");
  const { kind, option } = (await listedProducts()).get(contract.product);
  if (kind === "future") {
    const advice = option ? `Its options are ${option}.` : "Name an option.";
    throw wrongInput("expiry", `${contract.symbol} is a future. ${advice}`);
  }
  if (kind === "average") {
    throw wrongInput("expiry", `${contract.symbol} is an average. Chain and Book value those.`);
  }
  return contract;
}

// The days to expiry are whole ones from a valuation date. A contract's are otherwise counted from
// this moment.
async function readExpiry({ expiry, valuation_date }) {
  const [, count, unit] = TERM.exec(expiry) ?? [];
  if (!unit && Number(count) > MOST_BARE_YEARS) {
    throw wrongInput("expiry", `Enter ${count}d for days, or ${count}y for years.`);
  }
  if (count) return { days: Number(count) * DAYS_PER_UNIT[unit.toLowerCase()] };
  const start = valuation_date ?? typing.localToday();
  const days = typing.daysBetween(start, expiry);
  if (!Number.isNaN(days)) return { days };
  const contract = await contractNamed(expiry, start);
  if (!valuation_date) return { contract, days: typing.daysUntil(contract.expiry_time) };
  return { contract, days: typing.daysBetween(start, contract.expiry_date) };
}

// The `terms` that the pricing routes take, any `contract`, and `warnings` where they depart from it.
export async function readOption(values) {
  const { days, contract } = await readExpiry(values);
  if (days < 0)
    throw wrongInput("expiry", "That has expired. Enter an earlier date under “As of”.");
  const { option_type, forward, strike } = values;
  const exercise = values.exercise ?? contract?.exercise ?? "european";
  const isUndiscounted = contract?.premium === "futures_style";
  const rate = isUndiscounted ? 0 : values.rate;
  const warnings = [];
  if (contract && contract.exercise !== exercise) {
    warnings.push(`${contract.symbol} is ${contract.exercise}, but is priced here as ${exercise}.`);
  }
  const terms = { option_type, forward, strike, expiry: days / DAYS_PER_YEAR, rate, exercise };
  return { terms, contract, isUndiscounted, warnings };
}

export function optionText({ terms, contract, isUndiscounted }) {
  const style = terms.exercise === "american" ? "American" : "European";
  const days = Number((DAYS_PER_YEAR * terms.expiry).toPrecision(4));
  const premium = isUndiscounted ? " Its premium is futures-style, so nothing is discounted." : "";
  return `${contract?.symbol ?? "This"} is ${style}, with ${days} days to expiry.${premium}`;
}
