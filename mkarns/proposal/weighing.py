"""From a filled workbook to its case."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import attrs
import pandas as pd

from mkarns.disk import AnyPath
from mkarns.errors import InputError
from mkarns.files.loading import load
from mkarns.network.labels import counted
from mkarns.network.study import Study
from mkarns.proposal.calibration import calibrate
from mkarns.proposal.case import PortCase
from mkarns.proposal.charges import TARIFF, Charge
from mkarns.proposal.form import Site
from mkarns.proposal.matching import match
from mkarns.proposal.offer import offer, tariffs
from mkarns.proposal.outcome import Outcome, build_each
from mkarns.proposal.reading import read_proposal
from mkarns.proposal.routes import choices
from mkarns.proposal.what_ifs import Questions, changed_rivers

_FIGURES = ["tons", "yearly_saving", "net_present_value", "benefit_cost_ratio", "port_value", "cover"]


def weigh(
    workbook: AnyPath,
    study: Study | AnyPath | None = None,
    *,
    what_ifs: bool = True,
    shut_lock: float | tuple[str, float] = 6,
    low_water: float = 2,
    rate_war: float = 0.2,
    neighbour: str | None = None,
    wait: int = 5,
    progress: Callable[[str], None] | None = None,
) -> PortCase:
    """Calibrate a study to a port's workbook, and weigh each alternative in it against doing nothing.

    study: by default, the one that the workbook names.
    what_ifs: whether to ask the five questions below of the leading project.
    shut_lock: the weeks for which a lock is shut, or its name and the weeks. By default it is the port's main one.
    low_water: how many times as much barges cost in the autumn.
    rate_war: the share by which rail rates fall.
    neighbour: the port that builds the same. By default it is the nearest.
    wait: the years by which the project is put off.
    progress: called with a few words as each step starts.
    """
    say = progress or (lambda _: None)
    proposal = read_proposal(Path(workbook))
    if not isinstance(study, Study):
        study = _named_study(proposal.site, Path(workbook)) if study is None else load(study)
    matched = match(proposal, study)
    asked = Questions.of(matched, shut_lock, low_water, rate_war, neighbour, wait)
    ways = choices(offer(matched.study, proposal, matched).study, matched.port, matched.hopes)

    say("calibrating to today's tons")
    calibrated = calibrate(matched, proposal.site.tariff)
    offered, projects = offer(calibrated.study, proposal, matched)
    charges = [calibrated.charge, *tariffs(TARIFF, matched.port, matched.hopes)]
    say(f"weighing {counted(len(projects), 'alternative')} against doing nothing")
    case = PortCase(
        study=study,
        results=dict(zip(projects, build_each(offered, projects.values(), charges), strict=True)),
        calibration=calibrated.table,
        what_ifs=_table([]),
        _proposal=proposal,
        _matched=matched,
        _choices=ways,
    )
    if not what_ifs:
        return case
    return attrs.evolve(
        case, what_ifs=_table(list(_answers(case, projects[case.project], charges, asked, say)))
    )


def _named_study(site: Site, workbook: Path) -> Study:
    if site.study is None:
        raise InputError([site.fault("study", "is blank; name the study here, or give it with --study")])
    beside = workbook.parent / site.study
    try:
        return load(beside if beside.exists() else site.study)
    except InputError as error:
        if beside.exists() or Path(site.study).exists():
            raise
        raise InputError([site.fault("study", str(error))]) from None


def _answers(
    case: PortCase, project: str, charges: Sequence[Charge], asked: Questions, say: Callable[[str], None]
) -> Iterator[dict[str, Any]]:
    items, usual = case._proposal.projects[case.project], case._outcomes[case.project]
    for name, words, study, share, more in changed_rivers(
        case.results[case.project], case._matched, project, asked
    ):
        figures = {}
        if study is not None:
            say(f"what if {words}")
            (result,) = build_each(study, [project], [*charges, *more])
            figures = case._totals(items, usual.towards(Outcome.of(result, case._matched.port), share))
        yield {"what_if": name, "case": words} | figures
    later = [attrs.evolve(row, year=row.year + asked.wait) for row in items]
    yield {"what_if": "wait", "case": f"the port waits {counted(asked.wait, 'year')}"} | case._totals(
        later, usual
    )


def _table(rows: list[dict[str, Any]]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=["what_if", "case", *_FIGURES]).astype(dict.fromkeys(_FIGURES, float))
