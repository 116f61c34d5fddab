"""The look of every chart. A figure is Plotly's JSON as a plain dict, drawn by static/webui/app.js."""

import html
import json
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from django.http import HttpResponse

from signals.arrays import Floats

Figure = dict[str, Any]

INK = "#17262e"
MUTED = "#5a6b75"
GRID = "#e6ecef"
ACCENT = "#0b6b7a"
UNFAMILIAR = "#9aa5ab"

# From the schemes of Okabe and Ito and of Tol, which colour-blind readers can tell apart. With a dozen
# classes colour is still not enough, so each class has a marker shape too.
PALETTE = (
    *("#0072b2", "#56b4e9", "#6b6b6b", "#882255", "#e69f00", "#009e73"),
    *("#cc79a7", "#999933", "#332288", "#d55e00", "#663300", "#44aa99"),
)
SYMBOLS = ("circle", "square", "diamond", "triangle-down", "triangle-up", "cross", "x")


def colour(position: int) -> str:
    """The colour of the class at `CaseClass.position`, or of the nth series."""
    return PALETTE[position % len(PALETTE)]


def ink_on(shade: str) -> str:
    """Black or white, whichever reads better on a `#rrggbb` colour."""
    light = np.frombuffer(bytes.fromhex(shade[1:]), np.uint8) / 255
    return "#000" if light**2.2 @ (0.2126, 0.7152, 0.0722) > 0.18 else "#fff"


def symbol(position: int) -> str:
    return SYMBOLS[position % len(SYMBOLS)]


def text(users_text: object) -> str:
    """Users' text for a Plotly name, tick, title or hover text, all of which read markup and `%{...}`."""
    return html.escape(str(users_text), quote=False).replace("%{", "&#37;{")


def axis(title: str = "", **settings: Any) -> dict[str, Any]:
    plain = {"gridcolor": GRID, "linecolor": GRID, "zeroline": False, "automargin": True}
    return {
        # Even an empty title takes room.
        "title": {"font": {"size": 12, "color": MUTED}} | ({"text": title, "standoff": 8} if title else {}),
        **plain,
        **settings,
    }


def line(x: Any, y: Any, name: str, shade: str = ACCENT, width: float = 2, **settings: Any) -> dict[str, Any]:
    style = {"color": shade, "width": width, "dash": settings.pop("dash", "solid")}
    return {"type": "scatter", "mode": "lines", "x": x, "y": y, "name": name, "line": style, **settings}


def figure(
    traces: Iterable[Mapping[str, Any]], *, x: str = "", y: str = "", height: int = 320, **layout: Any
) -> Figure:
    """`x` and `y` title the axes; further keywords replace the layout's entries."""
    return {
        "data": list(traces),
        "layout": {
            "height": height,
            "margin": {"l": 52, "r": 12, "t": 12, "b": 40},
            "font": {"family": "Inter, system-ui, sans-serif", "size": 12, "color": INK},
            "paper_bgcolor": "rgba(0,0,0,0)",
            "plot_bgcolor": "rgba(0,0,0,0)",
            "colorway": PALETTE,
            "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
            "modebar": {"bgcolor": "rgba(255,255,255,.9)", "color": UNFAMILIAR, "activecolor": ACCENT},
            "hovermode": "closest",
            "hoverlabel": {"namelength": -1},
            "xaxis": axis(x),
            "yaxis": axis(y),
            **layout,
        },
    }


def thinned(times_s: Floats, values: Floats, most: int = 4000) -> tuple[Floats, Floats]:
    """At most about `most` points that keep each stretch's lowest and highest value, and its gaps."""
    if len(values) <= most:
        return times_s, values
    width = math.ceil(2 * len(values) / most)
    rows = np.pad(values, (0, -len(values) % width), mode="edge").reshape(-1, width)
    missing = np.isnan(rows)
    extremes = [
        np.where(missing, np.inf, rows).argmin(axis=1),
        np.where(missing, -np.inf, rows).argmax(axis=1),
    ]
    places = np.sort(extremes, axis=0).T + width * np.arange(len(rows))[:, None]
    kept = np.minimum(places.ravel(), len(values) - 1)
    return times_s[kept], values[kept]


def plain(value: Any) -> Any:
    """The value with arrays as lists and NaN as None, ready for JSON."""
    if isinstance(value, np.ndarray):
        if value.dtype.kind != "f":
            return value.tolist()
        finite = np.isfinite(value)
        largest = float(np.abs(value[finite]).max(initial=0))
        # Eight digits of the largest value keep a millisecond in a day.
        decimals = min(7 - math.floor(math.log10(largest)), 300) if largest else 0
        rounded = np.round(value.astype(float), decimals).astype(object)
        rounded[~finite] = None
        return rounded.tolist()
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def json_response(data: Any) -> HttpResponse:
    return HttpResponse(json.dumps(plain(data), separators=(",", ":")), "application/json")
