// Calls Throughzero through generated types: node example.js http://127.0.0.1:8000
import createClient from "openapi-fetch";
import type { components, paths } from "./throughzero.js";

const client = createClient<paths>({ baseUrl: process.argv[2] });
const puts = {
  forward: -37.63,
  strike: [-50, -37.5, -25, 0],
  expiry: 0.06,
  option_type: "put" as const,
};
const normal = { name: "bachelier" } as const;

const priced = await client.POST("/v1/price", { body: { ...puts, model: normal, vol: 66 } });
if (priced.error) throw new Error(priced.error.detail);
const price = priced.data.price;
console.log("price", price[0]);

const vols = await client.POST("/v1/implied-vol", { body: { ...puts, model: normal, price } });
console.log("vol", vols.data?.vol[0]);

const scan = { price_range: 12, vol_range: 15 };
const risk = await client.POST("/v1/risk-arrays", {
  body: { ...puts, model: normal, vol: 66, scan },
});
console.log("scenarios", risk.data?.loss[0].length);

const fit = await client.POST("/v1/calibrate/smile", {
  body: { ...puts, model: { name: "nsvh", rho: 0 }, price },
});
// `name` narrows the union, so `nu` is known to be there.
if (fit.data?.model.name === "nsvh" && fit.data.model.nu < 0.1) console.log("fitted", fit.data.vol);

// A row with no answer is null, and `errors` says why.
const unpriced = await client.POST("/v1/price", {
  body: { ...puts, model: { name: "black" }, vol: 1 },
});
console.log("row_error", unpriced.data?.errors[0].code);

// A request that is wrong gets a problem document.
const refused = await client.POST("/v1/price", { body: { ...puts, model: normal, vol: -1 } });
console.log("problem", refused.error?.faults[0].field);

// @ts-expect-error SABR needs its shape, and the types know it.
export const incomplete: components["schemas"]["Model"] = { name: "sabr" };
