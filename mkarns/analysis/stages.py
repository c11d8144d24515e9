"""Work on scenarios, done in each stage apart."""

import operator
from collections import Counter
from collections.abc import Callable
from functools import reduce
from typing import Any

import attrs

from mkarns.analysis.limits import effects_after, renamed_copies, with_limits
from mkarns.fields.rules import shortened
from mkarns.network.stages import in_time_order
from mkarns.network.study import Study
from mkarns.network.tables import TIMED


def in_each_stage(study: Study, work: Callable[[Study], Study], *, rename: bool) -> Study:
    """`work` gets one stage as a study without stages. Its studies are joined again.

    With `rename`, each new scenario's id starts with its stage's.
    """
    if not study.stages:
        return work(study)
    parts = {row.id: work(stage_alone(study, row.id)) for row in in_time_order(study)}
    tables: dict[str, list[Any]] = {"scenarios": []}
    names = {
        stage: {row.id: shortened(f"{stage}_{row.id}") if rename else row.id for row in part.scenarios}
        for stage, part in parts.items()
    }
    for stage, part in parts.items():
        tables["scenarios"] += [
            attrs.evolve(row, id=names[stage][row.id], stage=stage) for row in part.scenarios
        ]
    for table in TIMED:
        general = {
            stage: Counter(row for row in getattr(part, table) if row.scenario is None)
            for stage, part in parts.items()
        }
        shared = reduce(operator.and_, general.values())
        own = [
            attrs.evolve(row, scenario=names[stage][row.scenario])
            for stage, part in parts.items()
            for row in getattr(part, table)
            if row.scenario is not None
        ]
        copies = [
            attrs.evolve(row, scenario=name)
            for stage, rows in general.items()
            for row in (rows - shared).elements()
            for name in names[stage].values()
        ]
        tables[table] = [*shared.elements(), *own, *copies]
        if table == "limits":
            originals, tables[table] = tables[table], [*shared.elements(), *own, *renamed_copies(copies)]
            # A limit that several stages have comes with the same effects in each.
            effects = reduce(operator.or_, (Counter(part.effects) for part in parts.values())).elements()
            tables["effects"] = effects_after(study, effects, zip(originals, tables[table], strict=True))
    return study.replace(**tables)


def stage_alone(study: Study, stage: str) -> Study:
    scenarios = {row.id: attrs.evolve(row, stage=None) for row in study.scenarios if row.stage == stage}
    tables = {
        name: [row for row in getattr(study, name) if row.scenario in (None, *scenarios)] for name in TIMED
    }
    return study.replace(
        stages=[], scenarios=list(scenarios.values()), **tables | with_limits(study, tables["limits"])
    )
