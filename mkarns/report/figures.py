"""Each figure by name."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from mkarns.analysis.backcast import Backcast
from mkarns.analysis.compare import Comparison, run_name
from mkarns.analysis.sensitivity import Sensitivity
from mkarns.analysis.sweep import Sweep
from mkarns.errors import InputError, suggestion
from mkarns.network.study import Study
from mkarns.report import result_charts, saving_charts, sweep_charts
from mkarns.report.backcast_chart import locks_chart, pairs_chart
from mkarns.report.maps.draw import draw_map, draw_network
from mkarns.report.maps.ground import Outlines
from mkarns.report.sections.appraisal import cash_flow
from mkarns.report.sections.sensitivity import tornado
from mkarns.results.appraisal import Appraisal
from mkarns.results.result import Result

RESULT_CHARTS = ("costs", "modal_split", "utilisation", "scenarios")
SAVING_CHARTS = ("saving_sources", "before_after")
SWEEP_CHARTS = ("budget_cost", "cost_per_ton", "water_tons", "water_ton_miles", "port_investment")


def figure(
    source: Study | Result | Sweep | Comparison | Backcast | Appraisal | Sensitivity,
    name: str,
    *,
    outlines: Outlines = None,
) -> Any:
    """One figure, as a Plotly figure. `outlines` is GeoJSON, or its path, for the map to draw under the network.

    A study has "map" and "network". A result has those, "saving_sources", "before_after", "costs", "modal_split",
    "utilisation", "scenarios" and "convergence". A sweep has "budget_cost", "cost_per_ton", "water_tons",
    "water_ton_miles" and "port_investment". A comparison has "convergence" and "profile", an appraisal "cash_flow",
    and a sensitivity run "tornado". A backcast has "lock_tons" and "zone_pairs"; its "backcast" is the first if there
    are counts.
    """
    choices: dict[str, Callable[[], Any]] = {}
    if isinstance(source, Study | Result):
        choices["map"] = partial(draw_map, source, outlines)
        choices["network"] = partial(draw_network, source)
    if isinstance(source, Result):
        choices |= {chart: partial(getattr(result_charts, chart), source) for chart in RESULT_CHARTS}
        choices |= {chart: partial(getattr(saving_charts, chart), source) for chart in SAVING_CHARTS}
        choices["convergence"] = partial(result_charts.convergence, {source.strategy: source})
    if isinstance(source, Sweep):
        choices |= {chart: partial(getattr(sweep_charts, chart), source) for chart in SWEEP_CHARTS}
    if isinstance(source, Comparison):
        choices["convergence"] = partial(
            result_charts.convergence, {run_name(key): result for key, result in source.results.items()}
        )
        choices["profile"] = lambda: result_charts.profile(source.profile())
    if isinstance(source, Backcast):
        choices |= {"lock_tons": partial(locks_chart, source)} if source.study else {}
        choices["zone_pairs"] = partial(pairs_chart, source)
        choices["backcast"] = choices["lock_tons" if source.study and source.study.counts else "zone_pairs"]
    if isinstance(source, Appraisal):
        choices["cash_flow"] = partial(cash_flow, source)
    if isinstance(source, Sensitivity):
        choices["tornado"] = partial(tornado, source)
    if name not in choices:
        raise InputError(f"a {type(source).__name__} has no figure {name!r}{suggestion(name, choices)}")
    return choices[name]()
