// Keeps a board fresh as its future ticks, and re-marks a month: node board.js http://127.0.0.1:8000
import createClient from "openapi-fetch";
import type { components, paths } from "./throughzero.js";

type Market = components["schemas"]["Market"];

const client = createClient<paths>({ baseUrl: process.argv[2] });
const symbol = "LOG27";
const strike = [55, 60, 65];

// A made-up market. A desk's own comes from market/read, and may hold a whole exchange.
const wholeMarket: Market = {
  valuation_time: "2026-12-21T15:00:00Z",
  rate: 0.04,
  futures: { symbol: ["CLG27", "CLH27", "NGH27"], price: [60.1, 59.8, 3.35] },
  vols: [
    { symbol: "LO", model: { name: "bachelier" }, vol: 21 },
    { symbol: "LN", model: { name: "black" }, vol: 0.55 },
  ],
};

function dataOf<Data>(reply: { data?: Data; error?: { detail: string } }): Data {
  if (reply.data === undefined) throw new Error(reply.error?.detail);
  return reply.data;
}

async function select(market: Market): Promise<Market> {
  return dataOf(await client.POST("/v1/market/select", { body: { market, symbol } })).market;
}

let market = await select(wholeMarket);
let asked = 0;
let drawn = 0;

async function refresh(label: string): Promise<void> {
  const request = ++asked;
  const options = { symbol, strike, option_type: "put" as const };
  const board = dataOf(
    await client.POST("/v1/market/price", {
      body: { market, options, fields: ["price", "delta", "normal_vol"] },
    }),
  );
  // Replies can come out of order, and an older one must not be drawn over a newer.
  if (request < drawn) return;
  drawn = request;
  const { price, delta, normal_vol, errors, warnings } = board;
  console.log(JSON.stringify({ label, price, delta, normal_vol, errors, warnings }));
}

// The selected market has one future, so a tick changes one price and the time.
async function onTick(time: string, price: number): Promise<void> {
  market = { ...market, valuation_time: time, futures: { ...market.futures, price: [price] } };
  await refresh(`tick ${price}`);
}

await onTick("2026-12-21T15:00:01Z", 60.12);
await onTick("2026-12-21T15:00:02Z", 59.5);

// Raise the month's vol and steepen its put skew. The 10-delta vols rise with the level.
const marks = { symbol, atm: 22, risk_reversal: -0.8 };
market = dataOf(await client.POST("/v1/market/mark", { body: { market, marks } })).market;
await refresh("marked");

const smile = dataOf(await client.POST("/v1/market/smiles", { body: { market, symbol } }));
console.log(JSON.stringify({ label: "smile", atm: smile.atm, risk_reversal: smile.risk_reversal }));
