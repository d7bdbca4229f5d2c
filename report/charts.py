"""A chart as Plotly's JavaScript takes it. Plain dictionaries are far quicker to build than Plotly's objects."""

import html
from typing import Any

import numpy as np

from .blocks import Axis, Chart, Series
from .display import Display

Json = dict[str, Any]

_COLOURS = {"ink": "#1c2430", "faint": "#a9b2bf"}
_PALE = "#d3d9e1"
_RAMP = np.array([[222, 196, 98], [74, 165, 168], [16, 42, 104]])
_LEGENDS: dict[str, Json] = {
    "top": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
    "bottom": {"orientation": "h", "x": 0, "y": 0, "yanchor": "bottom", "yref": "container"},
}
_STYLES: dict[str, Json] = {
    "line": {"mode": "lines"},
    "dashed": {"mode": "lines"},
    "dots": {"mode": "markers"},
    "joined": {"mode": "lines+markers"},
    "area": {"mode": "lines", "fill": "tozeroy"},
    "band": {"mode": "lines", "fill": "tonexty"},
    "bars": {"type": "bar"},
}
_SYMBOLS = ("circle", "diamond", "square", "triangle-up", "x", "triangle-down", "cross")
_MOST_NAMED = 12
_MOST_TICKS = 14
_DIGITS = 4
"""Kept of a series' largest value, and never fewer than the tables show. More would only swell the file."""


def shared_layout(display: Display) -> Json:
    """What all charts have in common, written once in the page."""
    look = display.settings.charts
    axis = {"automargin": True, "gridcolor": "#e9ecf0", "zerolinecolor": "#c3c9d2", "title": {"standoff": 8}}
    return {
        "font": {"family": '"Segoe UI", "Helvetica Neue", Roboto, Arial, sans-serif', "size": 12, "color": "#3d4654"},
        "paper_bgcolor": look.background,
        "plot_bgcolor": look.background,
        "separators": display.separators,
        "margin": {"l": 10, "r": 12, "t": 18, "b": 10},
        "legend": {"bgcolor": look.legend_colour or look.background, "traceorder": "normal"}
        | _LEGENDS.get(look.legend, {}),
        "hoverlabel": {"namelength": -1},
        "xaxis": {**axis, "showgrid": False, "zeroline": False, "showline": True, "linecolor": "#c3c9d2"},
        "yaxis": axis,
    }


def figure(chart: Chart, display: Display) -> Json:
    data = [_trace(chart, number, display) for number, each in enumerate(chart.series) if each]
    named = sum(each["showlegend"] for each in data)
    unwieldy = named > _MOST_NAMED and chart.series[0].colour == "ramp"
    layout = {
        "xaxis": _axis(chart.x, display),
        "yaxis": _axis(chart.y, display),
        "barmode": "relative" if chart.stacked else "group",
        "scattermode": "group" if _abreast(chart) else "overlay",
        "scattergap": 0.3,
        "showlegend": display.settings.charts.legend != "none" and named > 1 and not unwieldy,
        **_markers(chart, display),
    }
    if chart.series[0].style == "steps":
        layout["yaxis"]["range"] = _span_of_steps(chart.series[0], display)
        layout["xaxis"] |= {"tickangle": 0, "tickfont": {"size": 11 if len(chart.series[0].x) < 8 else 9.5}}
    elif chart.x.form == "text" and len({name for each in chart.series for name in each.x}) > _MOST_TICKS:
        layout["xaxis"]["nticks"] = _MOST_TICKS // 2 + 1
    elif chart.x.form == "integer":
        layout["xaxis"]["dtick"] = _whole_ticks(chart)
    return {"data": data, "layout": layout}


def plain(text: str) -> str:
    """Plotly reads tags and entities in every label."""
    return html.escape(text, quote=False)


def _whole_ticks(chart: Chart) -> int:
    """Left alone, Plotly would mark half years, and ages of 50 or 100 months."""
    span = np.ptp(np.concatenate([np.asarray(each.x) for each in chart.series if each])) / chart.x.step
    return chart.x.step * next((size for size in (1, 2, 4, 10, 20, 50) if span <= size * _MOST_TICKS), 100)


def _abreast(chart: Chart) -> bool:
    """Dots on categories stand side by side, for two methods often agree."""
    return chart.x.form == "text" and sum(each.style == "dots" for each in chart.series) > 1


def _trace(chart: Chart, number: int, display: Display) -> Json:
    series = chart.series[number]
    trace = {
        "name": plain(series.name),
        "showlegend": bool(series.name),
        **_abscissae(_values(series.x, chart.x, display), chart.x),
        "y": _values(series.y, chart.y, display),
    }
    if series.style == "steps":
        return trace | _steps(series, display)
    colour = _colour(chart, number, display)
    trace |= _STYLES[series.style]
    if series.style == "bars":
        return trace | {"marker": {"color": _PALE if series.colour == "faint" else colour}}
    if series.style in ("dots", "joined") or len(series.y) == 1:
        symbol = _SYMBOLS[_place(chart, number) % len(_SYMBOLS)] if series.colour is None else "circle"
        trace |= {"marker": {"color": colour, "size": 7 if len(series.y) <= 20 else 5, "symbol": symbol}}
        trace["mode"] = "markers" if series.style == "dots" else "lines+markers"
    if "fill" in trace:
        trace["fillcolor"] = f"{colour}30"
    thin = series.colour in ("ramp", "faint")
    dash = {"dash": "dash"} if series.style == "dashed" else {}
    return trace | {"line": {"color": colour, "width": 1.3 if thin else 2, **dash}}


def _colour(chart: Chart, number: int, display: Display) -> str:
    colour, palette = chart.series[number].colour, display.settings.charts.colours
    if colour == "ramp":
        place = 2 * (number + 1) / len(chart.series)
        return "#" + "".join(f"{round(np.interp(place, (0, 1, 2), channel)):02x}" for channel in _RAMP.T)
    if isinstance(colour, str):
        return _COLOURS[colour]
    return palette[(_place(chart, number) if colour is None else colour) % len(palette)]


def _place(chart: Chart, number: int) -> int:
    """Among the series that take their colour from the palette."""
    return sum(not isinstance(each.colour, str) for each in chart.series[:number])


def _abscissae(x: list[Any], axis: Axis) -> Json:
    if axis.form == "integer" and len(steps := set(np.diff(x).tolist())) == 1 and 0 not in steps:
        return {"x0": x[0], "dx": steps.pop()}
    return {"x": x}


def _values(values: Any, axis: Axis, display: Display) -> list[Any]:
    if axis.form == "text":
        return [plain(str(value)) for value in values]
    numbers = np.asarray(values)
    if numbers.dtype.kind == "i" and axis.form != "amount":
        return list(numbers.tolist())
    numbers = numbers / (display.divisor if axis.form == "amount" else 1)
    known = np.isfinite(numbers)
    largest = np.abs(numbers[known]).max(initial=0) or 1
    least = {"amount": display.settings.precision, "money": 0}.get(axis.form, 4)
    decimals = max(_DIGITS - 1 - int(np.floor(np.log10(largest))), least)
    rounded = np.where(known, numbers, 0).round(decimals)
    return list(np.where(known, rounded.astype(object if decimals else np.int64), np.array(None)).tolist())


def _axis(axis: Axis, display: Display) -> Json:
    title = ", ".join(filter(None, [axis.title, display.unit(axis.form), "log scale" if axis.log else ""]))
    kind = "category" if axis.form == "text" else "log" if axis.log else "linear"
    ticks = {"ratio": ",.4~%", "rate": ",.4~%", "text": ""}.get(axis.form, ",.6~f")
    hovers = {"amount": f",.{display.settings.precision}f", "ratio": ".1%", "money": ",.0f"}
    hover = hovers.get(axis.form, ticks)
    sparse = {"dtick": "D2"} if axis.log else {}
    return {"title": {"text": plain(title)}, "type": kind, "tickformat": ticks, "hoverformat": hover, **sparse}


def _markers(chart: Chart, display: Display) -> Json:
    known = {name: value for name, value in chart.markers.items() if np.isfinite(value)}
    places = dict(zip(known, _values(list(known.values()), chart.x, display), strict=True))
    line = {"type": "line", "yref": "paper", "y0": 0, "y1": 1, "line": {"width": 1, "dash": "dot", "color": "#3d4654"}}
    text = {"yref": "paper", "y": 1, "yanchor": "bottom", "showarrow": False}
    return {
        "shapes": [{**line, "x0": x, "x1": x} for x in places.values()],
        "annotations": [
            {**text, "x": float(np.log10(x)) if chart.x.log else x, "text": plain(name)} for name, x in places.items()
        ],
    }


def _steps(series: Series, display: Display) -> Json:
    first, *steps, last = series.y
    down, up = display.settings.charts.colours[:2]
    return {
        "type": "waterfall",
        "x": [plain(name).replace(" of ", "\N{NO-BREAK SPACE}of ").replace(" ", "<br>") for name in series.x],
        "measure": ["absolute", *["relative"] * len(steps), "absolute"],
        "text": [display.cell(first), *map(display.signed, steps), display.cell(last)],
        "textposition": "outside",
        "cliponaxis": False,
        "hoverinfo": "x+text",
        "increasing": {"marker": {"color": up}},
        "decreasing": {"marker": {"color": down}},
        "totals": {"marker": {"color": "#44546a"}},
        "connector": {"line": {"color": _COLOURS["faint"], "width": 1}},
    }


def _span_of_steps(series: Series, display: Display) -> list[float]:
    """Close around the steps, which would vanish beside the balances on an axis from zero."""
    levels = np.cumsum(np.asarray(series.y)[:-1]) / display.divisor
    room = float(np.ptp(levels)) or 1.0
    low = levels.min() - 0.6 * room
    return [float(max(low, 0) if levels.min() >= 0 else low), float(levels.max() + 0.15 * room)]
