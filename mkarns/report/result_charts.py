"""The charts of one result, and of the runs of a comparison."""

import calendar
from collections.abc import Mapping
from itertools import cycle
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from mkarns.network.gateways import gateways
from mkarns.network.labels import labels, port_labels
from mkarns.network.stages import year_shares
from mkarns.report import facts
from mkarns.report.saving import CHARGES
from mkarns.report.style import (
    ACCENT,
    BELOW,
    INK,
    MUTED,
    PALETTE,
    WATER,
    chart,
    mode_colours,
    text,
    texts,
    with_amounts,
)
from mkarns.report.words import money
from mkarns.results.result import Result

_MOST_SITES = 20
_MOST_NAMED = 16


def costs(result: Result) -> Any:
    table, when = result.costs, facts.covers(result.study)
    bar = go.Bar(
        x=table["cost"].tolist(),
        y=[facts.cost_name(result.study, kind) for kind in table["kind"]],
        orientation="h",
        marker_color=[ACCENT if kind in CHARGES else WATER for kind in table["kind"]],
        hovertemplate=f"%{{y}}: $%{{x:,.0f}} {when}<extra></extra>",
    )
    axes = {"xaxis": {"tickprefix": "$"}, "yaxis": {"autorange": "reversed", "ticksuffix": " "}}
    figure = chart([bar], f"Expected cost by kind, in dollars {when}", 100 + 30 * len(table), **axes)
    return with_amounts(figure, [money(cost) for cost in table["cost"]])


def modal_split(result: Result) -> Any:
    split, study = result.modal_split, result.study
    colours, when = mode_colours(study), facts.each_year(study)
    modes, goods = labels(colours), labels(row.id for row in study.commodities)
    order = texts(split.groupby("commodity")["ton_miles"].sum().sort_values().index.map(goods))
    bars = [
        go.Bar(
            x=rows["ton_miles"].tolist(),
            y=texts(rows["commodity"].map(goods)),
            customdata=rows["tons"].tolist(),
            name=text(modes[str(mode)]),
            orientation="h",
            marker_color=colours[str(mode)],
            hovertemplate=f"%{{y}}, {when}:<br>%{{x:,.0f}} ton-miles, %{{customdata:,.0f}} tons",
        )
        for mode, rows in split.groupby("mode")
    ]
    yaxis = {"type": "category", "categoryorder": "array", "categoryarray": order, "ticksuffix": " "}
    title, legend = f"Expected ton-miles {when}, by commodity and mode", BELOW | {"traceorder": "normal"}
    return chart(
        bars, title, 150 + 24 * len(order), barmode="stack", yaxis=yaxis, showlegend=True, legend=legend
    )


def utilisation(result: Result) -> Any:
    """Expected use over expected capacity: at each site that the plan buys for, then at the busiest others."""
    table, study = result.utilisation, result.study
    shares = table["scenario"].map(year_shares(study)).astype(float)
    expected = (
        table[["used", "capacity"]]
        .mul(shares, axis=0)
        .groupby([table["port"], table["asset"], table["period"]])
        .sum()
    )
    ratio = (expected["used"] / expected["capacity"].where(expected["capacity"] > 0)).to_dict()
    bought = set(zip(result.plan["port"], result.plan["asset"], strict=True))
    built = set(result.projects["project"])
    bought |= {(row.target, row.asset) for row in study.effects if row.asset and row.project in built}
    tons: dict[Any, float] = expected["used"].groupby(["port", "asset"]).sum().to_dict()
    equipment = {asset.id for asset in study.equipment}
    sites = sorted(tons, key=lambda site: (site not in bought, site[1] not in equipment, -tons[site]))
    beyond = gateways(study)
    sites = [site for site in sites if site in bought or (tons[site] > 0 and site[0] not in beyond)][
        : max(_MOST_SITES, len(bought))
    ]
    ports, assets, periods = port_labels(study), facts.asset_names(study), range(1, study.periods + 1)
    names = [text(f"{ports[port]}: {assets[asset]}") for port, asset in sites]
    heat = go.Heatmap(
        z=[
            [share if (share := ratio[*site, number]) == share else None for number in periods]
            for site in sites
        ],
        x=list(calendar.month_abbr)[1:]
        if study.periods == 12
        else [f"Period {number}" if study.periods > 1 else "Whole year" for number in periods],
        y=[f"<b>{name}</b>" if site in bought else name for site, name in zip(sites, names, strict=True)],
        zmin=0,
        zmax=1,
        xgap=2,
        ygap=2,
        colorscale=[[0, "#f1f6fa"], [0.7, "#b3d3ec"], [1, "#5fa3d8"]],
        textfont={"color": INK},
        colorbar={"tickformat": ".0%", "thickness": 12, "outlinewidth": 0},
        texttemplate="%{z:.0%}" if study.periods <= 12 else None,
        hovertemplate="%{y}<br>%{x}: %{z:.0%} of capacity<extra></extra>",
    )
    axes = {
        "xaxis": {"showgrid": False, "ticks": ""},
        "yaxis": {"type": "category", "autorange": "reversed", "showgrid": False, "ticks": ""},
    }
    return chart(
        [heat],
        f"Expected share of capacity in use{' in an average year' * bool(study.stages)} (bold: enlarged by the plan)",
        130 + 24 * len(sites),
        **axes,
    )


def scenarios(result: Result) -> Any:
    """Each stage has its own bars and its own expected cost, since probabilities sum to 1 within it."""
    table, study = result.scenario_costs, result.study
    few, names, stages = len(table) <= _MOST_NAMED, labels(table["scenario"]), facts.stage_names(study)
    table = table if few else table.sort_values("total")
    groups = [
        (f"{stages[stage]}: expected", table[table["stage"] == stage]) for stage in result.stages["stage"]
    ]
    bars, means, start = [], [], 0
    for (name, rows), colour in zip(groups or [("Expected:", table)], cycle(PALETTE)):
        mean = float(rows["probability"] @ rows["total"])
        legend = text(f"{name} {money(mean)} a year")
        bars.append(
            go.Bar(
                x=texts(rows["scenario"].map(names)),
                y=rows["total"].tolist(),
                customdata=rows["probability"].tolist(),
                name=legend,
                showlegend=bool(groups),
                marker_color=colour,
                hovertemplate="%{x}: $%{y:,.0f} a year<br>Probability %{customdata:.1%}<extra></extra>",
            )
        )
        line = {"type": "line", "x0": start - 0.5, "x1": start + len(rows) - 0.5, "y0": mean, "y1": mean}
        style = {
            "line": {"color": INK, "dash": "dash", "width": 1.5},
            "name": legend,
            "showlegend": not groups,
        }
        means.append(line | style)
        start += len(rows)
    title = (
        "Operating cost in each scenario, in dollars a year, with its probability"
        + " in its stage" * bool(groups)
    )
    ticks = {
        text(names[name]): f"{text(names[name])}<br>{100 * chance:.3g}%"
        for name, chance in study.probabilities.items()
    }
    axes: dict[str, Any] = {
        "xaxis": {"type": "category", "showticklabels": few, "labelalias": ticks},
        "yaxis": {"tickprefix": "$"},
    }
    height = 340 + 19 * len(groups) * result._branches  # their long names take a line each
    return chart(bars, title, height, shapes=means, showlegend=True, legend=BELOW, **axes)


def convergence(results: Mapping[str, Result]) -> Any:
    """A gap of 0 has no place on a log scale, so it is drawn at a millionth of a percent."""
    lines = []
    for name, result in results.items():
        history = result.history.dropna(subset="gap")
        lines.append(
            go.Scatter(
                x=history["seconds"].tolist(),
                y=(100 * history["gap"]).clip(lower=1e-6).tolist(),
                customdata=history[["lower_bound", "upper_bound"]].to_numpy().tolist(),
                name=text(name),
                mode="lines+markers",
                line_shape="hv",
                marker_size=5,
                hovertemplate="%{x:.1f} s: a gap of %{y:.4f}%<br>%{customdata[0]:$,.0f} to %{customdata[1]:$,.0f}"
                f"<br>{facts.covers(result.study)}",
            )
        )
    xaxis = {"title": {"text": "Seconds", "font": {"color": MUTED}}, "rangemode": "tozero"}
    yaxis = {"type": "log", "ticksuffix": "%", "dtick": 1, "exponentformat": "none"}
    return chart(lines, "Proven gap over time, as a share of the cost", xaxis=xaxis, yaxis=yaxis)


def profile(steps: pd.DataFrame) -> Any:
    """Each line runs on to the right edge, at the share of the studies that its strategy ever proved."""
    edge = 1.25 * max(steps["ratio"].max(), 2)
    lines = [
        go.Scatter(
            x=[*rows["ratio"], edge],
            y=[*rows["share"], rows["share"].iloc[-1]],
            name=text(name),
            mode="lines",
            line={"shape": "hv", "dash": dash},
            hovertemplate="%{y:.0%} of the studies within %{x:.2f} times the fastest",
        )
        for (name, rows), dash in zip(steps.groupby("strategy", sort=False), cycle(("solid", "dash", "dot")))
    ]
    ticks = [1, 1.5, 2, 3, 5] if edge < 10 else [step * 10**power for power in range(7) for step in (1, 3)]
    title = {"text": "Seconds, beside the fastest strategy's", "font": {"color": MUTED}}
    axes: dict[str, Any] = {
        "xaxis": {"type": "log", "tickvals": ticks, "ticksuffix": " times", "title": title},
        "yaxis": {"tickformat": ".0%", "range": [-0.03, 1.03]},
    }
    return chart(lines, "Share of the studies whose gap was proven", showlegend=True, **axes)
