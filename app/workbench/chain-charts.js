// A chain's charts: its smile, the fit's errors, the term structure and the density.
// `data` is what loadChain returns.

import { annotation, draw, extent, line, padded, themeColour, verticalLine } from "./charts.js";
import { percent } from "./elements.js";
import { DAYS_PER_YEAR } from "./typing.js";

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

function volAxis(volKind) {
  if (volKind === "black") return { title: "Black vol", tickformat: ".3~%", hoverformat: ".2%" };
  return { title: "Normal vol, price a √year" };
}

// The chosen horizontal axis: its `layout` and its `shapes`.
function horizontalAxis({ axis, slice, strikeRange }) {
  // Plotly writes to the range that it is given when the user zooms.
  if (axis === "delta") return { layout: structuredClone(DELTA_AXIS), shapes: [] };
  return {
    layout: { title: "Strike", range: padded(strikeRange, 0.03) },
    shapes: [verticalLine(slice.forward)],
  };
}

// The rows of the shown quotes that the fit used, and their places on the axis.
function usedQuotes({ shownRows, exclusions, placeOfRow }) {
  const rows = shownRows.filter((row) => !exclusions.has(row));
  return { rows, x: rows.map((row) => placeOfRow.get(row)) };
}

// The quotes' vols as dots, with bars from bid to ask if the file has those.
function quoteDots(data) {
  const { analysis, volKind } = data;
  const { rows, x } = usedQuotes(data);
  const volsOf = (name) => rows.map((row) => analysis[name]?.[row] ?? null);
  const vols = volsOf(`${volKind}_vol`);
  const bids = volsOf(`${volKind}_vol_bid`);
  const asks = volsOf(`${volKind}_vol_ask`);
  const hasAsks = Boolean(analysis.normal_vol_ask);
  return {
    x,
    y: vols,
    name: hasAsks ? "Quotes, bid to ask" : "Quotes",
    mode: "markers",
    marker: { color: themeColour("ink"), size: rows.length > CROWDED_QUOTES ? 3 : 5 },
    error_y: {
      array: asks.map((ask, index) => (ask === null ? 0 : ask - vols[index])),
      arrayminus: bids.map((bid, index) => (bid === null ? 0 : vols[index] - bid)),
      visible: hasAsks,
      color: themeColour("soft"),
      thickness: 1,
      width: 0,
    },
  };
}

export function drawSmile(node, data) {
  const { volKind, curvePlaces: x, splineVols, smiles } = data;
  const axis = horizontalAxis(data);
  const fittedSmiles = smiles.filter(({ vols }) => vols);
  const smileLines = fittedSmiles.map((smile) => line(x, smile.vols, { ...smile, dash: "dash" }));
  const splineLine = line(x, splineVols, { title: "Spline", colour: themeColour("accent") });
  const dots = quoteDots(data);

  // The range leaves out the other models, so that a poor fit cannot flatten the chart.
  const knownVols = [...dots.y, ...splineVols].filter((vol) => vol > 0);
  const y = volAxis(volKind);
  if (knownVols.length) y.range = padded(extent(knownVols), 0.12);
  return draw(node, [...smileLines, splineLine, dots], {
    x: axis.layout,
    y,
    shapes: axis.shapes,
    annotations: knownVols.length ? [] : [{ ...NO_VOLS_NOTE }],
  });
}

// Each quote's error, beside the error that its spread or its rounding allows.
export function drawErrors(node, data) {
  const { quotes } = data.chain;
  const { tick, fitted_price } = data.analysis;
  const axis = horizontalAxis(data);
  const { rows, x } = usedQuotes(data);
  const unit = tick || 1;
  function tolerance(row) {
    const ask = quotes.ask?.[row];
    const bid = quotes.bid?.[row] ?? 0;
    const width = ask > 0 ? ask - bid : tick;
    return width / 2 / unit;
  }
  const tolerances = {
    x,
    y: rows.map(() => 0),
    name: quotes.ask ? "Half the spread" : "Half a tick",
    mode: "markers",
    marker: { color: themeColour("edge"), symbol: "square", size: 3 },
    error_y: { array: rows.map(tolerance), color: themeColour("edge"), thickness: 2, width: 0 },
    hoverinfo: "skip",
  };
  const errors = {
    x,
    y: rows.map((row) => (fitted_price[row] - quotes.price[row]) / unit),
    name: "Spline less quote",
    mode: "markers",
    marker: { color: themeColour("accent"), size: 6 },
  };
  return draw(node, [tolerances, errors], {
    x: axis.layout,
    y: { title: tick ? `Error, in ticks of ${Number(tick.toPrecision(4))}` : "Error, in price" },
    shapes: axis.shapes,
  });
}

export function drawTerm(node, { analysis, slice, volKind }) {
  const { slices } = analysis;
  const days = slices.expiry.map((years) => DAYS_PER_YEAR * years);
  const vols = volKind === "black" ? slices.black_atm_vol : slices.atm_vol;
  const style = { title: "At the money", colour: themeColour("accent") };
  return draw(node, [line(days, vols, style, { mode: "lines+markers" })], {
    x: { title: "Days to expiry", rangemode: "tozero", hoverformat: ".0f" },
    y: volAxis(volKind),
    shapes: [verticalLine(DAYS_PER_YEAR * slice.expiry)],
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
  return draw(node, traces, {
    x: { title: "Price at expiry", range: padded(extent(visiblePrices), 0.15) },
    y: { title: "Implied density", rangemode: "tozero" },
    shapes: [verticalLine(forward)],
    annotations,
  });
}
