"""Scenarios from a dated traffic history."""

from __future__ import annotations

import calendar
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mkarns.disk import AnyPath
from mkarns.errors import InputError, Problem, note, suggestion
from mkarns.fields.rules import Number, checked
from mkarns.files.importers.arguments import by_name, ids, listed
from mkarns.files.importers.dates import parse_dates
from mkarns.files.spreadsheets.workbooks import read_sheet
from mkarns.network.objects import Factor, Scenario
from mkarns.sheets.records import read_records
from mkarns.sheets.values import CellReader

RECENCY_STEP = 0.005
_LEAST_COVER = 0.5  # of a month's usual records


def import_history(
    path: AnyPath,
    *,
    date: str = "Date",
    value: str = "Barge Count",
    where: Mapping[str, str | Iterable[str]] | None = None,
    by: str | None = None,
    commodities: Mapping[str, str | Iterable[str]] | None = None,
    years: tuple[int, int] | None = None,
    growth: Mapping[str, tuple[float, float]] | None = None,
    day_first: bool | None = None,
) -> dict[str, list[Any]]:
    """The tables `scenarios` and `factors`: a scenario for each whole year, with a factor for each month.

    A factor is the month's traffic per date on record, over the mean of all months, so five weeks count no more
    than four. A year that lacks a month is left out, and so is a date with a blank; each gives an `InputWarning`.

    where: keep only the rows with these values, such as {"Direction": "Down"}.
    by, commodities: a column, and the commodities that follow each of its values. Without them, all follow the total.
    growth: further scenarios, as {name: (multiplier, probability)}, with the mean monthly pattern.
    """
    if (by is None) != (commodities is None):
        raise InputError(
            "by and commodities go together: a column, and the commodities for each of its values"
        )
    followers: dict[str, list[Any]] = {
        kind: ids("commodities", names) for kind, names in by_name("commodities", commodities).items()
    } or {"all": [None]}
    if len(named := [name for names in followers.values() for name in names]) > len(set(named)):
        raise InputError("commodities: each may follow only one value")
    wanted = {column: ids("where", values) for column, values in by_name("where", where).items()}
    source, rows = _read(
        Path(path), date, value, wanted | ({by: list(followers)} if by else {}), by, day_first
    )
    if years is not None:
        if len(ends := [checked("years", year, Number(whole=True)) for year in listed(years)]) != 2:
            raise InputError(f"years: {years!r} is not a first and a last year")
        rows = rows[rows["year"].between(*ends)]
    rates = _monthly_rates(source, rows, list(followers))
    whole_years = rates.index.unique("year")
    growth = {
        name: (
            checked(f"growth {name}", pair[0], Number()),
            checked(f"growth {name}", pair[1], Number(high=1)),
        )
        for name, pair in by_name("growth", growth).items()
    }
    chances = _recency_weights(whole_years.to_numpy(), 1 - sum(chance for _, chance in growth.values()))
    relative = rates / rates.mean()
    patterns = {str(year): relative[relative.index.get_level_values("year") == year] for year in whole_years}
    if clash := patterns.keys() & growth.keys():
        raise InputError(f"growth: {clash.pop()!r} is already the name of a year")
    patterns |= {
        name: relative.groupby("month").mean() * multiplier for name, (multiplier, _) in growth.items()
    }
    shares = [*chances, *(chance for _, chance in growth.values())]
    return {
        "scenarios": [Scenario(name, round(share, 12)) for name, share in zip(patterns, shares, strict=True)],
        "factors": [
            Factor(name, commodity, month, round(factor, 4), round(factor, 4))
            for name, pattern in patterns.items()
            for kind, names in followers.items()
            for commodity in names
            for month, factor in enumerate(pattern[kind], 1)
        ],
    }


def _read(
    path: Path, date: str, value: str, wanted: Mapping[str, list[str]], by: str | None, day_first: bool | None
) -> tuple[str, pd.DataFrame]:
    columns = [date, value, *wanted]
    records = read_records(read_sheet(path, columns, "history"), columns, ignore_others=True)
    source, kept, problems = records.sheet.source, records.rows, list(records.problems)
    problems += records.faults_in([date, *wanted])
    for column, values in wanted.items():
        present = {str(row[column]) for _, row in records.rows}
        missing = [one for one in values if one not in present]
        problems += [
            Problem(f"no row has {one!r}{suggestion(one, present)}", source, None, column) for one in missing
        ]
        kept = [(number, row) for number, row in kept if str(row[column]) in values]
    reader, amounts = CellReader(records, {value: Number()}), []
    for number, row in kept:
        read, faults = reader.read(number, row)
        try:
            amounts.append(Number().clean(read[value]) if read else np.nan)
        except ValueError as error:
            faults.append(Problem(str(error), source, number, value))
        problems += faults
    if problems:
        raise InputError(problems)
    dates = parse_dates(source, date, {number: row[date] for number, row in kept}, day_first)
    table = pd.DataFrame({"date": pd.to_datetime(list(dates.values())), "amount": amounts}, index=list(dates))
    kinds = [str(row[by]) if by else "all" for _, row in kept]
    return source, table.assign(kind=kinds, year=table["date"].dt.year, month=table["date"].dt.month)


def _monthly_rates(source: str, rows: pd.DataFrame, kinds: list[str]) -> pd.DataFrame:
    """Traffic per date, by year and month, with a column for each kind. Only whole years are kept."""
    if len(blank := rows.index[rows["amount"].isna()]):
        note(
            f"{source}: rows {', '.join(map(str, blank))} are blank, so their dates were left out of the means"
        )
    days = (
        rows.groupby(["year", "month", "kind", "date"])["amount"]
        .agg(lambda day: day.sum(skipna=False))
        .dropna()
    )
    months = days.groupby(["year", "month", "kind"])
    usual = months.size().groupby("kind").transform("median")
    rates = (
        months.mean()[months.size() >= _LEAST_COVER * usual].unstack("kind").reindex(columns=kinds).dropna()
    )
    whole = []
    for year in range(rows["year"].min(), rows["year"].max() + 1) if len(rows) else ():
        if lacking := [
            calendar.month_abbr[month] for month in range(1, 13) if (year, month) not in rates.index
        ]:
            note(
                f"{source}: {year} is a part year, and was left out; it has too few records in {', '.join(lacking)}"
            )
        else:
            whole.append(year)
    rates = rates[rates.index.get_level_values("year").isin(whole)]
    if not whole or not rates.mean().all():
        raise InputError([Problem("has no whole year with traffic, among the rows chosen", source)])
    return rates


def _recency_weights(years: Any, total: float) -> list[float]:
    """Each year is half a point likelier than the one before, unless that would leave the first with none."""
    if total <= 0:
        raise InputError("growth: its probabilities leave none for the years")
    offsets, mean, step = years - years.mean(), total / len(years), RECENCY_STEP
    if mean + step * offsets[0] <= 0:
        step = mean / (1 - offsets[0])
        note(f"with so many years, each is {100 * step:.2f} points likelier than the last, not half a point")
    return list(mean + step * offsets)
