"""The charts of a backcast."""

from typing import Any

import plotly.graph_objects as go

from mkarns.analysis.backcast import Backcast
from mkarns.network.labels import lock_labels
from mkarns.report.style import ACCENT, BELOW, INK, PALE, WATER, chart, texts

_MOST_PAIRS = 12


def locks_chart(found: Backcast) -> Any:
    """Tons along the river. Where a count takes in only part of the freight, the model's part has a mark of its own."""
    assert found.study is not None
    table = found.locks.assign(name=texts(found.locks["lock"].map(lock_labels(found.study))))
    counted = table.dropna(subset="observed_tons")
    parts = counted[counted["modelled_tons"] < 0.999 * counted["all_tons"]]
    ring = {"symbol": "circle-open", "size": 13, "color": INK, "line": {"width": 2}}
    series = [
        (table, "all_tons", "Modelled", {"size": 6, "color": WATER}),
        (
            parts,
            "modelled_tons",
            "Modelled, of what is counted",
            {"symbol": "square", "size": 6, "color": WATER},
        ),
        (counted, "observed_tons", "Counted", ring),
        (counted, "predicted_tons", "Predicted when left out", {"symbol": "x", "size": 8, "color": ACCENT}),
    ]
    traces = [
        go.Scatter(
            x=rows["river_mile"].tolist(),
            y=rows[column].tolist(),
            name=name,
            mode="lines+markers" if column == "all_tons" else "markers",
            marker=marker,
            line={"color": WATER},
            hovertext=rows["name"].tolist(),
            hovertemplate="%{hovertext}: %{y:,.0f} tons",
        )
        for rows, column, name, marker in series
        if len(rows)
    ]
    axes = {"xaxis": {"title": {"text": "River mile"}}, "yaxis": {"rangemode": "tozero", "tickformat": "~s"}}
    return chart(traces, "Tons past each lock in the base year", 400, legend=BELOW, showlegend=True, **axes)


def pairs_chart(found: Backcast) -> Any:
    """The other pairs are summed as two bars, so that misses in opposite directions do not cancel."""
    shown, rest = found.pairs[:_MOST_PAIRS], found.pairs[_MOST_PAIRS:]
    too_high = rest["modelled_tons"] > rest["observed_tons"]
    others = {"too high": rest[too_high], "not too high": rest[~too_high]}
    others = {f"{len(rows):,} others, modelled {how}": rows for how, rows in others.items() if len(rows)}
    names = texts([*(shown["origin_name"] + " to " + shown["destination_name"]), *others])
    bars = [
        go.Bar(
            x=[*shown[column], *(rows[column].sum() for rows in others.values())],
            y=names,
            name=name,
            orientation="h",
            marker_color=colour,
            hovertemplate="%{y}: %{x:,.0f} tons in the base year",
        )
        for column, name, colour in (
            ("observed_tons", "Observed", PALE),
            ("modelled_tons", "Modelled", WATER),
        )
    ]
    yaxis = {"type": "category", "autorange": "reversed", "ticksuffix": " "}
    title = "Tons by water in the base year, by zone pair"
    return chart(bars, title, 130 + 30 * len(names), yaxis=yaxis, legend=BELOW, bargap=0.25)
