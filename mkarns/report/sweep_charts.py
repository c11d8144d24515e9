"""The charts of a budget sweep: the paper's figures."""

from typing import Any

import plotly.graph_objects as go

from mkarns.analysis.sweep import Sweep
from mkarns.report.style import chart, text, texts
from mkarns.report.words import money, port_labels

_BUDGET_AXIS = {"title": {"text": "Budget"}}


def _budget_axis(budgets: list[float]) -> dict[str, Any]:
    return _BUDGET_AXIS | {"tickvals": budgets, "ticktext": [money(budget) for budget in budgets]}


def _against_budget(sweep: Sweep, column: str, title: str, form: str) -> Any:
    table = sweep.table
    hover = f"Budget %{{x:$,.0f}}: %{{y:{form}}}<extra></extra>"
    line = go.Scatter(
        x=table["budget"].tolist(), y=table[column].tolist(), mode="lines+markers", hovertemplate=hover
    )
    xaxis = _budget_axis(table["budget"].tolist())
    yaxis = {"tickprefix": "$", "tickformat": ",.2f" if column == "cost_per_ton" else ""}
    return chart([line], title, 300, xaxis=xaxis, yaxis=yaxis)


def budget_cost(sweep: Sweep) -> Any:
    return _against_budget(sweep, "objective", "Total expected cost", "$,.0f")


def cost_per_ton(sweep: Sweep) -> Any:
    return _against_budget(sweep, "cost_per_ton", "Cost per ton of expected demand", "$,.3f")


def _by_water(sweep: Sweep, measure: str, title: str) -> Any:
    split, budgets = sweep.modal_split, sweep.table["budget"].tolist()
    water = split[
        split["mode"].isin([mode.id for mode in sweep.results[0].study.modes if mode.kind == "water"])
    ]
    amounts = water.groupby(["commodity", "budget"])[measure].sum().to_dict()
    order = water.groupby("commodity")["tons"].sum().sort_values(ascending=False).index
    bars = [
        go.Bar(x=budgets, y=[amounts.get((commodity, budget), 0) for budget in budgets], name=text(commodity))
        for commodity in order
    ]
    return chart(bars, title, 380, barmode="stack", showlegend=True, xaxis=_budget_axis(budgets))


def water_tons(sweep: Sweep) -> Any:
    return _by_water(sweep, "tons", "Expected tons by water")


def water_ton_miles(sweep: Sweep) -> Any:
    return _by_water(sweep, "ton_miles", "Expected ton-miles by water")


def port_investment(sweep: Sweep) -> Any:
    study, budgets = sweep.results[0].study, sweep.table["budget"].tolist()
    spent, labels = sweep.plans.groupby(["port", "budget"])["cost"].sum().to_dict(), port_labels(study)
    chosen = set(sweep.plans["port"])
    ports = [port.id for port in sorted(study.ports, key=lambda port: port.river_mile) if port.id in chosen]
    dollars = [[spent.get((port, budget)) for budget in budgets] for port in ports]
    heat = go.Heatmap(
        z=dollars,
        x=[f"${budget:,.0f}" for budget in budgets],
        y=texts(labels[port] for port in ports),
        text=[["" if amount is None else money(amount) for amount in row] for row in dollars],
        texttemplate="%{text}",
        zmin=0,
        colorscale=[[0, "#fbeef0"], [1, "#d1495b"]],
        showscale=False,
        xgap=2,
        ygap=2,
        hoverongaps=False,
        hovertemplate="%{y}: %{z:$,.0f}<extra></extra>",
    )
    plain = {"type": "category", "showgrid": False}
    axes = {"xaxis": _BUDGET_AXIS | plain, "yaxis": plain | {"ticksuffix": " "}}
    return chart([heat], "Investment by port, in river order", 150 + 28 * len(ports), **axes)
