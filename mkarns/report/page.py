"""The report: one HTML file with everything in it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from plotly.offline import get_plotlyjs

from mkarns.analysis.backcast import Backcast, backcast, can_backcast
from mkarns.analysis.baseline import with_ledger
from mkarns.analysis.compare import Comparison
from mkarns.analysis.sensitivity import Sensitivity
from mkarns.analysis.sweep import Sweep
from mkarns.analysis.value import Value
from mkarns.disk import AnyPath, require_own
from mkarns.disk.folders import write_marked
from mkarns.errors import InputError, note
from mkarns.files.stamps import REPORT_MARK, stamped
from mkarns.network import labels
from mkarns.network.gateways import gateways
from mkarns.network.legacy import caveat_of
from mkarns.network.study import Study
from mkarns.proposal.case import PortCase
from mkarns.report import (
    congestion,
    facts,
    first_screen,
    inputs,
    limits,
    locks,
    projects,
    saving,
    shifts,
    sweeps,
    tree,
    words,
)
from mkarns.report.case import decision
from mkarns.report.case.page import page_parts
from mkarns.report.figures import RESULT_CHARTS, SAVING_CHARTS, SWEEP_CHARTS, figure
from mkarns.report.maps.ground import Outlines
from mkarns.report.sections.appraisal import section as appraisal_section
from mkarns.report.sections.dependence import section as dependence_section
from mkarns.report.sections.sensitivity import section as sensitivity_section
from mkarns.report.sections.value import section as value_section
from mkarns.report.sections.versus import section as versus_section
from mkarns.results.appraisal import Appraisal
from mkarns.results.columns import plain_values, recorded
from mkarns.results.result import Result


def write_report(
    source: Result | Sweep | Comparison | Backcast | PortCase,
    path: AnyPath,
    *,
    outlines: Outlines = None,
    appraisal: Appraisal | None = None,
    sensitivity: Sensitivity | None = None,
    versus: Result | None = None,
    dependence: pd.DataFrame | None = None,
    value: Value | None = None,
) -> Path:
    """Write a page that works offline and prints well. It replaces only an earlier report.

    A sweep's page leads with the smallest budget whose plan is not proven worse than the best one's. A
    comparison's leads with its cheapest plan. Each keyword after `outlines` adds a section on that finding.
    """
    if isinstance(source, PortCase):
        parts, charts = page_parts(source, outlines)
        shown = source.results.values()
        return _write(
            path,
            "case/page.html",
            charts,
            shown,
            source.study,
            case=source,
            decision=decision,
            sections=parts,
        )
    if isinstance(source, Backcast):
        charts = _backcast_charts(source, with_pairs=True)
        return _write(path, "backcast.html", charts, [], source.study, backcast=source)
    if isinstance(source, Sweep):
        result = sweeps.leading(source)
    elif isinstance(source, Comparison):
        if source._has_studies:
            raise InputError(
                "a report is of one study; report one of the comparison's results, or use its plot()"
            )
        result = min(source.results.values(), key=lambda result: result.objective)
    elif isinstance(source, Result):
        result = source
    else:
        raise InputError(
            f"expected a Result, a Sweep, a Comparison, a Backcast or a PortCase, not {source!r}"
        )
    figures = {name: figure(result, name, outlines=outlines) for name in ("map", *RESULT_CHARTS)}
    scored = _scored(result)
    if saving.is_known(scored):
        figures |= {name: figure(scored, name) for name in SAVING_CHARTS}
    if isinstance(source, Sweep):
        figures |= {name: figure(source, name) for name in SWEEP_CHARTS}
    if result.history["gap"].notna().any():
        figures["convergence"] = figure(source if isinstance(source, Comparison) else result, "convergence")
    if gateways(result.study):
        figures["network"] = figure(result, "network")
    if tested := _backcast(result.study):
        figures |= _backcast_charts(tested, with_pairs=not result.study.counts)
    asked: list[tuple[Any, Any]] = [
        (appraisal_section, appraisal),
        (sensitivity_section, sensitivity),
        (versus_section, versus),
        (dependence_section, dependence),
        (value_section, value),
    ]
    sections = [section(found, result) for section, found in asked if found is not None]
    figures |= {name: one for section in sections for name, one in section.figures.items()}
    return _write(
        path,
        "page.html",
        figures,
        _results_of(source),
        result.study,
        result.requirements,
        result=result,
        scored=scored,
        appraisal=appraisal,
        branches=result._branches,
        lead_sentence=sweeps.lead_sentence(source, result) if isinstance(source, Sweep) else "",
        sweep=source if isinstance(source, Sweep) else None,
        comparison=source if isinstance(source, Comparison) else None,
        backcast=tested,
        verdict=result._verdict,
        sections=sections,
        recorded={name: plain_values(result.history[name]) for name in recorded(result.history)},
        ports=labels.port_labels(result.study),
    )


def _results_of(source: Result | Sweep | Comparison) -> Iterable[Result]:
    if isinstance(source, Result):
        return [source]
    return source.results if isinstance(source, Sweep) else source.results.values()


def _scored(result: Result) -> Result:
    """With its ledger, if that can be had. The rest of the page is worth having without it."""
    try:
        return result if result.plan.empty else with_ledger(result)
    except Exception as error:
        note(f"the report does not say where the saving comes from: {error}")
        return result


def _backcast(study: Study) -> Backcast | None:
    try:
        return backcast(study) if can_backcast(study) else None
    except InputError as error:
        note(f"the report has no backcast: {error}")
        return None


def _backcast_charts(found: Backcast, *, with_pairs: bool) -> dict[str, Any]:
    shown = {"lock_tons": found.study and found.study.locks, "zone_pairs": with_pairs and found.observed_tons}
    return {name: figure(found, name) for name in shown if shown[name]}


def _write(
    path: AnyPath,
    template: str,
    figures: Mapping[str, Any],
    shown: Iterable[Result],
    study: Study | None,
    requirements: Iterable[str] = (),
    **names: Any,
) -> Path:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("mkarns.report", "."), autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.filters.update(money=words.money, percent=words.percent, shown=_shown, cell=_cell)
    environment.globals.update(
        congestion=congestion,
        facts=facts,
        first_screen=first_screen,
        inputs=inputs,
        labels=labels,
        limits=limits,
        locks=locks,
        projects=projects,
        saving=saving,
        shifts=shifts,
        sweeps=sweeps,
        tree=tree,
        words=words,
    )
    names |= {"study": study, "requirements": requirements, "caveat": caveat_of(study) if study else ""}
    drawn = {name: one.to_plotly_json() for name, one in figures.items()}
    page = environment.get_template(template).render(figures=drawn, plotly=get_plotlyjs(), **names)
    return write_marked(path, stamped(page.encode(), shown), REPORT_MARK)


def require_room(path: AnyPath) -> None:
    """Raise now what `write_report` would raise after a long solve."""
    require_own(Path(path), REPORT_MARK)


def _cell(value: Any) -> str:
    return "" if value is None else f"{value:,.10g}" if isinstance(value, float) else str(value)


def _shown(value: Any, form: str) -> str:
    return "n/a" if value is None or value != value else form.format(value)
