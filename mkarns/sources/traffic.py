"""The tons that were counted at locks: the Corps's by year, and USDA's by week. Locks go by the Corps's codes."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from statistics import fmean
from typing import Any, NamedTuple

import pandas as pd

from mkarns.analysis.counts import latest_years
from mkarns.disk import refuse
from mkarns.errors import InputError, Problem
from mkarns.fields.rules import Key, Number, Rule, Text
from mkarns.fields.units import YEARS_TONS
from mkarns.files.importers.corps import slug
from mkarns.files.importers.dates import parse_dates
from mkarns.files.spreadsheets.typed import typed_sheet
from mkarns.gazetteer.places import stored
from mkarns.sheets.sheets import plain
from mkarns.sources.folder import WEEK
from mkarns.sources.tables import Table

Code = tuple[str, str]
"""A river and a lock, such as IL and 08."""

RECENT_YEARS = 10
_RULES: dict[str, Rule] = {
    "river": Key(),
    "lock": Key(),
    "name": Text(),
    "year": Number(1900, 2200, whole=True),
    "tons": Number(),
}
_MOST_TONS = 200e6  # twice what the busiest lock has ever passed of all freight
_FEWEST_WEEKS = 50
# USDA still reports the Ohio as Lock 52, which Olmsted replaced in 2018.
_ONE_HEADER = {"totallock27": ("MI", "27"), "totallock52": ("OH", "79"), "totallock1": ("MK", "01")}
_TWO_HEADERS = {"illinoisriverlagrangelock": ("IL", "08")} | {
    f"mississippiriverlock{number}": ("MI", number) for number in ("15", "25", "26")
}


class Counted(NamedTuple):
    """One lock's yearly mean over its latest whole years. The `kind` is "farm", both ways, or "grain", downbound.

    `months` has the thousands of tons in each month of the recent whole years. `notes` says what was passed over.
    With no whole year, `year` is 0.
    """

    river: str
    lock: str
    kind: str
    first_year: int
    year: int
    tons: int
    months: dict[str, list[int]]
    name: str = ""
    notes: Sequence[str] = ()


def lock_code(river: object, lock: object) -> Code:
    """A spreadsheet turns the lock 08 into 8, or 8.0."""
    river, lock = (
        unicodedata.normalize("NFKC", str(part)).strip().removesuffix(".0") for part in (river, lock)
    )
    return slug(river).upper(), slug(lock).upper().zfill(2)


def counted_locks(counts: Sequence[Table], weeks: Sequence[Table]) -> list[Counted]:
    """Those of the files. The bundled ones stand in for each river and kind of count that the files lack."""
    read = [*read_years(counts), *read_weeks(weeks)]
    given = {(row.river, row.kind) for row in read}
    return read + [
        row
        for row in (Counted(*row) for row in stored("traffic")["locks"])
        if (row.river, row.kind) not in given
    ]


def read_years(tables: Sequence[Table]) -> Iterator[Counted]:
    """From tables of river, lock, year and tons. A row may be in several of them, if they agree."""
    tons: dict[Code, dict[int, float]] = defaultdict(dict)
    names, sources, problems = dict[Code, str](), dict[Any, str](), []
    for table in tables:
        rows = typed_sheet(table.whole(), _RULES, optional=["name"], units={"tons": YEARS_TONS})
        if rows.empty:
            raise refuse(table.name, "has no rows; its download may have broken off")
        for number, river, lock, name, year, amount in rows.itertuples():
            code = lock_code(river, lock)
            where = sources.setdefault((code, year), f"{table.name}, row {number}")
            if amount > _MOST_TONS:
                cause = f"{amount:,.0f} is more than any lock passes; it must be in short tons"
                problems.append(Problem(cause, table.name, number, "tons"))
            elif abs((earlier := tons[code].setdefault(year, amount)) - amount) >= 1:
                cause = (
                    f"the counts contradict each other: {' '.join(code)} has {amount:,.0f} tons in {year}, "
                    f"but {earlier:,.0f} in {where}"
                )
                problems.append(Problem(cause, table.name, number, "tons"))
            names[code] = name if isinstance(name, str) else names.get(code, "")
    if problems:
        raise InputError(problems)
    for code, years in tons.items():
        yield _mean(code, "farm", years, {})._replace(name=names[code])


def read_weeks(tables: Sequence[Table]) -> Iterator[Counted]:
    """From the sheets of USDA's table 10. Where files overlap, the one that reaches latest has the revised figures."""
    series: dict[Code, list[pd.Series[float]]] = defaultdict(list)
    for table in tables:
        for code, weeks in _weeks(table):
            series[code] += [weeks] if len(weeks) else []
    for code, parts in ((code, parts) for code, parts in series.items() if parts):
        tons = pd.concat(sorted(parts, key=lambda part: part.index.max())).groupby(level=0).last()
        years = tons.groupby((ends := pd.DatetimeIndex(tons.index)).year)
        whole: dict[Any, float] = years.sum()[years.count() >= _FEWEST_WEEKS].to_dict()
        partial = {
            year: f"it has {count} weeks" for year, count in years.count().items() if year not in whole
        }
        # A week's tons are spread over its seven days, so that no month has five weeks and the next four.
        days = pd.concat([tons.set_axis(ends - pd.Timedelta(days=back)) / 7 for back in range(7)])
        index = pd.DatetimeIndex(days.index)
        by_month = days.groupby([index.year, index.month]).sum()
        months = {
            str(year): [round(by_month.get((year, month), 0) / 1000) for month in range(1, 13)]
            for year in sorted(whole)[-RECENT_YEARS:]
        }
        yield _mean(code, "grain", whole, partial)._replace(months=months)


def _weeks(table: Table) -> Iterator[tuple[Code, "pd.Series[float]"]]:
    """Each lock's total. Rows with no date hold averages, and a dash is a week with no data."""
    above = [plain(cell) for cell in table.top.rows[table.start - 1][1]] if table.start else []
    totals = next((place for place, title in enumerate(above) if re.match("totalgrainvolume", title)), None)
    places = {_ONE_HEADER[name]: place for place, name in enumerate(table.columns) if name in _ONE_HEADER}
    if totals is not None:
        if above[totals] != "totalgrainvolumestons":
            raise refuse(table.name, "its total grain volumes must be in tons")
        places |= {
            _TWO_HEADERS[name]: at
            for at, name in enumerate(table.columns)
            if name in _TWO_HEADERS and at >= totals
        }
    if not places:
        return
    titles = {code: str(table.header[place]) for code, place in places.items()}
    rows = pd.concat(table.chunks_at([table.columns.index(WEEK), *places.values()], [WEEK, *titles.values()]))
    rows = rows[rows[WEEK].map(lambda cell: bool(re.match(r"\s*\d", str(cell))))]
    dates = parse_dates(table.name, "Week ending", dict(zip(rows.index, rows[WEEK], strict=True)))
    for code, title in titles.items():
        tons = table.numbers(rows[title].mask(rows[title].astype(str).str.strip() == "-"))
        table.require(tons, ~(tons < 0), "is not a number of tons")
        yield code, tons.set_axis(pd.DatetimeIndex([dates[row] for row in rows.index])).dropna()


def _mean(code: Code, kind: str, tons: dict[Any, float], partial: dict[Any, str]) -> Counted:
    whole, passed = latest_years(tons)
    notes = [
        f"{year} is a part year, and was passed over: {why}"
        for year, why in (partial | passed).items()
        if year > min(whole, default=0)
    ]
    if not whole:
        return Counted(*code, kind, 0, 0, 0, {}, notes=notes)
    mean = round(fmean(tons[year] for year in whole))
    return Counted(*code, kind, int(whole[0]), int(whole[-1]), mean, {}, notes=notes)
