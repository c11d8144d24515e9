"""The charts of a plan against buying nothing."""

import math
from typing import Any

import plotly.graph_objects as go

from mkarns.analysis.baseline import with_ledger
from mkarns.report import facts
from mkarns.report.style import (
    ACCENT,
    GRID,
    INK,
    WATER,
    chart,
    dollar_ticks,
    rows_axis,
    text,
    texts,
    with_amounts,
)
from mkarns.report.words import money
from mkarns.results.result import Result

_GAIN = "#2a9d8f"


def saving_sources(result: Result) -> Any:
    result = with_ledger(result)
    rows = [row for row in facts.source_rows(result) if abs(row["saving"]) >= 0.5]
    rows.sort(key=lambda row: -row["saving"])
    names, dollars = [*(row["name"] for row in rows), "Net saving"], [row["saving"] for row in rows]
    colours = [_GAIN if saved > 0 else ACCENT for saved in dollars]
    dollars.append(result.savings or 0)
    when = facts.covers(result.study)
    bar = go.Bar(
        x=dollars,
        y=list(range(len(names))),
        customdata=texts(names),
        orientation="h",
        marker_color=[*colours, INK],
        hovertemplate=f"%{{customdata}}: %{{x:$,.0f}} saved {when}<extra></extra>",
    )
    figure = chart(
        [bar],
        f"Saved against buying nothing, in dollars {when}",
        100 + 30 * len(names),
        xaxis=dollar_ticks(max(map(abs, dollars))) | {"zerolinecolor": INK},
        yaxis=rows_axis(names),
    )
    return with_amounts(figure, [money(saved) for saved in dollars])


def before_after(result: Result) -> Any:
    """A panel for each measure, with a bar for each mode's change. The totals, which dwarf it, are in the tip."""
    found, when = facts.changes(with_ledger(result)), facts.each_year(result.study)
    layout: dict[str, Any] = {}
    bars, notes = [], list[dict[str, Any]]()
    for panel, (measure, modes) in enumerate(found.items()):
        axis, title = str(panel + 1) if panel else "", facts.MEASURES[measure]
        top = 1 - panel / len(found)
        rises = [change.after - change.before for change in modes.values()]
        bars.append(
            go.Bar(
                x=rises,
                y=list(range(len(modes))),
                customdata=[[text(name), *change] for name, change in modes.items()],
                name=title,
                orientation="h",
                marker_color=WATER,
                hovertemplate=f"%{{customdata[0]}}<br>{title} {when}: %{{x:+,.0f}}<br>"
                "Nothing bought: %{customdata[1]:,.0f}<br>This plan: %{customdata[2]:,.0f}<extra></extra>",
                xaxis=f"x{axis}",
                yaxis=f"y{axis}",
            )
        )
        domain = [top - 0.82 / len(found), top - 0.16 / len(found)]
        reach = 1.05 * max([1, *(abs(rise) for rise in rises if not math.isnan(rise))])
        layout[f"xaxis{axis}"] = {
            "anchor": f"y{axis}",
            "range": [-reach, reach],
            "nticks": 6,
            "gridcolor": GRID,
            "zerolinecolor": INK,
        }
        layout[f"yaxis{axis}"] = rows_axis(list(modes)) | {"anchor": f"x{axis}", "domain": domain}
        notes.append(
            {"text": f"<b>{title}</b>", "x": 0, "y": domain[1], "yref": "paper", "yanchor": "bottom"}
        )
        notes += [
            {"text": facts.rise(change), "x": 1, "y": row, "yref": f"y{axis}"}
            for row, change in enumerate(modes.values())
        ]
    return chart(
        bars,
        f"Change in expected freight and CO2 {when}, against buying nothing",
        60 + sum(55 + 26 * len(modes) for modes in found.values()),
        annotations=[note | {"xref": "paper", "xanchor": "left", "showarrow": False} for note in notes],
        margin={"r": 70, "t": 36},
        showlegend=False,
        **layout,
    )
