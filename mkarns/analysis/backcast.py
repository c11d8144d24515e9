"""Does the model give the river's real traffic, where it was not told it?"""

from __future__ import annotations

from functools import cached_property
from typing import Any

import pandas as pd
from attrs import field, frozen

import mkarns
from mkarns.analysis.base_year import Routes, Traffic, base_year
from mkarns.analysis.holdout import Holdout, hold_out
from mkarns.errors import InputError
from mkarns.gazetteer.places import zone_names
from mkarns.network.study import Study, StudyOrGraph, as_study
from mkarns.results.records import records
from mkarns.results.verdict import NO_COUNTS, Fit, Verdict

_ENDS = ["origin", "destination"]
_FIGURES = (
    *("observed_tons", "modelled_tons", "total_error", "pair_error", "fits", "verdict"),
    *("fit", "lock_error", "neighbour_error", "calibrated_error", "notes"),
)


@frozen(eq=False, repr=False, slots=False)
class Backcast:
    """The base year against the counts at `locks`, on which the verdict rests, and against the zone `pairs`."""

    _pairs: pd.DataFrame | None = field(alias="pairs")
    study: Study | None = None

    @property
    def locks(self) -> pd.DataFrame:
        """For every `lock`, by `river_mile`: a year's `modelled_tons`, and any `observed_tons`.

        Where there is a count, these are of the freight that it counts, and `all_tons` is of all. `predicted_tons` is
        from a calibration without this lock, and `neighbours_tons` is the mean of the counts on either side.
        """
        return self._holdout.locks.copy()

    @property
    def counts(self) -> pd.DataFrame:
        """The observed, modelled and predicted tons of each series of counts, at ports too."""
        return self._holdout.counts.copy()

    @property
    def notes(self) -> list[str]:
        """The counts that were passed over, not used or not met, each with its cause."""
        return list(self._holdout.notes)

    @property
    def lock_error(self) -> float | None:
        """With each lock left out in turn: the sum of their misses, in either direction, over the counted tons."""
        return self._holdout.error("predicted_tons")

    @property
    def neighbour_error(self) -> float | None:
        """The same error, for the mean of the neighbouring locks."""
        return self._holdout.error("neighbours_tons")

    @property
    def calibrated_error(self) -> float | None:
        """The same error, for the study as it stands. It tests nothing that the study was fitted to."""
        return self._holdout.error("modelled_tons")

    @property
    def fit(self) -> Fit:
        """In a word: "fair", "poor" or "untested"."""
        return self._verdict.fit

    @property
    def fits(self) -> bool:
        """Whether the fit is fair."""
        return self.fit == "fair"

    @property
    def verdict(self) -> str:
        """The fit and its reasons, in sentences."""
        return self._verdict.text

    @cached_property
    def pairs(self) -> pd.DataFrame:
        """The observed and modelled water tons of each zone pair that has either, the largest first."""
        return _zone_pairs(self._year) if self._pairs is None else self._pairs

    @property
    def observed_tons(self) -> float:
        return float(self.pairs["observed_tons"].sum())

    @property
    def modelled_tons(self) -> float:
        return float(self.pairs["modelled_tons"].sum())

    @property
    def total_error(self) -> float | None:
        """Modelled over observed tons of the zone pairs, less 1."""
        return self.modelled_tons / self.observed_tons - 1 if self.observed_tons else None

    @property
    def pair_error(self) -> float | None:
        """The sum of each pair's miss, in either direction, over the observed tons. Predicting no traffic scores 1."""
        missed = float((self.pairs["modelled_tons"] - self.pairs["observed_tons"]).abs().sum())
        return missed / self.observed_tons if self.observed_tons else None

    def summary(self) -> dict[str, Any]:
        tables = {name: records(getattr(self, name)) for name in ("pairs", "locks", "counts")}
        return {name: getattr(self, name) for name in _FIGURES} | tables

    def plot(self) -> Any:
        """The tons along the river, as a Plotly figure. A study with no counts gets its largest zone pairs."""
        return mkarns.figure(self, "backcast")

    def __repr__(self) -> str:
        return self.verdict

    @cached_property
    def _year(self) -> Study:
        assert self.study is not None
        return base_year(self.study)

    @cached_property
    def _holdout(self) -> Holdout:
        return hold_out(self._year) if self.study else Holdout.of_nothing()

    @property
    def _verdict(self) -> Verdict:
        return self._holdout.verdict if self.study and self.study.counts else NO_COUNTS


def can_backcast(study: Study) -> bool:
    return bool(study.counts) or (bool(study.shipments) and any(row.water_tons for row in study.observed))


def backcast(study: StudyOrGraph) -> Backcast:
    """Hold the base year, with its capacities and nothing bought, against the tons counted at the locks.

    Each lock is left out in turn, the freight is calibrated without it, and its tons are predicted. The base year is
    the freight without its factors, whether or not it is in any stage.
    """
    if not can_backcast(study := as_study(study)):
        raise InputError(
            "a backcast needs counts, or shipments and an observed table with some water tons; "
            "mkarns river builds such a study"
        )
    zones = {_code(county.zone or county.id) for county in study.counties}
    named = {_code(zone) for row in study.observed for zone in (row.origin_zone, row.destination_zone)}
    if unknown := named - zones:
        raise InputError(
            f"observed: no county is in the zone {min(unknown)!r}; give each its zone, or drop those rows"
        )
    found = Backcast(None, study)
    # Compute the lazy tables now, so that an error is raised here, and not when a figure is first read.
    _ = found._holdout if study.counts else found.pairs
    return found


def _zone_pairs(year: Study) -> pd.DataFrame:
    """Here no port or lock has a limit, so each shipment takes its cheapest route."""
    zones = {county.id: _code(county.zone or county.id) for county in year.counties}
    routes = Routes(year, everywhere=True)
    afloat = zip(routes.lanes, Traffic(year, routes).by_lane.sum(axis=1), strict=True)
    rows = [
        (_code(row.origin_zone), _code(row.destination_zone), row.water_tons, 0.0) for row in year.observed
    ]
    rows += [(zones[lane[0]], zones[lane[1]], 0.0, tons) for lane, tons in afloat]
    pairs = (
        pd.DataFrame(rows, columns=[*_ENDS, "observed_tons", "modelled_tons"])
        .groupby(_ENDS)
        .sum()
        .astype(float)
    )
    largest = pairs.max(axis=1)
    pairs = pairs.loc[largest[largest > 0].sort_values(ascending=False, kind="stable").index].reset_index()
    names = {county.id: county.name or county.id for county in year.counties} | zone_names()
    return pairs.assign(
        **{f"{end}_name": pairs[end].map(lambda zone: names.get(zone, zone)) for end in _ENDS}
    )


def _code(zone: str) -> str:
    """A spreadsheet turns the zone 050 into 50, or 50.0."""
    digits = zone.removesuffix(".0")
    return digits.zfill(3) if digits.isdigit() else zone
