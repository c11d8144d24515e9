"""Find the public files under a folder, by their contents."""

import filecmp
import re
from collections.abc import Iterator
from pathlib import Path

from attrs import Factory, define

from mkarns.disk import require_folder
from mkarns.errors import InputError, Problem, note
from mkarns.sources.tables import Table, glance

FLOW_COLUMNS = ("dmsorig", "dmsdest", "dmsmode", "sctg2")
DOCK_COLUMNS = ("navunitname", "facilitytype", "latitude", "longitude", "mile", "wtwyname")
CLOSING = "serviceterminationdate"
WEEK, RATE_COLUMNS = "weekending", ("date", "riversystemlocation", "priceperton")
_KINDS = {
    "freight": FLOW_COLUMNS,
    "docks": DOCK_COLUMNS,
    "traffic": ("date", "bargecount"),
    "locks": ("river", "rivermi"),
    "rates": RATE_COLUMNS,
    "districts": ("portname", "rank", "total"),
}
_JSON_KINDS = {"locks": rb'\{.*"RIVERMI"', "stoppages": rb'\[.*"beginStopDate"'}
_COUNT_COLUMNS = ("river", "lock", "year")
_KNOWN = (
    *(name for names in _KINDS.values() for name in names),
    *_COUNT_COLUMNS,
    WEEK,
    "sctgcode",
    "dmsorigst",
)
_CORPS = "the US Army Corps of Engineers, and are in the National Transportation Atlas at geodata.bts.gov"
FAF5 = (
    "the Freight Analysis Framework 5 (FAF5) regional database, with the columns dms_orig, dms_dest, dms_mode, sctg2 "
    "and tons_2017. The Bureau of Transportation Statistics publishes it at bts.gov/faf"
)
_NEEDED = {
    "freight": FAF5,
    "docks": f"the docks, with the columns NAV_UNIT_NAME, WTWY_NAME and MILE. They are from {_CORPS}",
    "locks": f"the locks as GeoJSON or a table, with RIVER, RIVERMI and STATUS. They are from {_CORPS}",
}


@define
class Found:
    """`forecasts` are zone totals for later years, and `traffic` is barge counts by date.

    `counts` is the Corps's yearly tons at locks, `weeks` and `rates` are sheets of USDA's workbooks, and `districts` is
    the tons of the principal ports. `stoppages` are the Corps's lists of them.
    """

    freight: list[Table] = Factory(list)
    forecasts: list[Table] = Factory(list)
    docks: list[Table] = Factory(list)
    traffic: list[Table] = Factory(list)
    locks: list[Path] = Factory(list)
    counts: list[Table] = Factory(list)
    weeks: list[Table] = Factory(list)
    rates: list[Table] = Factory(list)
    districts: list[Table] = Factory(list)
    stoppages: list[Path] = Factory(list)


def find_files(folder: Path) -> Found:
    """Raises if a needed file is missing. A damaged workbook or archive raises too: it may hold some of the freight."""
    require_folder(folder)
    found, problems, near, tabular_locks = Found(), list[Problem](), dict[str, str](), list[Path]()
    for path in _files(folder):
        try:
            tables = glance(path, _KNOWN)
        except InputError as error:
            problems += error.problems
            continue
        if kind := _json_kind(path):
            getattr(found, kind).append(path)
            continue
        for table in tables:
            if (kind := _kind(table)) == "locks":
                tabular_locks += [path] if table.member is None and path not in tabular_locks else []
            elif kind:
                getattr(found, kind).append(table)
            else:
                near |= _near_miss(table)
    found.locks = found.locks or tabular_locks
    if dated := [table for table in found.docks if table.has(CLOSING)]:
        for table in (table for table in found.docks if not table.has(CLOSING)):
            note(
                f"{table.name} was passed over for {dated[0].name}, which says when docks closed; keep one of them"
            )
        found.docks = dated
    for kind, what in _NEEDED.items():
        if not getattr(found, kind):
            problems.append(Problem(f"has no {kind} file. It needs {what}.{near.get(kind, '')}", str(folder)))
    for kind, paths in (("docks", [table.path for table in found.docks]), ("locks", found.locks)):
        if len(paths) > 1:
            names = " and ".join(str(path.relative_to(folder)) for path in paths)
            problems.append(Problem(f"has different {kind} files, {names}; keep one", str(folder)))
    if problems:
        raise InputError(problems)
    return found


def _files(folder: Path) -> Iterator[Path]:
    """Each file once, however many copies it has. Hidden files and Excel's lock files are passed over."""
    by_size: dict[int, list[Path]] = {}
    for path in sorted(folder.rglob("*")):
        hidden = any(part.startswith((".", "~$", "__MACOSX")) for part in path.relative_to(folder).parts)
        if path.is_file() and not hidden:
            others = by_size.setdefault(path.stat().st_size, [])
            if not any(filecmp.cmp(path, other, shallow=False) for other in others):
                others.append(path)
                yield path


def _json_kind(path: Path) -> str | None:
    with path.open("rb") as file:
        start = file.read(1 << 16).lstrip(b"\xef\xbb\xbf \t\r\n")
    return next((kind for kind, pattern in _JSON_KINDS.items() if re.match(pattern, start, re.DOTALL)), None)


def _kind(table: Table) -> str | None:
    ends = [end for end in ("dmsorig", "dmsdest") if table.has(end)]
    if len(ends) == 1 and table.has("sctgcode") and years_of(table):
        return "forecasts"
    if table.has(WEEK):
        return "weeks"
    # A column of tons in another unit must be found, so that it can be refused.
    if table.has(*_COUNT_COLUMNS) and any(
        re.search("ton|bushel|pound|^[km]t$", name) for name in table.columns
    ):
        return "counts"
    return next((kind for kind, columns in _KINDS.items() if table.has(*columns)), None)


def _near_miss(table: Table) -> dict[str, str]:
    if table.has("dmsorigst"):
        return {"freight": f" {table.name} is the database by state, which is too coarse."}
    for kind, columns in (("freight", FLOW_COLUMNS), ("docks", DOCK_COLUMNS)):
        if 0 < len(lacking := [name for name in columns if not table.has(name)]) <= len(columns) // 3:
            return {kind: f" {table.name} is like it, but lacks a column: {', '.join(lacking)}."}
    return {}


def years_of(table: Table) -> list[int]:
    """The years for which a table has tons."""
    return sorted(int(name[4:]) for name in table.columns if re.fullmatch(r"tons\d{4}", name))
