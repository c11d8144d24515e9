"""The charts of a port's case. Each shows a change against doing nothing."""

from collections.abc import Callable, Sequence
from typing import Any

import plotly.graph_objects as go

from mkarns.network.labels import labels
from mkarns.proposal.accounts import present_values
from mkarns.proposal.case import PortCase
from mkarns.report.shifts import signed
from mkarns.report.style import ACCENT, INK, WATER, chart, dollar_ticks, rows_axis, texts, with_amounts
from mkarns.report.words import capital, money


def what_ifs(case: PortCase) -> Any:
    table = case.what_ifs.dropna(subset="net_present_value")
    names, values = (
        ["As expected", *map(capital, table["case"])],
        [case.net_present_value, *table["net_present_value"]],
    )
    colours = [INK, *(WATER if value >= 0 else ACCENT for value in values[1:])]
    title = "What the project is worth beyond its cost, in each case"
    return _bars(title, names, values, colours, money, dollar_ticks(max(map(abs, values))))


def ton_miles(case: PortCase) -> Any:
    outcome = case._outcomes[case.project]
    rises, names = outcome.average(outcome.ton_miles), labels(mode.id for mode in case.study.modes)
    return _bars(
        "Change in ton-miles a year", list(names.values()), rises[list(names)].tolist(), WATER, signed, {}
    )


def running_value(case: PortCase) -> Any:
    flow = case.cash_flow[case.cash_flow["project"] == case.project]
    sums = [net.cumsum() for net in present_values(flow, case._proposal.money)]
    lines = [
        go.Scatter(
            x=flow["year"].tolist(),
            y=so_far.tolist(),
            name=name,
            mode="lines",
            line={"color": colour, "width": 2.5},
            hovertemplate="%{y:$,.0f}",
        )
        for so_far, name, colour in zip(
            sums, ("Everyone together", "The port's own books"), (WATER, INK), strict=True
        )
    ]
    return chart(
        lines,
        "Gains less costs so far, discounted",
        320,
        xaxis={"tickformat": "d", "showgrid": False},
        yaxis=dollar_ticks(max(one.abs().max() for one in sums)) | {"zerolinecolor": INK},
        legend={"orientation": "h"},
        hovermode="x unified",
    )


def _bars(
    title: str,
    names: Sequence[str],
    values: Sequence[float],
    colours: Sequence[str] | str,
    spell: Callable[[float], str],
    ticks: dict[str, str],
) -> Any:
    bar = go.Bar(
        x=list(values),
        y=list(range(len(names))),
        customdata=texts(names),
        orientation="h",
        marker_color=colours,
        hovertemplate="%{customdata}: %{x:,.0f}<extra></extra>",
    )
    figure = chart(
        [bar], title, 100 + 32 * len(names), xaxis=ticks | {"zerolinecolor": INK}, yaxis=rows_axis(names)
    )
    return with_amounts(figure, [spell(value) for value in values])


CHARTS = {"what_ifs_chart": what_ifs, "ton_miles": ton_miles, "running_value": running_value}
