// A chain's smile, errors, term structure and density.

import { draw, extent, line, padded, pointer, tone, upright } from "./charts.js";

export const percent = (share) => `${(100 * share).toFixed(share < 0.1 ? 2 : 1)}%`;
const volAxis = (kind, title) =>
  kind === "black"
    ? { title: `Black ${title}`, tickformat: ".3~%", hoverformat: ".2%" }
    : { title: `Normal ${title}, price a √year` };

// The normal distribution to 1e-7: Abramowitz and Stegun, 26.2.17.
function cumulative(z) {
  const t = 1 / (1 + 0.2316419 * Math.abs(z));
  const terms = [1.330274429, -1.821255978, 1.781477937, -0.356563782, 0.31938153];
  const tail =
    0.3989422804 * Math.exp(-0.5 * z * z) * terms.reduce((sum, each) => (sum + each) * t, 0);
  return z > 0 ? 1 - tail : tail;
}

// Where a strike lies on the chosen axis. Delta is the call's, at the fitted vol.
function across({ axis, kind, slice: { forward, expiry }, range }) {
  if (axis === "strike")
    return {
      at: (strike) => strike,
      x: { title: "Strike", range: padded(range, 0.03) },
      shapes: [upright(forward)],
    };
  const at = (strike, vol) => {
    const deviation = vol * Math.sqrt(expiry);
    if (!(deviation > 0)) return null;
    return cumulative(
      kind === "black"
        ? Math.log(forward / strike) / deviation + deviation / 2
        : (forward - strike) / deviation,
    );
  };
  const [tickvals, ticktext] = [
    [0.9, 0.75, 0.5, 0.25, 0.1],
    ["10P", "25P", "50", "25C", "10C"],
  ];
  return {
    at,
    x: {
      title: "Delta",
      range: [1.02, -0.02],
      tickvals,
      ticktext,
      hoverformat: ".2f",
      zeroline: false,
    },
    shapes: [],
  };
}

function usedQuotes(data, at) {
  const { chain, analysis, shown, reasons, kind } = data;
  const rows = shown.filter((row) => !reasons.has(row));
  return {
    rows,
    x: rows.map((row) => at(chain.quotes.strike[row], analysis[`fitted_${kind}_vol`][row])),
  };
}

export function drawSmile(node, data) {
  const { analysis, kind, strikes, spline, smiles } = data;
  const { at, x, shapes } = across(data);
  const quotes = usedQuotes(data, at);
  const [y, bid, ask] = ["", "_bid", "_ask"].map((part) =>
    quotes.rows.map((row) => analysis[`${kind}_vol${part}`]?.[row] ?? null),
  );
  const reach = (ends, side) =>
    ends.map((end, place) => (end === null ? 0 : side * (end - y[place])));
  const dots = {
    x: quotes.x,
    y,
    name: analysis.normal_vol_ask ? "Quotes, bid to ask" : "Quotes",
    mode: "markers",
    marker: { color: tone("ink"), size: y.length > 80 ? 3 : 5 },
    error_y: {
      array: reach(ask, 1),
      arrayminus: reach(bid, -1),
      visible: Boolean(analysis.normal_vol_ask),
      color: tone("soft"),
      thickness: 1,
      width: 0,
    },
  };
  const grid = strikes.map((strike, place) => at(strike, spline[place]));
  const fits = smiles
    .filter(({ vols }) => vols)
    .map((each) => line(grid, each.vols, { ...each, dash: "dash" }));
  const known = [...y, ...spline].filter((vol) => vol > 0);
  const note = {
    text: "There are no Black vols at these prices.",
    xref: "paper",
    yref: "paper",
    x: 0.5,
    y: 0.5,
    showarrow: false,
  };
  return draw(
    node,
    [...fits, line(grid, spline, { title: "Spline", colour: tone("accent") }), dots],
    {
      x,
      y: { ...volAxis(kind, "vol"), ...(known.length && { range: padded(extent(known), 0.12) }) },
      shapes,
      annotations: known.length ? [] : [note],
    },
  );
}

export function drawErrors(node, data) {
  const {
    chain: { quotes },
    analysis: { tick, fitted_price },
  } = data;
  const { at, x, shapes } = across(data);
  const used = usedQuotes(data, at);
  const less = (column) => used.rows.map((row) => (column[row] - quotes.price[row]) / (tick || 1));
  const halfWidth = (row) =>
    (quotes.ask?.[row] > 0 ? (quotes.ask[row] - (quotes.bid?.[row] ?? 0)) / 2 : tick / 2) /
    (tick || 1);
  const room = {
    x: used.x,
    y: used.x.map(() => 0),
    name: quotes.ask ? "Half the spread" : "Half a tick",
    mode: "markers",
    marker: { color: tone("edge"), symbol: "square", size: 3 },
    error_y: { array: used.rows.map(halfWidth), color: tone("edge"), thickness: 2, width: 0 },
    hoverinfo: "skip",
  };
  const errors = {
    x: used.x,
    y: less(fitted_price),
    name: "Spline less quote",
    mode: "markers",
    marker: { color: tone("accent"), size: 6 },
  };
  return draw(node, [room, errors], {
    x,
    y: { title: tick ? `Error, in ticks of ${Number(tick.toPrecision(4))}` : "Error, in price" },
    shapes,
  });
}

export function drawTerm(node, { analysis: { slices }, slice, kind }) {
  const days = slices.expiry.map((years) => 365 * years);
  const vols = kind === "black" ? slices.black_atm_vol : slices.atm_vol;
  const trace = line(
    days,
    vols,
    { title: "At the money", colour: tone("accent") },
    { mode: "lines+markers" },
  );
  return draw(node, [trace], {
    x: { title: "Days to expiry", rangemode: "tozero", hoverformat: ".0f" },
    y: volAxis(kind, "vol"),
    shapes: [upright(365 * slice.expiry)],
  });
}

export function drawDensity(node, { grid, density, forward, mass_below_zero, refused }) {
  node.hidden = true;
  if (refused) return;
  const peak = Math.max(...density);
  const seen = grid.filter((_, index) => density[index] > 0.01 * peak);
  const negative = grid.filter((price) => price < 0).length;
  const traces = [
    line(
      grid,
      density,
      { title: "Density", colour: tone("ink") },
      { fill: "tozeroy", fillcolor: `${tone("ink")}12` },
    ),
  ];
  const annotations = [];
  if (mass_below_zero >= 0.002) {
    const below = { title: "Below zero", colour: tone("alarm") };
    traces.push(
      line(grid.slice(0, negative), density.slice(0, negative), below, {
        fill: "tozeroy",
        fillcolor: `${tone("alarm")}55`,
      }),
    );
    const at = grid.findIndex((price) => price >= Math.min(seen[0], 0) / 4);
    annotations.push(
      pointer(grid[at], density[at] / 2, `${percent(mass_below_zero)} below zero`, tone("alarm"), {
        ax: -35,
        ay: -110,
        standoff: 0,
      }),
    );
  }
  return draw(node, traces, {
    x: { title: "Price at expiry", range: padded(extent(seen), 0.15) },
    y: { title: "Implied density", rangemode: "tozero" },
    shapes: [upright(forward)],
    annotations,
  });
}
