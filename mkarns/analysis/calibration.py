"""Scale freight until it gives the counts, and change it as little as that takes.

Each lane's tons are multiplied by exp of the sum of a multiplier for each count that takes it in. That is the scaling
with the least relative entropy against the estimate. A small ridge on the multipliers keeps them finite where counts
disagree. Damped Newton steps find them.

The river's lanes that no count takes in are scaled as their commodity is at the counted locks, taken together: what
made the estimate too high or too low there is likely to hold for them too.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from mkarns.analysis.base_year import Traffic, lane_of
from mkarns.analysis.counts import Counter, Target
from mkarns.model.arrays import Floats, Mask
from mkarns.network.labels import place_labels
from mkarns.network.tonnage import Lane

# Freight that must grow by more than this is taken not to exist, unless it stays a small share of all that is by water.
# The estimate for one port is far rougher than that for a lock, so its count may take as much as there is.
MOST_SCALE, _SMALL_AT_LOCK = 50, 0.05
_RIDGE = 1e-3
_MOST_MISS, _MOST_INVENTED = 0.2, 0.25  # shares of a count
NEGLIGIBLE_TONS = 1_000  # less than one barge
_OTHER_UNIT = 200  # counts that are all this many times too small are taken to be in thousands
_MOST_STEPS = 200


class Fit(NamedTuple):
    """`scales` multiplies each lane's uncalibrated tons. `refused` has the cause for each count that was not used."""

    scales: Floats
    refused: dict[Target, str]


class Calibration:
    """The counts of a base year, and its lanes by water. Only shipments with `uncalibrated_tons` are scaled."""

    def __init__(self, traffic: Traffic, targets: Sequence[Target], counter: Counter) -> None:
        year, lanes = traffic.year, traffic.routes.lanes
        before, now = defaultdict[Lane, float](float), defaultdict[Lane, float](float)
        for row in year.shipments:
            if row.uncalibrated_tons is not None:
                periods = year.periods if row.period is None else 1
                before[lane_of(row)] += row.uncalibrated_tons * periods
                now[lane_of(row)] += row.tons * periods
        self.targets, self.prior = list(targets), np.array([before[lane] for lane in lanes], dtype=float)
        self.names = place_labels(year)
        self._shares = np.array([target.share for target in targets])
        self._counted = np.array([target.tons for target in targets]) / self._shares
        self._matrix = counter.matrix(targets, traffic.routes.legs)
        self._at_lock = np.isin([target.place for target in targets], [lock.id for lock in year.locks])
        self._on_river = counter.on_river(traffic.routes.legs)
        self._commodities = traffic.routes.legs["commodity"].to_numpy()
        self.modelled = counter.tons(targets, traffic.modelled)
        # What the scaling does not reach: other freight, and the tons that a full port or lock turns away.
        self._fixed = self.modelled / self._shares - self._matrix @ np.array(
            [now[lane] for lane in lanes], dtype=float
        )

    @property
    def estimated(self) -> Floats:
        """What each counter would count with no scaling."""
        return self.tons(Fit(np.ones(len(self.prior)), {}))

    def tons(self, fit: Fit) -> Floats:
        """What each counter would count."""
        return np.asarray(
            np.maximum(self._matrix @ (self.prior * fit.scales) + self._fixed, 0) * self._shares
        )

    def fit(self, without: Collection[str] = ()) -> Fit:
        """To all the counts that some freight can explain, but for those at the places `without`."""
        used = np.array([target.place not in without for target in self.targets], dtype=bool)
        estimate = self._matrix @ self.prior
        if 0 < _OTHER_UNIT * self._counted[used].sum() < estimate[used].sum():
            cause = (
                "the counts are hundreds of times below the estimate, as if they were in thousands of tons"
            )
            return Fit(np.ones(len(self.prior)), {self.targets[n]: cause for n in np.flatnonzero(used)})
        dropped: dict[int, Mask] = {}  # each dropped count, with those that could not be met when it went
        while (implausible := used & self._is_implausible(scales := self._scales(used))).any():
            numbers = np.flatnonzero(implausible).tolist()
            worst = min(numbers, key=lambda n: self._distance(used & (np.arange(len(used)) != n)))
            used[worst], dropped[worst] = False, implausible
        refused = {self.targets[n]: self._cause(n, estimate[n], dropped[n], used) for n in dropped}
        return Fit(self._extended(scales, used), refused)

    def _scales(self, used: Mask) -> Floats:
        matrix = self._matrix[used & (self._matrix @ self.prior > 0)]
        wanted = np.maximum(self._counted - self._fixed, 0)[used & (self._matrix @ self.prior > 0)]
        if not len(wanted):
            return np.ones(len(self.prior))
        # Lanes that the same counts take in are scaled alike.
        patterns, pattern = np.unique(matrix, axis=1, return_inverse=True)
        multipliers = _multipliers(patterns, np.bincount(pattern.ravel(), self.prior).astype(float), wanted)
        return np.asarray(np.exp(multipliers @ matrix))

    def _extended(self, scales: Floats, used: Mask) -> Floats:
        """Lanes on the river that no count covers take the mean scale of their commodity at the counted locks."""
        at_locks, rest = self._matrix[used & self._at_lock].any(axis=0), ~self._matrix[used].any(axis=0)
        for commodity in set(self._commodities):
            own = self._commodities == commodity
            if (prior := self.prior * (own & at_locks)).any():
                scales = np.where(own & rest & self._on_river, prior @ scales / prior.sum(), scales)
        return scales

    def _is_implausible(self, scales: Floats) -> Mask:
        tons = self.prior * scales
        missed = np.abs(self._matrix @ tons + self._fixed - self._counted)
        invented = self._matrix @ (tons * (scales > MOST_SCALE))
        most = np.maximum(np.outer([_MOST_MISS, _MOST_INVENTED], self._counted), NEGLIGIBLE_TONS)
        small = np.where(self._at_lock, _SMALL_AT_LOCK, 1) * self.prior.sum()
        return np.asarray((missed > most[0]) | (invented > np.maximum(most[1], small)))

    def _distance(self, used: Mask) -> tuple[int, float]:
        """How many of these counts are implausible when fitted together, and the relative entropy of that fit."""
        scales = np.maximum(self._scales(used), 1e-300)
        entropy = self.prior @ (scales * np.log(scales) - scales + 1)
        return int((used & self._is_implausible(scales)).sum()), float(entropy)

    def _cause(self, number: int, estimate: float, implausible: Mask, used: Mask) -> str:
        counted, fixed = self._counted[number], self._fixed[number]
        if not estimate:
            return f"no freight that can be scaled goes by water there, and the rest is {fixed:,.0f} tons"
        if fixed > counted:
            return (
                f"freight that is not scaled, such as your own shipments, is already {fixed:,.0f} tons there"
            )
        if counted - fixed > MOST_SCALE * estimate:
            return f"it is over {MOST_SCALE} times the estimate of {estimate:,.0f}; check its unit, which must be tons"
        overlaps = (
            (self._matrix * self._matrix[number])
            @ self.prior
            / np.maximum(self._matrix @ self.prior, estimate)
        )
        rivals = list(np.flatnonzero(implausible & used)) or list(np.flatnonzero(used))
        if not rivals:
            return "the freight there cannot be scaled to it"
        rival = self.targets[max(rivals, key=lambda n: overlaps[n])]
        cause = "too little freight starts or ends between them, or one is not in tons"
        return f"it contradicts the {rival.words(self.names)}: {cause}"


def _multipliers(patterns: Floats, prior: Floats, wanted: Floats) -> Floats:
    """The counts' Lagrange multipliers in the scaling of least relative entropy, from its regularised dual."""
    ridge = _RIDGE * np.maximum(wanted, _RIDGE * (patterns @ prior))

    def dual(point: Floats) -> float:
        with np.errstate(over="ignore", invalid="ignore"):
            return float(prior @ np.exp(point @ patterns) - point @ wanted + ridge @ point**2 / 2)

    point = np.zeros(len(wanted))
    for _ in range(_MOST_STEPS):
        tons = prior * np.exp(point @ patterns)
        gradient = patterns @ tons - wanted + ridge * point
        step = np.linalg.solve((patterns * tons) @ patterns.T + np.diag(ridge), -gradient)
        while not dual(point + step) <= dual(point) + gradient @ step / 4 and np.abs(step).max() > 1e-10:
            step /= 2
        point += step
        if np.abs(step).max() <= 1e-9:
            break
    return point
