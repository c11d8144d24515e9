"""Hold a base year against its counts: leave each place out in turn, calibrate without it, and predict it."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from mkarns.analysis.base_year import Routes, Traffic
from mkarns.analysis.calibration import NEGLIGIBLE_TONS, Calibration
from mkarns.analysis.counts import Counter, Target, targets_of
from mkarns.network.labels import place_labels
from mkarns.network.study import Study
from mkarns.results.verdict import NO_COUNTS, Verdict, untested

MOST_ERROR = 0.2
FEWEST_LOCKS = 3
_LEAST_COVERED = 0.5
_NOTABLE_MISS = 0.05  # of a count
_ODD_RATIOS = (1 / 200, 15)  # of a count to its estimate
_TONS = ["modelled_tons", "observed_tons", "predicted_tons"]


class Holdout(NamedTuple):
    """`Backcast` describes the tables. `covered` is the share of the counted locks' tons that is of counted kinds."""

    locks: pd.DataFrame
    counts: pd.DataFrame
    notes: list[str]
    covered: float
    is_calibrated: bool

    @classmethod
    def of_nothing(cls) -> "Holdout":
        locks = pd.DataFrame(columns=["lock", "river_mile", *_TONS, "neighbours_tons", "all_tons"])
        return cls(locks, pd.DataFrame(), [], 1.0, False)

    def error(self, column: str) -> float | None:
        """The sum of each counted lock's miss, in either direction, over the counted tons."""
        counted = self.locks.dropna(subset="observed_tons")
        if not counted["observed_tons"].any() or counted[column].isna().any():
            return None
        return float(
            (counted[column] - counted["observed_tons"]).abs().sum() / counted["observed_tons"].sum()
        )

    @property
    def verdict(self) -> Verdict:
        fit, text = self._on_locks()
        count = len(self.notes)
        return Verdict(
            fit, text + f" mkarns backcast has {count} note{'s' * (count > 1)} on its counts." * bool(count)
        )

    def _on_locks(self) -> Verdict:
        counted, left_out = int(self.locks["observed_tons"].count()), self.error("predicted_tons")
        fitted, neighbours = self.error("modelled_tons"), self.error("neighbours_tons")
        if not counted:
            return NO_COUNTS
        if counted < FEWEST_LOCKS or left_out is None or fitted is None:
            locks = f"{counted} lock{'s' * (counted > 1)}"
            return untested(f"The study has counts at {locks}, and a test needs tons at {FEWEST_LOCKS}")
        figures = f"{counted} of {len(self.locks)} locks are counted, and the model misses their tons by {fitted:.0%}."
        if self.is_calibrated:
            figures = (
                f"{counted} of {len(self.locks)} locks are counted. Each left out in turn, they are predicted with an "
                f"error of {left_out:.2f}, against {neighbours:.2f} for the mean of the neighbouring locks. Calibrated "
                f"to them all, the error is {fitted:.2f}."
            )
        test = f"the test of an error under {MOST_ERROR:.2f}"
        if max(left_out, fitted) >= MOST_ERROR:
            return Verdict(
                "poor",
                f"Poor fit. {figures} That fails {test}, so do not rely on this study's plans or savings.",
            )
        if self.covered < _LEAST_COVERED:
            return untested(
                f"The study's counts are of commodities that make only {self.covered:.0%} of its tons at those locks"
            )
        return Verdict("fair", f"Fair fit. {figures} That passes {test}.")


@lru_cache(maxsize=2)  # each result of a sweep over budgets has the same base year
def hold_out(year: Study) -> Holdout:
    targets, notes = targets_of(year.counts, place_labels(year))
    traffic, counter = Traffic(year, Routes(year)), Counter(year)
    calibration = Calibration(traffic, targets, counter)
    counts = pd.DataFrame(targets, columns=list(Target._fields)).rename(columns={"tons": "observed_tons"})
    counts = counts.assign(modelled_tons=calibration.modelled, predicted_tons=np.nan).astype(
        {"observed_tons": float}
    )
    for place in set(counts["place"]):
        own = (counts["place"] == place).to_numpy()
        counts.loc[own, "predicted_tons"] = calibration.tons(calibration.fit([place]))[own]
    is_calibrated = bool(calibration.prior.any())
    notes += misses(calibration, calibration.fit().refused if is_calibrated else {})

    def at_locks(names: list[str], commodity: str | None = None) -> "pd.Series[float]":
        return pd.Series(
            counter.tons([Target(name, commodity, None, 0, 0, 0, 1) for name in names], traffic.modelled)
        )

    ordered = sorted(year.locks, key=lambda lock: (lock.river_mile, lock.id))
    locks = pd.DataFrame(
        {"lock": [lock.id for lock in ordered], "river_mile": [lock.river_mile for lock in ordered]}
    )
    widest = counts[[not _is_within_another(target, targets) for target in targets]] if targets else counts
    locks = locks.astype({"lock": object}).join(widest.groupby("place")[_TONS].sum().astype(float), on="lock")
    locks["all_tons"] = at_locks(list(locks["lock"]))
    locks["modelled_tons"] = locks["modelled_tons"].fillna(locks["all_tons"])
    observed = locks["observed_tons"].dropna()
    locks.insert(
        5, "neighbours_tons", pd.concat([observed.shift(1), observed.shift(-1)], axis=1).mean(axis=1)
    )
    counted = list(locks["lock"][observed.index])
    kinds = {target.commodity for target in targets if target.place in counted}
    whole = at_locks(counted).sum()
    covered = (
        1.0 if None in kinds or not whole else sum(at_locks(counted, kind).sum() for kind in kinds) / whole
    )
    return Holdout(locks, counts, notes, covered, is_calibrated)


def misses(calibration: Calibration, refused: dict[Target, str]) -> list[str]:
    """A sentence for each count that was not used, that the model does not give, or that may be in another unit."""
    said, figures = [], zip(calibration.targets, calibration.modelled, calibration.estimated, strict=True)
    for target, modelled, estimate in figures:
        count = target.words(calibration.names)
        if target in refused:
            said.append(
                f"The count of {count} was not used: {refused[target]}. The model gives {modelled:,.0f}."
            )
        elif abs(modelled - target.tons) > max(_NOTABLE_MISS * target.tons, NEGLIGIBLE_TONS):
            said.append(
                f"The count of {count} is not met: the model gives {modelled:,.0f}. Either the study was not built "
                "with this count and these inputs, a capacity is in the way, or no freight makes up the difference "
                "between it and the next count."
            )
        elif target.tons and not _ODD_RATIOS[0] * estimate < target.tons < _ODD_RATIOS[1] * estimate:
            said.append(
                f"The count of {count} was used, but the estimate was {estimate:,.0f}. Check that it is in short "
                "tons, and not in thousands or in bushels."
            )
    return said


def _is_within_another(target: Target, targets: list[Target]) -> bool:
    return any(
        other is not target
        and other.place == target.place
        and other.commodity in (None, target.commodity)
        and other.towards in (None, target.towards)
        for other in targets
    )
