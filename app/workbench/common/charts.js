// One look for every chart. Plotly reads markup in its labels, so a file's text never goes here.

// One of the style sheet's colours, in the scheme that is in use.
export function themeColour(name) {
  return getComputedStyle(document.body).getPropertyValue(`--${name}`).trim();
}

export const evenlySpaced = (low, high, count) =>
  Array.from({ length: count }, (_, index) => low + ((high - low) * index) / (count - 1));

/**
 * The lowest and the highest. A column may be too long to spread into the arguments of Math.min.
 * @returns {[number, number]}
 */
export function extent(values) {
  let low = Infinity;
  let high = -Infinity;
  for (const value of values) {
    low = Math.min(low, value);
    high = Math.max(high, value);
  }
  return [low, high];
}

// Widens a range at each end by a share of its width, or of its level if it has no width.
export function padded([low, high], share) {
  const width = high - low || Math.abs(high) || 1;
  const margin = share * width;
  return [low - margin, high + margin];
}

export const line = (x, y, { title, colour, dash = undefined }, overrides = {}) => ({
  x,
  y,
  name: title,
  mode: "lines",
  line: { color: colour, width: 2.5, dash },
  ...overrides,
});

export const verticalLine = (x) => ({
  type: "line",
  x0: x,
  x1: x,
  yref: "paper",
  y0: 0,
  y1: 1,
  line: { color: themeColour("soft"), width: 1, dash: "dot" },
});

// A shaded band of the chart's whole height.
export const band = (x0, x1, fillcolor) => ({
  type: "rect",
  x0,
  x1,
  yref: "paper",
  y0: 0,
  y1: 1,
  fillcolor,
  line: { width: 0 },
  layer: "below",
});

export const shadeBelowZero = (low) => band(Math.min(low, 0), 0, `${themeColour("ink")}0d`);

// A label with an arrow to a point.
export const annotation = (x, y, text, color, overrides = {}) => ({
  x,
  y,
  text,
  font: { color, size: 13 },
  arrowcolor: color,
  arrowhead: 2,
  arrowwidth: 1.2,
  standoff: 6,
  bgcolor: `${themeColour("surface")}cc`,
  ...overrides,
});

const sizeOf = (node) => ({ width: node.clientWidth, height: node.clientHeight });
const resizeObserver = new ResizeObserver((entries) => {
  for (const { target } of entries) {
    const isDrawnAndVisible = "data" in target && target.clientWidth;
    if (isDrawnAndVisible) Plotly.relayout(target, sizeOf(target));
  }
});

const axisLayout = ({ title, ...overrides }) => ({
  title: { text: title, standoff: 10, font: { size: 14 } },
  gridcolor: themeColour("shade"),
  zerolinecolor: themeColour("edge"),
  automargin: true,
  ticklabelstandoff: 4,
  ...overrides,
});

// Draws or updates a chart. `x` and `y` are Plotly's axes, and `overrides` the rest of its layout.
export function drawChart(node, traces, { x, y, ...overrides }) {
  node.hidden = false;
  resizeObserver.observe(node);
  const layout = {
    font: { family: "system-ui, sans-serif", size: 13, color: themeColour("ink") },
    paper_bgcolor: themeColour("surface"),
    plot_bgcolor: themeColour("surface"),
    margin: { l: 64, r: 18, t: 44, b: 16 },
    legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom" },
    showlegend: true,
    hovermode: "x unified",
    xaxis: axisLayout(x),
    yaxis: axisLayout({ hoverformat: ".5~g", ...y }),
    ...sizeOf(node),
    ...overrides,
  };
  return Plotly.react(node, traces, layout, { displayModeBar: false });
}
