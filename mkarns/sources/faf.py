"""The Freight Analysis Framework: tons between zones, and how they are forecast to grow."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mkarns.disk import refuse
from mkarns.errors import InputError, note
from mkarns.gazetteer.places import zone_names
from mkarns.sources.folder import FAF5, FLOW_COLUMNS, years_of
from mkarns.sources.tables import Table

COMMODITIES = (*range(1, 42), 43)
# Air, pipeline, unknown and "no domestic mode" are left out, since a barge is no rival to them.
MODES = {1: "truck", 2: "rail", 3: "water", 5: "mixed"}
_KEYS = dict(zip(FLOW_COLUMNS, ("origin", "destination", "mode", "sctg"), strict=True))
_FIRST_YEAR, _LAST_ESTIMATE = (
    2017,
    2025,
)  # FAF5's years in between are estimates of the past, not forecasts
_FAF6_ZONES = (191, 199, 395)
_MOST_THOUSANDS = 1e8  # in all: five times what the whole country moves
_MEAN_MILES = (2, 10_000)


def base_year(tables: Sequence[Table], asked: int | None) -> tuple[int, list[Table]]:
    """The year, and the files to read. With none `asked`, it is 2017, or else the latest past year that they have."""
    for table in tables:
        if years_of(table) == [2022]:
            _refuse_faf6(table)
    past = sorted(
        {year for table in tables for year in years_of(table) if _FIRST_YEAR <= year <= _LAST_ESTIMATE}
    )
    year = asked or (past[-1] if past and past[0] > _FIRST_YEAR else _FIRST_YEAR)
    if not asked and year != _FIRST_YEAR:
        note(
            f"the freight has no tons for {_FIRST_YEAR}, so the base year is {year}, the latest past year that it has"
        )
    if not any(year in years_of(table) for table in tables):
        return year, list(tables)
    exports = [table for table in tables if year not in years_of(table) and _is_export(table)]
    for table in exports:
        note(f"{table.name} has no tons for the base year, {year}, and was passed over")
    return year, [table for table in tables if table not in exports]


def _is_export(table: Table) -> bool:
    """Whether it is from FAF's tabulation tool."""
    return any(str(title).casefold().startswith("thousand tons") for title in table.header)


def _refuse_faf6(table: Table) -> None:
    """FAF6 has only 2022, and zones that FAF5 lacks."""
    for chunk in table.chunks(FLOW_COLUMNS[:2]):
        if chunk.apply(table.codes).isin(_FAF6_ZONES).any(axis=None):
            raise refuse(
                table.name, f"is FAF6, which has other zones and no forecasts. In its place, fetch {FAF5}"
            )


def read_flows(tables: Sequence[Table], year: int) -> pd.DataFrame:
    """Short `tons` by origin, destination, mode and sctg. Each forecast year that all files have is a column too."""
    for table in tables:
        if year not in (years := years_of(table)):
            has = f"has tons for {', '.join(map(str, years))}" if years else "has no column of tons by year"
            raise refuse(table.name, f"{has}, but the base year is {year}; it must be FAF5, with tons_{year}")
    later = set.intersection(*({other for other in years_of(table) if other > year} for table in tables))
    years = [year, *_decades({other for other in later if other > _LAST_ESTIMATE})]
    kept: dict[str, pd.DataFrame] = {}
    for table in tables:
        flows = _read(table, years)
        for name, other in kept.items():
            if flows.index.equals(other.index) and np.allclose(flows[year], other[year]):
                note(f"{table.name} holds the same flows as {name}, and was passed over")
                break
            if len(flows.index.intersection(other.index)):
                raise refuse(table.name, f"holds some of the same flows as {name}; keep one of the two")
        else:
            kept[table.name] = flows
    flows = pd.concat(kept.values()).groupby(list(_KEYS.values())).sum().mul(1000).reset_index()
    flows = flows[flows["mode"].isin(MODES) & (flows[year] > 0)].rename(columns={year: "tons"})
    _note_gaps(flows)
    codes = {int(code): code for code in zone_names()}
    ends = {end: flows[end].map(codes) for end in ("origin", "destination")}
    return flows.assign(**ends, mode=flows["mode"].map(MODES)).reset_index(drop=True)


def forecast_years(flows: pd.DataFrame) -> list[int]:
    return [int(column) for column in flows.columns if str(column).isdigit()]


def with_forecasts(flows: pd.DataFrame, tables: Sequence[Table], year: int) -> pd.DataFrame:
    """The flows with forecast years from zone totals: the geometric mean of the growth at their two ends.

    The totals may be of another release, so only the ratios between their years count. The first year's tons
    follow from the mean yearly growth after it.
    """
    totals: dict[str, dict[int, pd.Series[float]]] = {}
    for table in tables:
        end = "dmsorig" if table.has("dmsorig") else "dmsdest"
        for later in years_of(table):
            rows = pd.concat(table.chunks([end, "sctgcode", f"tons{later}"])).apply(table.numbers)
            totals.setdefault(_KEYS[end], {})[later] = rows.groupby([end, "sctgcode"])[f"tons{later}"].sum()
    years = (
        _decades(set.intersection(*map(set, totals.values())) - set(range(max(year, _LAST_ESTIMATE) + 1)))
        if totals
        else []
    )
    if len(years) < 2:
        return flows
    growth = np.ones((len(flows), len(years)))
    for end, by_year in totals.items():
        cells = pd.MultiIndex.from_arrays([flows[end].astype(float), flows["sctg"].astype(float)])
        tons = np.column_stack([by_year[later].reindex(cells) for later in years])
        known = (tons > 0).all(axis=1)
        growth[known] *= (tons[known] / tons[known, :1]) ** (1 / len(totals))
    growth *= growth[:, -1:] ** ((years[0] - year) / (years[-1] - years[0]))
    return flows.join(pd.DataFrame(growth, flows.index, years).mul(flows["tons"], axis=0))


def _decades(years: set[int]) -> list[int]:
    """At most three years, which are whole decades if the file has any beyond the next ten years."""
    decades = {year for year in years if year % 10 == 0}
    return sorted(decades if len(decades) > 1 else years)[-3:]


def _read(table: Table, years: list[int]) -> pd.DataFrame:
    """Thousands of tons, summed as the file is read, so that memory does not grow with its length."""
    tons, miles = [f"tons{year}" for year in years], f"tmiles{years[0]}"
    keys = [*FLOW_COLUMNS, *filter(table.has, ["tradetype"])]
    zones = [int(code) for code in zone_names()]
    allowed = {
        "dmsorig": (zones, "is not a FAF5 zone; the file may be of another version"),
        "dmsdest": (zones, "is not a FAF5 zone; the file may be of another version"),
        "dmsmode": (range(1, 9), "is not a FAF5 mode"),
        "sctg2": (COMMODITIES, "is not a two-digit SCTG commodity"),
    }
    summed, ton_miles, blanks = list[pd.DataFrame](), 0.0, 0
    for chunk in table.chunks([*keys, *tons, *filter(table.has, [miles])]):
        rows = pd.DataFrame(
            {name: (table.codes if name in keys else table.numbers)(cells) for name, cells in chunk.items()}
        )
        for name, (codes, cause) in allowed.items():
            table.require(rows[name], rows[name].isin(codes), cause)
        for name in tons:
            table.require(rows[name], ~(rows[name] < 0) & ~np.isinf(rows[name]), "is not a number of tons")
        blanks += int(rows[tons[0]].isna().sum())
        ton_miles += rows[miles].sum() if table.has(miles) else 0
        rows = rows.reindex(columns=[*FLOW_COLUMNS, "tradetype", *tons]).fillna(0)
        index = [*FLOW_COLUMNS, "tradetype"]
        rows = rows.astype(dict.fromkeys(index, int)).set_index(index)
        summed = [pd.concat([*summed, rows]).groupby(index).sum()]
    if not summed or summed[0].empty:
        raise refuse(table.name, "has no rows; its download may have broken off")
    if blanks:
        note(f"{table.name}: {blanks:,} rows have a blank for tons_{years[0]}, and count as 0")
    _require_thousands(table, summed[0][tons[0]].sum(), ton_miles)
    return summed[0].set_axis(years, axis=1).rename_axis([*_KEYS.values(), "trade"])


def _require_thousands(table: Table, total: float, ton_miles: float) -> None:
    unit = "is in the wrong unit: FAF5 gives thousands of tons"
    if total > _MOST_THOUSANDS:
        raise refuse(table.name, f"{unit}, and these would be {total / 1e6:,.0f} billion tons")
    if total and ton_miles and not _MEAN_MILES[0] < (miles := 1000 * ton_miles / total) < _MEAN_MILES[1]:
        raise refuse(
            table.name, f"{unit} and millions of ton-miles, so its mean haul would be {miles:,.2f} miles"
        )


def _note_gaps(flows: pd.DataFrame) -> None:
    """A file that is sorted by origin, and ends early, has zones that only receive."""
    if flows.empty:
        raise InputError("the freight file has no tons by truck, rail or water")
    origins, destinations = set(flows["origin"]), set(flows["destination"])
    if len(silent := {zone for zone in destinations if zone > max(origins)}) > 1:
        note(
            f"the last {len(silent)} zones take freight but send none; unless that is meant, the file is cut short"
        )
