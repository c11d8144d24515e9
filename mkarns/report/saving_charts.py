"""The charts of a plan against buying nothing."""

from typing import Any

import plotly.graph_objects as go

from mkarns.analysis.baseline import with_ledger
from mkarns.report import facts
from mkarns.report.style import (
    ACCENT,
    BELOW,
    GRID,
    INK,
    PALE,
    WATER,
    chart,
    dollar_ticks,
    rows_axis,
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
    """A panel for each measure, with a pair of bars for each mode."""
    found, when = facts.changes(with_ledger(result)), facts.each_year(result.study)
    layout: dict[str, Any] = {}
    bars, notes = [], list[dict[str, Any]]()
    for panel, (measure, modes) in enumerate(found.items()):
        axis, title = str(panel + 1) if panel else "", facts.MEASURES[measure]
        top = 1 - panel / len(found)
        for side, (name, colour) in enumerate((("Nothing bought", PALE), ("This plan", WATER))):
            bar = go.Bar(
                x=[change[side] for change in modes.values()],
                y=list(range(len(modes))),
                customdata=texts(modes),
                name=name,
                orientation="h",
                marker_color=colour,
                hovertemplate=f"%{{customdata}}<br>{title} {when}: %{{x:,.0f}}",
            )
            bars.append(
                bar.update(xaxis=f"x{axis}", yaxis=f"y{axis}", legendgroup=name, showlegend=not panel)
            )
        domain = [top - 0.82 / len(found), top - 0.16 / len(found)]
        layout[f"xaxis{axis}"] = {"anchor": f"y{axis}", "gridcolor": GRID, "zerolinecolor": GRID}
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
        f"Expected freight and CO2 {when}, and the plan's change",
        90 + sum(45 + 28 * len(modes) for modes in found.values()),
        annotations=[note | {"xref": "paper", "xanchor": "left", "showarrow": False} for note in notes],
        margin={"r": 70, "t": 36},
        legend=BELOW,
        **layout,
    )
