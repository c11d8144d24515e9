"""The charts of one result."""

import calendar
from collections.abc import Mapping
from typing import Any

import plotly.graph_objects as go

from mkarns.network.gateways import gateways
from mkarns.report.style import ACCENT, MUTED, WATER, chart, mode_colours, text, texts
from mkarns.report.words import money, port_labels
from mkarns.results.result import Result

_MOST_SITES = 20


def costs(result: Result) -> Any:
    table = result.costs
    bar = go.Bar(
        x=table["cost"].tolist(),
        y=table["kind"].str.capitalize().tolist(),
        orientation="h",
        text=[money(cost) for cost in table["cost"]],
        textposition="auto",
        marker_color=[ACCENT if kind == "investment" else WATER for kind in table["kind"]],
        hovertemplate="%{y}: $%{x:,.0f}<extra></extra>",
    )
    axes = {"xaxis": {"tickprefix": "$"}, "yaxis": {"autorange": "reversed", "ticksuffix": " "}}
    return chart([bar], "Expected cost by kind", 110 + 36 * len(table), **axes)


def modal_split(result: Result) -> Any:
    split, colours = result.modal_split, mode_colours(result.study)
    order = split.groupby("commodity")["ton_miles"].sum().sort_values().index
    bars = [
        go.Bar(
            x=rows["ton_miles"].tolist(),
            y=texts(rows["commodity"]),
            customdata=rows["tons"].tolist(),
            name=text(mode),
            orientation="h",
            marker_color=colours[str(mode)],
            hovertemplate="%{y}: %{x:,.0f} ton-miles, %{customdata:,.0f} tons",
        )
        for mode, rows in split.groupby("mode")
    ]
    yaxis = {"type": "category", "categoryorder": "array", "categoryarray": texts(order), "ticksuffix": " "}
    title = "Expected ton-miles by commodity and mode"
    return chart(bars, title, 170 + 24 * len(order), barmode="stack", yaxis=yaxis, showlegend=True)


def utilisation(result: Result) -> Any:
    """Expected use over expected capacity: at each site that the plan buys for, then at the busiest others."""
    table, study = result.utilisation, result.study
    shares = table["scenario"].map(study.probabilities).astype(float)
    expected = (
        table[["used", "capacity"]]
        .mul(shares, axis=0)
        .groupby([table["port"], table["asset"], table["period"]])
        .sum()
    )
    ratio = (expected["used"] / expected["capacity"].where(expected["capacity"] > 0)).to_dict()
    bought = set(zip(result.plan["port"], result.plan["asset"], strict=True))
    tons: dict[Any, float] = expected["used"].groupby(["port", "asset"]).sum().to_dict()
    equipment = {asset.id for asset in study.equipment}
    sites = sorted(tons, key=lambda site: (site not in bought, site[1] not in equipment, -tons[site]))
    beyond = gateways(study)
    sites = [site for site in sites if site in bought or (tons[site] > 0 and site[0] not in beyond)][
        : max(_MOST_SITES, len(bought))
    ]
    labels, periods = port_labels(study), range(1, study.periods + 1)
    names = [text(f"{labels[port]}, {asset}") for port, asset in sites]
    heat = go.Heatmap(
        z=[
            [share if (share := ratio[*site, period]) == share else None for period in periods]
            for site in sites
        ],
        x=list(calendar.month_abbr)[1:]
        if study.periods == 12
        else [f"Period {period}" for period in periods],
        y=[f"<b>{name}</b>" if site in bought else name for site, name in zip(sites, names, strict=True)],
        zmin=0,
        zmax=1,
        xgap=2,
        ygap=2,
        colorscale=[[0, "#f1f6fa"], [0.7, "#8dbbe0"], [1, WATER]],
        colorbar={"tickformat": ".0%", "thickness": 12, "outlinewidth": 0},
        texttemplate="%{z:.0%}" if study.periods <= 12 else None,
        hovertemplate="%{y}, %{x}: %{z:.0%}<extra></extra>",
    )
    axes = {
        "xaxis": {"showgrid": False},
        "yaxis": {"type": "category", "autorange": "reversed", "showgrid": False},
    }
    return chart(
        [heat],
        "Expected share of capacity in use (bold: enlarged by the plan)",
        130 + 24 * len(sites),
        **axes,
    )


def scenarios(result: Result) -> Any:
    table = result.scenario_costs
    mean, few = float(table["probability"] @ table["total"]), len(table) <= 16
    table = table if few else table.sort_values("total")
    bar = go.Bar(
        x=texts(table["scenario"]),
        y=table["total"].tolist(),
        customdata=table["probability"].tolist(),
        texttemplate="%{customdata:.1%}" if few else None,
        insidetextanchor="start",
        marker_color=WATER,
        hovertemplate="%{x}: $%{y:,.0f}, probability %{customdata:.1%}<extra></extra>",
    )
    axes: dict[str, Any] = {
        "xaxis": {"type": "category", "showticklabels": few},
        "yaxis": {"tickprefix": "$"},
    }
    figure = chart([bar], "Operating cost in each scenario, with its probability", **axes)
    label = {
        "annotation_text": f"Expected: {money(mean)}",
        "annotation_position": "top left",
        "annotation_bgcolor": "white",
    }
    return figure.add_hline(mean, line={"color": ACCENT, "dash": "dash", "width": 1.5}, **label)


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
                hovertemplate="%{x:.1f} s: %{y:.4f}%<br>%{customdata[0]:$,.0f} to %{customdata[1]:$,.0f}",
            )
        )
    xaxis = {"title": {"text": "Seconds", "font": {"color": MUTED}}, "rangemode": "tozero"}
    yaxis = {"type": "log", "ticksuffix": "%", "dtick": 1, "exponentformat": "none"}
    return chart(lines, "Proven gap over time", xaxis=xaxis, yaxis=yaxis)
