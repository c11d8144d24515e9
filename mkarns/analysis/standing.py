"""Which inputs a sensitivity run moves. Only one that the assumptions clearly call published is left alone."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from mkarns.analysis.inputs import Input
from mkarns.errors import InputError, note, suggestion
from mkarns.fields.rules import Number, checked
from mkarns.model.sites import as_list
from mkarns.network import legacy
from mkarns.network.objects import STANDINGS
from mkarns.network.study import Study

Chosen = str | Iterable[str] | Mapping[str, float | None] | None


def chosen_inputs(study: Study, known: Mapping[str, Input], chosen: Chosen, change: float) -> pd.DataFrame:
    """Each input, its `standing` by a `part` of the assumptions, and its `change` or why it is `left_out`."""
    change = _share("change", change)
    named = None if chosen is None else _named(known, chosen, change)
    for name in sorted({name for row in study.assumptions for name in row.inputs or ()} - known.keys()):
        note(f"assumptions: the study has no input {name!r}{suggestion(name, known)}")
    rows = []
    for one in known.values():
        standing, part = standing_of(study, one)
        if named is None:
            size, reason = (None, "it is published") if standing == "published" else (change, "")
        else:
            size, reason = (named[one.name], "") if one.name in named else (None, "it was not asked for")
        rows.append((one.name, one.label, standing, part, size, reason))
    table = pd.DataFrame(rows, columns=["input", "label", "standing", "part", "change", "left_out"])
    if table["change"].isna().all():
        raise InputError(f"inputs: all are published, so name those to move, of {', '.join(known)}")
    return table.astype({"change": float})


def standing_of(study: Study, one: Input) -> tuple[str, str]:
    """The least sure standing among the parts that may be about an input, and that part.

    It is "published" only if a part names the input outright, and none casts doubt on it.
    """
    naming, about = [], []
    for row in study.assumptions:
        if legacy.names_input(row, one.name, one.label) if row.inputs is None else one.name in row.inputs:
            naming.append(row)
        elif row.inputs is None and legacy.hints_at_input(row, one.name, one.label):
            about.append(row)
    unsure = [row for row in naming + about if row.standing != "published"]
    if not naming and not unsure:
        guessed = (row for row in study.assumptions if row.inputs is None and row.standing != "published")
        unsure = [row for row in guessed if legacy.mentions_input(row, one.label)]
    if unsure:
        least_sure = max(unsure, key=lambda row: STANDINGS.index(row.standing))
        return least_sure.standing, least_sure.part
    if naming:
        return "published", naming[0].part
    return ("unclear", about[0].part) if about else ("not stated", "")


def _named(known: Mapping[str, Input], chosen: Any, change: float) -> dict[str, float]:
    pairs = chosen.items() if isinstance(chosen, Mapping) else ((name, None) for name in as_list(chosen))
    named = {}
    for name, size in pairs:
        if not isinstance(name, str) or name not in known:
            close = suggestion(name, known)
            hint = close if "did you mean" in close else ""
            raise InputError(f"inputs: the study has no {name!r} to move{hint} (it has {', '.join(known)})")
        named[name] = change if size is None else _share(f"inputs: {name}", size)
    if not named:
        raise InputError(f"inputs: name at least one of {', '.join(known)}")
    return named


def _share(what: str, size: Any) -> float:
    share: float = checked(what, size, Number(above_low=True))
    if share >= 1:
        raise InputError(f"{what}: {share:g} is 100% or more; give a fraction, such as 0.2 for 20%")
    return share
