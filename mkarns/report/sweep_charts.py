"""The charts of a sweep. For budgets they are the paper's figures."""

import textwrap
from typing import Any

import plotly.graph_objects as go

from mkarns.analysis.sweep import Sweep, paid_by_port
from mkarns.analysis.varying import size
from mkarns.network.labels import labels, port_labels
from mkarns.report import facts, sweeps, words
from mkarns.report.style import chart, text, texts

_LINE = 34  # characters that fit across a phone


def _wrapped(line: str, width: int) -> str:
    return "<br>".join(texts(textwrap.wrap(line, width)))


def _title(what: str, unit: str) -> str:
    return f"{what}<br><sup>{text(unit)}</sup>"


def _places(sweep: Sweep) -> list[float]:
    """Where each value stands. They are evenly spaced if one is no number."""
    sizes = [size(value) for value in sweep.values]
    return list(range(len(sizes))) if None in sweep.values else sizes


def _axis(sweep: Sweep, places: list[float], width: int = _LINE) -> dict[str, Any]:
    name, unit = sweeps.subject(sweep).removeprefix("the "), sweeps.unit(sweep)
    title = _wrapped(name[0].upper() + name[1:] + (f", in {unit}" if unit else ""), width)
    return {"title": {"text": title}, "tickvals": places, "ticktext": texts(sweeps.labels(sweep))}


def _line(sweep: Sweep, column: str, title: str, form: str) -> Any:
    line = go.Scatter(
        x=_places(sweep),
        y=sweep.table[column].tolist(),
        mode="lines+markers",
        customdata=texts(sweeps.labels(sweep)),
        hovertemplate=f"%{{customdata}}: %{{y:{form}}}<extra></extra>",
    )
    yaxis = {"tickprefix": "$", "tickformat": ",.2f" if column == "cost_per_ton" else ""}
    return chart([line], title, 300, xaxis=_axis(sweep, _places(sweep)), yaxis=yaxis)


def budget_cost(sweep: Sweep) -> Any:
    risk = any(result.study.risk_weight for result in sweep.results)
    what = f"Total {'risk-weighted' if risk else 'expected'} cost"
    return _line(sweep, "objective", _title(what, f"Dollars {sweeps.period(sweep)}"), "$,.0f")


def cost_per_ton(sweep: Sweep) -> Any:
    unit = "Dollars a ton" + (", with both discounted" if sweep.results[0].study.stages else "")
    return _line(sweep, "cost_per_ton", _title("Cost per ton of expected demand", unit), "$,.3f")


def _by_water(sweep: Sweep, measure: str, what: str) -> Any:
    study, places = sweep.results[0].study, _places(sweep)
    modes = [mode.id for mode in study.modes if mode.kind == "water"]
    splits = [result.modal_split for result in sweep.results]
    amounts = [split[split["mode"].isin(modes)].groupby("commodity")[measure].sum() for split in splits]
    water = sweep.modal_split[sweep.modal_split["mode"].isin(modes)]
    order = water.groupby("commodity")["tons"].sum().sort_values(ascending=False).index
    names = labels(row.id for row in study.commodities)
    bars = [
        go.Bar(x=places, y=[float(one.get(commodity, 0)) for one in amounts], name=text(names[commodity]))
        for commodity in order
    ]
    title = _title(what, "In an average year" if study.stages else "In a year")
    legend = {"orientation": "h", "yref": "container", "y": 0, "yanchor": "bottom", "traceorder": "normal"}
    layout = {"barmode": "stack", "showlegend": True, "legend": legend, "xaxis": _axis(sweep, places)}
    return chart(bars, title, 340 + 10 * len(bars), **layout)


def water_tons(sweep: Sweep) -> Any:
    return _by_water(sweep, "tons", "Expected tons by water")


def water_ton_miles(sweep: Sweep) -> Any:
    return _by_water(sweep, "ton_miles", "Expected ton-miles by water")


def port_investment(sweep: Sweep) -> Any:
    study, spent = sweep.results[0].study, [paid_by_port(result).to_dict() for result in sweep.results]
    in_order, names = sorted(study.ports, key=lambda port: port.river_mile), port_labels(study)
    ports = [port.id for port in in_order if any(port.id in one for one in spent)]
    dollars = [[one.get(port) for one in spent] for port in ports]
    places: list[float] = list(range(len(spent)))
    heat = go.Heatmap(
        z=dollars,
        x=places,
        y=texts(names[port] for port in ports),
        text=[["" if amount is None else words.money(amount) for amount in row] for row in dollars],
        texttemplate="%{text}",
        zmin=0,
        zmax=max((amount for one in spent for amount in one.values()), default=1),
        colorscale=[[0, "#fbeef0"], [1, "#d1495b"]],
        showscale=False,
        xgap=2,
        ygap=2,
        hoverongaps=False,
        hovertemplate="%{y}: %{z:$,.0f}<extra></extra>",
    )
    plain = {"showgrid": False, "zeroline": False}
    axes = {
        "xaxis": _axis(sweep, places, 28) | plain,
        "yaxis": plain | {"type": "category", "ticksuffix": " "},
    }
    unit = "Dollars paid" + (f" {facts.paid_in_all(study)}, undiscounted" if study.stages else " once")
    unit += ", without projects" * bool(study.projects)
    return chart([heat], _title("Investment by port, in river order", unit), 160 + 34 * len(ports), **axes)
