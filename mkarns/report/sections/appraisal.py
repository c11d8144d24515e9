"""Whether the plan pays."""

from typing import Any

import plotly.graph_objects as go

from mkarns.errors import InputError
from mkarns.report import appraisal_words
from mkarns.report.sections import Section
from mkarns.report.style import ACCENT, INK, MUTED, WATER, chart, dollar_ticks
from mkarns.results.appraisal import Appraisal
from mkarns.results.caveats import dollars
from mkarns.results.result import Result


def section(found: Appraisal, result: Result) -> Section:
    if not isinstance(found, Appraisal):
        raise InputError(f"appraisal: expected what mkarns.appraise gives, not {found!r}")
    if found.result.study.fingerprint != result.study.fingerprint or not found.result.plan.equals(
        result.plan
    ):
        raise InputError("appraisal: it is of another plan or study than the one that this report shows")
    names = {"found": found, "said": appraisal_words, "dollars": dollars}
    names |= {"warnings": found._warnings, "basis": found._basis}
    return Section(
        "sections/appraisal.html", names, {"cash_flow": cash_flow(found)} if len(result.plan) else {}
    )


def cash_flow(found: Appraisal) -> Any:
    """Each year's dollars as they fall due, and the running sum of their present values."""
    flow = found.cash_flow
    years, hover = flow["year"].tolist(), "%{y:$,.0f}"
    amounts = {
        "Expected savings": (flow["savings"], WATER),
        "Capital": (-flow["capital"], ACCENT),
        "Upkeep": (-flow["upkeep"], MUTED),
    }
    traces = [
        go.Bar(x=years, y=amount.tolist(), name=name, marker_color=colour, hovertemplate=hover)
        for name, (amount, colour) in amounts.items()
        if amount.any()
    ]
    traces.append(
        go.Scatter(
            x=years,
            y=flow["cumulative_present_value"].tolist(),
            name="Present value so far",
            mode="lines+markers" if len(flow) <= 40 else "lines",
            line={"color": INK, "width": 2},
            marker={"size": 5},
            hovertemplate=hover,
        )
    )
    largest = flow[["capital", "savings", "cumulative_present_value"]].abs().max().max()
    xaxis = {"tickformat": "d", "showgrid": False} | ({"dtick": 1} if len(flow) < 8 else {})
    return chart(
        traces,
        "Cash flow, dollars by year" + ", on average over the paths" * found.result._branches,
        380,
        barmode="relative",
        hovermode="x unified",
        showlegend=True,
        legend={"orientation": "h", "x": 0, "y": -0.12, "yanchor": "top"},
        xaxis=xaxis | ({} if found.result.study.stages else {"tickprefix": "Year "}),
        yaxis={"zerolinecolor": MUTED} | dollar_ticks(largest),
    )
