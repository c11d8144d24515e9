"""Build a study of a real river."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from mkarns.disk import AnyPath, read_bytes, refuse, require_writable
from mkarns.fields.rules import Flag, Number, checked
from mkarns.files.importers.corps import Miles, mile_range
from mkarns.files.saving import holds_study, write_study
from mkarns.files.spreadsheets.delimited import csv_bytes
from mkarns.files.spreadsheets.workbooks import is_workbook
from mkarns.network.study import Study
from mkarns.sources.build import Build
from mkarns.sources.generator import MODES
from mkarns.sources.groups import DEFAULT_GROUPS, read_groups
from mkarns.sources.own import GROUPS, Own
from mkarns.sources.record import RECORD
from mkarns.sources.rows import EQUIPMENT


def build_river(
    waterways: str | Iterable[str],
    data: AnyPath,
    *,
    miles: Miles = None,
    reach: float = 50,
    most_ports: int | None = None,
    headroom: float = 0.1,
    year: int | None = None,
    groups: AnyPath | None = None,
    history: AnyPath | None = None,
    own: AnyPath | None = None,
    out: AnyPath | None = None,
    overwrite: bool = False,
    stages: bool = False,
    first_year: int | None = None,
    shift: float = 0.05,
) -> Study:
    """A study of some joined waterways, from the public files under the folder `data`, calibrated to the counts.

    miles: only the docks within this range of river miles.
    reach: counties within this many miles of a port are places of their own.
    most_ports: the docks are grouped into no more sites than this. By default that is 30, and any that a counted
        lock parts from them.
    headroom: existing capacity is the base year's water traffic in its peak month, and this share more.
    year: the base year, a column of the freight file. By default it is 2017, or else the latest past year there.
    groups: a table of sctg, group and equipment, in place of the usual one.
    history: barge counts by date. Without it, a file under `data` is used if it is of this river.
    own: a folder with some of a study's tables, whose rows replace the estimates.
    out: a folder to save the study in. With `overwrite` it is built again, and your edits there are kept.
    stages: plan over the years, with a stage around each forecast year. After the first, they branch: growth comes,
        or it does not.
    first_year: the first year of the stages, which it implies. By default the first forecast is in the middle of its
        stage: 2026, for forecasts of 2030 and 2040.
    shift: the share of the land freight that is free to go by water, in the futures where the forecast comes true.
    """
    reach, headroom = checked("reach", reach, Number(1, 500)), checked("headroom", headroom, Number(high=5))
    shift = checked("shift", shift, Number(high=1))
    if most_ports is not None:
        most_ports = checked("most_ports", most_ports, Number(1, 200, whole=True))
    year, first_year = (
        None if given is None else checked(name, given, Number(1900, 2200, whole=True))
        for name, given in (("year", year), ("first_year", first_year))
    )
    stages = checked("stages", stages, Flag()) or first_year is not None
    mile_range(miles)
    earlier = _earlier_build(out, overwrite)
    yours = Own(earlier, None if own is None else Path(own), [mode.id for mode in MODES], stages)
    table = Path(groups or (earlier / GROUPS if earlier and (earlier / GROUPS).exists() else DEFAULT_GROUPS))
    kinds = read_groups(table, [*EQUIPMENT, *(row.id for row in yours.rows("equipment"))])
    build = Build(Path(data), yours, year)
    build.place_ports(waterways, miles, most_ports, reach)
    build.add_freight(kinds, table.name)
    if yours.staged:
        build.add_stages(first_year)
    build.add_waterways(miles, None if history is None else Path(history))
    build.add_conditions()
    study = build.finish(headroom, shift)
    if out is not None:
        write_study(study, Path(out), overwrite, {RECORD: yours.record(), GROUPS: _as_csv(table, kinds)})
    return study


def _earlier_build(out: AnyPath | None, overwrite: bool) -> Path | None:
    """Refuse now what would be refused after the build."""
    if out is None:
        return None
    if is_workbook(Path(out)):
        raise refuse(
            out, "a river is built into a folder; `mkarns new FILE.xlsx --from FOLDER` then makes a workbook"
        )
    require_writable(Path(out))
    if not holds_study(Path(out)):
        return None
    if not overwrite:
        raise refuse(
            out, "already holds a study; choose another place, or overwrite it, which keeps your edits"
        )
    if not Path(out, RECORD).exists():
        raise refuse(
            out,
            "holds tables that no build wrote, so your edits cannot be told; build elsewhere, with these as your own",
        )
    return Path(out)


def _as_csv(path: Path, kinds: pd.DataFrame) -> bytes:
    rows = kinds.reset_index()
    return csv_bytes([rows.columns, *rows.itertuples(index=False)]) if is_workbook(path) else read_bytes(path)
