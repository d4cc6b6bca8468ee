"""Charts as one HTML file, which holds its own copy of Plotly and loads nothing."""

import html
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import orjson

from app.commands import Document

COLOURS = "#1f6fb4", "#d95f02", "#1b9e77", "#7570b3", "#e7298a", "#66a61e", "#a6761d", "#666666"
PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline';
  img-src data: blob:">
<title>{title}</title>
<style>
  body {{ font: 15px/1.5 system-ui, sans-serif; color: #222; background: #fff; }}
  body {{ max-width: 64rem; margin: 1.5rem auto; padding: 0 1rem; overflow-wrap: anywhere; }}
  h1 {{ font-size: 1.4rem; }}
  h2 {{ font-size: 1.05rem; margin: 1.5rem 0 0; }}
  .chart {{ height: 26rem; }}
  .warning {{ border-left: 3px solid #d95f02; padding-left: 0.6rem; }}
</style>
<h1>{title}</h1>
<p>Drag to zoom, double-click to see everything, and click a name to show or hide its curve.</p>
{sections}
<script>{plotly}</script>
<script>
  const config = {{ responsive: true, displaylogo: false, showSendToCloud: false }};
  for (const chart of document.querySelectorAll(".chart")) {{
    Plotly.newPlot(chart, {{ ...JSON.parse(chart.dataset.figure), config }});
  }}
</script>
</html>
"""


class Curve(NamedTuple):
    """A line, or dots. Curves of one name share a colour and an entry in the legend."""

    name: str
    x: Sequence[Any]
    """Numbers, or ISO dates."""
    y: Sequence[float | None]
    mode: str = "lines+markers"


class Chart(NamedTuple):
    title: str
    x_label: str
    y_label: str
    curves: list[Curve]
    y_format: str = ""
    """As d3-format writes it."""
    x_ranges: Mapping[str, tuple[float, float]] = {}
    """By name, the part of a curve that is in view at first. By default, all of it is."""
    note: str = ""


class Plot(NamedTuple):
    title: str
    charts: list[Chart]


def _label(text: str) -> str:
    """Plotly reads some tags in its labels."""
    return html.escape(text, quote=False)


def _padded(values: list[float]) -> list[float]:
    margin = 0.05 * (max(values) - min(values))
    return [min(values) - margin, max(values) + margin]


def _first_view(chart: Chart, names: list[str]) -> tuple[list[float], list[float]] | None:
    """The ranges of x and y that hold the chosen parts of the named curves."""
    ends = [end for name in names for end in chart.x_ranges.get(name, ())]
    if len(set(ends)) < 2:
        return None
    low, high = min(ends), max(ends)
    heights = [
        y
        for curve in chart.curves
        if curve.name in names
        for x, y in zip(curve.x, curve.y, strict=True)
        if low <= x <= high and y is not None
    ]
    return (_padded(ends), _padded(heights)) if len(set(heights)) > 1 else None


def _figure(chart: Chart) -> Document:
    numbers: dict[str, int] = {}
    traces = []
    for curve in chart.curves:
        is_new = curve.name not in numbers
        number = numbers.setdefault(curve.name, len(numbers))
        colour = COLOURS[number % len(COLOURS)]
        traces.append(
            {
                "x": curve.x,
                "y": curve.y,
                "mode": curve.mode,
                "name": _label(curve.name),
                "legendgroup": str(number),
                "showlegend": is_new,
                # Once the colours run out, a curve waits for a click on its name.
                "visible": True if number < len(COLOURS) else "legendonly",
                "line": {"color": colour},
                "marker": {"color": colour, "size": 5},
            }
        )
    layout: Document = {
        "xaxis": {"title": {"text": _label(chart.x_label)}, "automargin": True},
        "yaxis": {
            "title": {"text": _label(chart.y_label), "standoff": 12},
            "tickformat": chart.y_format,
            "automargin": True,
        },
        "showlegend": True,
        "margin": {"t": 30, "r": 10, "l": 50, "b": 50},
    }
    view = _first_view(chart, list(numbers)[: len(COLOURS)])
    if view is not None:
        layout["xaxis"]["range"], layout["yaxis"]["range"] = view
    return {"data": traces, "layout": layout}


def as_html(plot: Plot, warnings: Sequence[str]) -> bytes:
    # Most runs draw nothing, and need not wait for this.
    from plotly.offline import get_plotlyjs

    sections = [f'<p class="warning">Warning: {html.escape(each)}</p>' for each in warnings]
    for chart in plot.charts:
        figure = html.escape(orjson.dumps(_figure(chart)).decode())
        sections.append(f"<h2>{html.escape(chart.title)}</h2>")
        if chart.note:
            sections.append(f"<p>{html.escape(chart.note)}</p>")
        sections.append(f'<div class="chart" data-figure="{figure}"></div>')
    title = html.escape(plot.title)
    page = PAGE.format(title=title, sections="\n".join(sections), plotly=get_plotlyjs())
    # A file's name may not be valid text.
    return page.encode(errors="replace")
