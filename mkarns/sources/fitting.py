"""Calibrate a built study to its counts, and find the traffic that its existing capacity must carry."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from mkarns.analysis.base_year import Routes, Traffic, base_year, lane_of
from mkarns.analysis.calibration import Calibration
from mkarns.analysis.counts import Counter, Target, targets_of
from mkarns.analysis.holdout import misses
from mkarns.network.labels import place_labels
from mkarns.network.objects import Disruption, Shipment
from mkarns.network.study import Study
from mkarns.network.tonnage import Lane
from mkarns.sources.rows import rounded

_MOST_ROUNDS, _SETTLED = 5, 0.001  # the latter is a share of all the counted tons


class Fitted(NamedTuple):
    """`scales` multiplies the lanes that it changes. `added` and `removed` are tons a year.

    `used` are the counts that it was fitted to, and `notes` has a sentence for each one that needs a look.
    """

    scales: dict[Lane, float]
    added: float
    removed: float
    used: list[Target]
    notes: list[str]
    traffic: Traffic

    def peak_use(
        self, peaks: Mapping[str, float], closures: Sequence[Disruption]
    ) -> dict[tuple[str, str], float]:
        """By port and equipment: the most that is used in a period, by the commodities that `peaks` multiplies.

        Today's ports cope with the `closures` that come every year, so what those divert to them counts too.
        """
        years = [self.traffic]
        if closures:
            years.append(Traffic(self.traffic.year.replace(disruptions=closures), self.traffic.routes))
        use: list[tuple[tuple[str, str, int], float]] = []
        for legs in (year.modelled for year in years):
            tons = legs["tons"] * legs["commodity"].map(peaks).astype(float).fillna(0)
            use += self.traffic.use(legs.assign(tons=tons)).items()
        return {key[:2]: used for key, used in sorted(use, key=lambda item: item[1])}

    def share_ashore(self, commodities: Collection[str]) -> float:
        """The share of these commodities' tons that do not go by water in the model."""
        year, legs = self.traffic.year, self.traffic.modelled
        tons = sum(
            row.tons * (1 if row.period else year.periods)
            for row in year.shipments
            if row.commodity in commodities
        )
        return float(1 - legs["tons"][legs["commodity"].isin(commodities)].sum() / tons) if tons else 0.0

    def port_tons(self) -> dict[str, float]:
        legs = self.traffic.modelled
        loaded, landed = (legs.groupby(end)["tons"].sum() for end in ("origin", "destination"))
        return {str(port): tons for port, tons in loaded.add(landed, fill_value=0).items()}


def calibrate(draft: Study) -> Fitted:
    """In the `draft`, a port has ample capacity where that is still to be estimated.

    Where the user's own capacities turn freight away, that is allowed for, and the fit is repeated until it settles.
    """
    year, (targets, notes) = base_year(draft), targets_of(draft.counts, place_labels(draft))
    routes, counter = Routes(year), Counter(year)
    calibration = Calibration(Traffic(year, routes), targets, counter)
    for _ in range(_MOST_ROUNDS):
        fit = calibration.fit()
        scales = {
            lane: scale for lane, scale in zip(routes.lanes, fit.scales.tolist(), strict=True) if scale != 1
        }
        expected = calibration.tons(fit)
        traffic = Traffic(year.replace(shipments=scaled(year.shipments, scales)), routes)
        calibration = Calibration(traffic, targets, counter)
        if np.abs(calibration.modelled - expected).sum() <= _SETTLED * expected.sum():
            break
    changes = calibration.prior * (fit.scales - 1)
    used = [target for target in targets if target not in fit.refused]
    added, removed = float(changes[changes > 0].sum()), float(-changes[changes < 0].sum())
    return Fitted(scales, added, removed + 0.0, used, notes + misses(calibration, fit.refused), traffic)


def unscaled(shipments: Sequence[Shipment], commodities: Collection[str]) -> list[Shipment]:
    """With those of these commodities marked as estimates that may be scaled."""
    return [
        attrs.evolve(row, uncalibrated_tons=row.tons) if row.commodity in commodities else row
        for row in shipments
    ]


def scaled(shipments: Sequence[Shipment], scales: Mapping[Lane, float]) -> list[Shipment]:
    """Five digits are kept, so that the same files give the same study on any machine."""
    return [
        row
        if row.uncalibrated_tons is None or lane_of(row) not in scales
        else attrs.evolve(row, tons=rounded(row.uncalibrated_tons * scales[lane_of(row)], 5))
        for row in shipments
    ]
