// One look for every chart. Plotly reads markup in its labels, so a file's text never goes here.

// One of the style sheet's colours, in the scheme that is in use.
export const tone = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`).trim();

export const evenly = (low, high, count = 241) =>
  Array.from({ length: count }, (_, index) => low + ((high - low) * index) / (count - 1));

export const extent = (values) =>
  values.reduce(
    ([low, high], each) => [Math.min(low, each), Math.max(high, each)],
    [Infinity, -Infinity],
  );

export function padded([low, high], share) {
  const margin = share * (high - low || Math.abs(high) || 1);
  return [low - margin, high + margin];
}

export const line = (x, y, { title, colour, dash }, more = {}) => ({
  x,
  y,
  name: title,
  mode: "lines",
  line: { color: colour, width: 2.5, dash },
  ...more,
});

export const upright = (x) => ({
  type: "line",
  x0: x,
  x1: x,
  yref: "paper",
  y0: 0,
  y1: 1,
  line: { color: tone("soft"), width: 1, dash: "dot" },
});

export const belowZero = (low) => ({
  type: "rect",
  x0: Math.min(low, 0),
  x1: 0,
  yref: "paper",
  y0: 0,
  y1: 1,
  fillcolor: `${tone("ink")}0d`,
  line: { width: 0 },
  layer: "below",
});

export const pointer = (x, y, text, color, more = {}) => ({
  x,
  y,
  text,
  font: { color, size: 13 },
  arrowcolor: color,
  arrowhead: 2,
  arrowwidth: 1.2,
  standoff: 6,
  bgcolor: `${tone("surface")}cc`,
  ...more,
});

const sizeOf = (node) => ({ width: node.clientWidth, height: node.clientHeight });
const resizes = new ResizeObserver((entries) => {
  for (const { target } of entries)
    if (target.data && target.clientWidth) Plotly.relayout(target, sizeOf(target));
});

export function draw(node, traces, { x, y, ...layout }) {
  node.hidden = false;
  resizes.observe(node);
  const axis = ({ title, ...more }) => ({
    title: { text: title, standoff: 10, font: { size: 14 } },
    gridcolor: tone("shade"),
    zerolinecolor: tone("edge"),
    automargin: true,
    ticklabelstandoff: 4,
    ...more,
  });
  const look = {
    font: { family: "system-ui, sans-serif", size: 13, color: tone("ink") },
    paper_bgcolor: tone("surface"),
    plot_bgcolor: tone("surface"),
    margin: { l: 64, r: 18, t: 44, b: 16 },
    legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom" },
    showlegend: true,
    hovermode: "x unified",
    xaxis: axis(x),
    yaxis: axis({ hoverformat: ".5~g", ...y }),
  };
  return Plotly.react(
    node,
    traces,
    { ...look, ...sizeOf(node), ...layout },
    { displayModeBar: false },
  );
}
