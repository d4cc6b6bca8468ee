// How each model is named and drawn, and the inputs of its vol and its shape.

// The units of a vol, as its label gives them.
export const PERCENT = "35% or 0.35";
const PRICE = "price a √year";
const POWER = "price^(1−β)";

// The `defaults` give about one price at the money for WTI in April 2020.
export const MODELS = {
  bachelier: {
    title: "Bachelier",
    colour: "#3b7be8",
    units: PRICE,
    defaults: { vol: 66 },
    startsChosen: true,
  },
  arcsinh: {
    title: "Arcsinh",
    colour: "#12a07a",
    dash: "dash",
    units: PERCENT,
    defaults: { vol: "260%", scale: 20 },
    startsChosen: true,
  },
  black: {
    title: "Black",
    colour: "#e0483d",
    units: PERCENT,
    defaults: { vol: "750%", shift: 0 },
    startsChosen: true,
  },
  displaced: {
    title: "Displaced",
    colour: "#b8790f",
    units: PERCENT,
    defaults: { vol: "250%", beta: 0.3, anchor: 35 },
  },
  cev: {
    title: "CEV",
    colour: "#d1479a",
    units: POWER,
    defaults: { vol: 23, beta: 0.5, shift: 0 },
  },
  sabr: {
    title: "SABR",
    colour: "#9468e6",
    units: POWER,
    defaults: { vol: 63, beta: 0, rho: -0.5, nu: 2.3, shift: 0 },
  },
  nsvh: {
    title: "NSVh",
    colour: "#1697ba",
    units: PRICE,
    defaults: { vol: 58, rho: -0.5, nu: 2.3 },
  },
  additive: {
    title: "Additive",
    colour: "#d9730d",
    units: PRICE,
    defaults: { vol: 70, eta: 0.3, k: 0.8, alpha: 0.5 },
  },
};
