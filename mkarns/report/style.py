"""The look that the figures share, and how text and money are shown."""

import html
from collections.abc import Iterable, Sequence
from itertools import cycle
from typing import Any

import plotly.graph_objects as go

from mkarns.network.study import Study

INK, MUTED, GRID, WATER, ACCENT = "#1c2b36", "#667683", "#e3e8ec", "#1f6fb2", "#d1495b"
PALE = "#b8bfc6"
BELOW = {"orientation": "h", "x": 0, "y": 0, "yref": "container", "yanchor": "bottom"}  # for a legend
PALETTE = (
    "#1f6fb2",
    "#e69f00",
    "#2a9d8f",
    "#d1495b",
    "#7b5ea7",
    "#56b4e9",
    "#8c6d46",
    "#8ab446",
    "#e377c2",
    "#33475b",
    "#b8bfc6",
)
_KIND_COLOURS = {"water": (WATER, "#56b4e9", "#123f66"), "land": ("#e69f00", "#2a9d8f", "#7b5ea7", "#8c6d46")}


def text(value: object) -> str:
    """Users' text, for Plotly, which would otherwise read tags and `%{...}` in it."""
    return html.escape(str(value), quote=False).replace("%{", "%&#123;").replace("$", "&#36;")


def texts(values: Iterable[object]) -> list[str]:
    return [text(value) for value in values]


def mode_colours(study: Study) -> dict[str, str]:
    colours = {kind: cycle(choices) for kind, choices in _KIND_COLOURS.items()}
    return {mode.id: next(colours[mode.kind]) for mode in study.modes}


def rows_axis(names: Sequence[str]) -> dict[str, Any]:
    """For bars at 0, 1, 2 and so on, from the top. Rows stay apart even if their names agree."""
    ticks = {"tickvals": list(range(len(names))), "ticktext": texts(names), "ticklabelstandoff": 4}
    return ticks | {
        "range": [len(names) - 0.5, -0.5],
        "showgrid": False,
        "zeroline": False,
        "automargin": True,
    }


def dollar_ticks(largest: float) -> dict[str, str]:
    """Plotly's short format puts a minus before the dollar sign, but would write a billion as G."""
    return {"tickformat": "$~s"} if largest < 9e8 else {"tickprefix": "$"}


def with_amounts(figure: Any, amounts: Sequence[str]) -> Any:
    """Each row's figure in a column at the right, where a short bar has room for one too."""
    place = {"x": 1, "xref": "paper", "xanchor": "left", "showarrow": False}
    notes = [place | {"text": text(amount), "y": row} for row, amount in enumerate(amounts)]
    return figure.update_layout(annotations=notes, margin={"r": 12 + 8 * max(map(len, amounts))})


def chart(traces: Iterable[Any], title: str, height: int = 340, **layout: Any) -> Any:
    axis = {"gridcolor": GRID, "zerolinecolor": GRID, "automargin": True, "title": {"standoff": 8}}
    figure = go.Figure(list(traces))
    figure.update_layout(
        template="none",
        title={"text": title, "x": 0, "xref": "container", "pad": {"l": 2}, "font": {"size": 15}},
        font={"family": "system-ui, 'Segoe UI', Helvetica, Arial, sans-serif", "color": INK, "size": 12},
        colorway=PALETTE,
        height=height,
        margin={"l": 10, "r": 20, "t": 48, "b": 10},
        xaxis=axis,
        yaxis=axis,
    )
    return figure.update_layout(**layout)
