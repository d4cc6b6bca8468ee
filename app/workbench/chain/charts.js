// A chain's charts: its smile, the fit's errors, the term structure and the density.

import {
  annotation,
  drawChart,
  extent,
  line,
  padded,
  themeColour,
  verticalLine,
} from "../common/charts.js";
import { percent } from "../common/elements.js";
import { DAYS_PER_YEAR } from "../common/typing.js";

const BOARD_COLOUR = "#d9730d";
// With more quotes than this, their dots are drawn smaller.
const CROWDED_QUOTES = 80;
// The density's chart spans the prices where it is above this share of its peak.
const VISIBLE_SHARE_OF_PEAK = 0.01;
// Less probability below zero than this is too thin to shade.
const LEAST_SHADED_MASS = 0.002;
// A call's delta, falling from left to right so that low strikes stay on the left.
const DELTA_AXIS = {
  title: "Delta",
  range: [1.02, -0.02],
  tickvals: [0.9, 0.75, 0.5, 0.25, 0.1],
  ticktext: ["10P", "25P", "50", "25C", "10C"],
  hoverformat: ".2f",
  zeroline: false,
};
const NO_VOLS_NOTE = {
  text: "There are no Black vols at these prices.",
  xref: "paper",
  yref: "paper",
  x: 0.5,
  y: 0.5,
  showarrow: false,
};

function volAxis(vols) {
  if (vols === "black") return { title: "Black vol", tickformat: ".3~%", hoverformat: ".2%" };
  return { title: "Normal vol, price a √year" };
}

// The chosen horizontal axis: its `layout` and its `shapes`.
function horizontalAxis({ chosen, month, strikeRange }) {
  // Plotly writes to the range that it is given when the user zooms.
  if (chosen.axis === "delta") return { layout: structuredClone(DELTA_AXIS), shapes: [] };
  return {
    layout: { title: "Strike", range: padded(strikeRange, 0.03) },
    shapes: [verticalLine(month.forward)],
  };
}

// The shown quotes that the fit used.
const usedQuotes = ({ shown }) => shown.filter(({ left_out }) => !left_out);

// The quotes' vols as dots, with bars from bid to ask if the file has those.
function quoteDots(view) {
  const quotes = usedQuotes(view);
  const hasAsks = Boolean(view.fitted.chain.quotes.ask);
  return {
    x: quotes.map(({ place }) => place),
    y: quotes.map(({ vol }) => vol),
    name: hasAsks ? "Quotes, bid to ask" : "Quotes",
    mode: "markers",
    marker: { color: themeColour("ink"), size: quotes.length > CROWDED_QUOTES ? 3 : 5 },
    error_y: {
      array: quotes.map(({ vol, ask_vol }) => (ask_vol ?? vol) - vol),
      arrayminus: quotes.map(({ vol, bid_vol }) => vol - (bid_vol ?? vol)),
      visible: hasAsks,
      color: themeColour("soft"),
      thickness: 1,
      width: 0,
    },
  };
}

/** @param {ChainView} view */
export function drawSmile(node, view) {
  const { chosen, curvePlaces: x, fits, smiles } = view;
  const axis = horizontalAxis(view);
  const fittedSmiles = (fits?.smiles ?? []).filter(({ vols }) => vols);
  const others = fittedSmiles.map((smile) => line(x, smile.vols, { ...smile, dash: "dash" }));
  const before = { title: "Before your changes", colour: themeColour("soft"), dash: "dot" };
  const traces = [
    fits && line(x, fits.splineVols, { title: "Spline", colour: themeColour("accent") }),
    !fits && smiles.before && line(x, smiles.before, before),
    smiles && line(x, smiles.now, { title: "Board", colour: BOARD_COLOUR }),
    fits && quoteDots(view),
  ].filter(Boolean);

  // The range leaves out the other models, so that a poor fit cannot flatten the chart.
  const knownVols = traces.flatMap(({ y }) => y).filter((vol) => vol > 0);
  const y = volAxis(chosen.vols);
  if (knownVols.length) y.range = padded(extent(knownVols), 0.12);
  return drawChart(node, [...others, ...traces], {
    x: axis.layout,
    y,
    shapes: axis.shapes,
    annotations: knownVols.length ? [] : [{ ...NO_VOLS_NOTE }],
  });
}

// Each quote's error, beside the error that its spread or its rounding allows.
export function drawErrors(node, view) {
  const { tick } = view.fitted.analysis;
  const axis = horizontalAxis(view);
  const quotes = usedQuotes(view);
  const x = quotes.map(({ place }) => place);
  const unit = tick || 1;
  function tolerance({ bid, ask }) {
    const width = ask > 0 ? ask - (bid ?? 0) : tick;
    return width / 2 / unit;
  }
  const tolerances = {
    x,
    y: quotes.map(() => 0),
    name: view.fitted.chain.quotes.ask ? "Half the spread" : "Half a tick",
    mode: "markers",
    marker: { color: themeColour("edge"), symbol: "square", size: 3 },
    error_y: { array: quotes.map(tolerance), color: themeColour("edge"), thickness: 2, width: 0 },
    hoverinfo: "skip",
  };
  const errors = {
    x,
    y: quotes.map(({ fitted_price, price }) => (fitted_price - price) / unit),
    name: "Spline less quote",
    mode: "markers",
    marker: { color: themeColour("accent"), size: 6 },
  };
  return drawChart(node, [tolerances, errors], {
    x: axis.layout,
    y: { title: tick ? `Error, in ticks of ${Number(tick.toPrecision(4))}` : "Error, in price" },
    shapes: axis.shapes,
  });
}

export function drawTerm(node, { months, month, chosen }) {
  const days = months.map(({ expiry }) => DAYS_PER_YEAR * expiry);
  const vols = months.map(({ atm }) => atm);
  const style = { title: "At the money", colour: themeColour("accent") };
  return drawChart(node, [line(days, vols, style, { mode: "lines+markers" })], {
    x: { title: "Days to expiry", rangemode: "tozero", hoverformat: ".0f" },
    y: volAxis(chosen.vols),
    shapes: [verticalLine(DAYS_PER_YEAR * month.expiry)],
  });
}

// A line that is filled down to zero. `opacity` is two hexadecimal digits.
function area(x, y, title, colour, opacity) {
  return line(x, y, { title, colour }, { fill: "tozeroy", fillcolor: colour + opacity });
}

export function drawDensity(node, { grid, density, forward, mass_below_zero, refused }) {
  node.hidden = true;
  if (refused) return;
  const peak = Math.max(...density);
  const visiblePrices = grid.filter((_, index) => density[index] > VISIBLE_SHARE_OF_PEAK * peak);
  const traces = [area(grid, density, "Density", themeColour("ink"), "12")];
  const annotations = [];
  if (mass_below_zero >= LEAST_SHADED_MASS) {
    const alarm = themeColour("alarm");
    const negativePrices = grid.filter((price) => price < 0);
    const negativeDensity = density.slice(0, negativePrices.length);
    traces.push(area(negativePrices, negativeDensity, "Below zero", alarm, "55"));
    // The arrow points a quarter of the way into the visible tail, where the shading is still tall.
    const arrowPrice = Math.min(visiblePrices[0], 0) / 4;
    const index = grid.findIndex((price) => price >= arrowPrice);
    const text = `${percent(mass_below_zero)} below zero`;
    const placing = { ax: -35, ay: -110, standoff: 0 };
    annotations.push(annotation(grid[index], density[index] / 2, text, alarm, placing));
  }
  return drawChart(node, traces, {
    x: { title: "Price at expiry", range: padded(extent(visiblePrices), 0.15) },
    y: { title: "The quotes’ implied density", rangemode: "tozero" },
    shapes: [verticalLine(forward)],
    annotations,
  });
}
