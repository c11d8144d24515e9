"""Who bears each operating cost: a shipment's origin, or the counties that pooled freight reaches."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import sparse

from mkarns.model.arrays import Floats, Ints, Mask
from mkarns.model.features import FEATURES
from mkarns.model.features.congestion import Congestion
from mkarns.model.recourse import Recourse
from mkarns.model.second_stage.activities import SHIPPED
from mkarns.model.second_stage.scenario import Primal
from mkarns.network.study import Study
from mkarns.network.tonnage import sorted_ids

_MEASURES = ("tons", "ton_miles", "cost", "co2_tonnes")
# Pooled freight on its way: where it ends is decided at the port where it lands, or first where it is loaded.
_LANDING, _LOADING = ("water", "destination_stock"), ("to_port", "origin_stock")


def ledger(study: Study, recourse: Recourse, years: Sequence[Primal], scenarios: list[int]) -> pd.DataFrame:
    """The sums of each of some `years` of flows, whose number is in the column `year`. Each is of one scenario.

    The cost of congestion is shared among the tons that use the place. A user's charges are not traced
    to any county or commodity.
    """
    kept = recourse.lanes.tons[scenarios] - recourse.lanes.diverted(recourse.activities, years, scenarios)
    used, usual = np.unique(np.concatenate([flows.activity for flows in years])), recourse.lanes.usual
    arcs, lanes = recourse.activities.iloc[used], usual["lane"].to_numpy()
    # By year and leg.
    tons, paid, delays = np.zeros((3, len(years), len(used) + len(usual)))
    for number, (flows, scenario) in enumerate(zip(years, scenarios, strict=True)):
        arc, periods = np.searchsorted(used, flows.activity), np.arange(recourse.periods)[:, None]
        dollars = flows.tons * recourse.tariff.paid(arcs, arc, scenario, flows.period)
        on_usual = kept[number][:, lanes]
        for_usual = on_usual * recourse.tariff.paid(usual, slice(None), scenario, periods)
        tons[number] = np.append(np.bincount(arc, flows.tons, len(used)), on_usual.sum(axis=0))
        paid[number] = np.append(np.bincount(arc, dollars, len(used)), for_usual.sum(axis=0))
        delays[number, : len(used)] = np.bincount(arc, flows.delays, len(used))
    year, leg = np.nonzero(tons)
    legs = _Legs([arcs, usual], leg)
    counties, commodities, modes = map(sorted_ids, (study.counties, study.commodities, study.modes))
    freight = year * len(commodities) + legs.numbers("commodity", commodities)
    bearers = _bearers(study, recourse, legs, freight, tons[year, leg]).tocoo()

    # A move is transport by its mode, and any other activity has its feature's label.
    others = [feature for feature in FEATURES if feature.label not in ("", "transport")]
    kinds = [*(("transport", mode) for mode in modes), *((feature.label, "") for feature in others)]
    own = [legs.are(*one.kinds, *(arc for arc in SHIPPED if SHIPPED[arc] in one.kinds)) for one in others]
    kind = np.select(own, len(modes) + np.arange(len(others)), legs.numbers("mode", modes))
    shape = len(years) * len(commodities), len(counties) + 1, len(kinds)
    moved = tons[year, leg]
    figures = (
        moved,
        moved * np.nan_to_num(legs.values("miles")),
        paid[year, leg],
        moved * legs.values("co2_tonnes"),
    )
    # A leg's share of congestion is a further entry, which has only a cost.
    late = np.flatnonzero(delays[year, leg][bearers.row])
    row, county, share = (np.append(part, part[late]) for part in (bearers.row, bearers.col, bearers.data))
    kind = np.append(kind[bearers.row], np.full(len(late), kinds.index((Congestion.label, ""))))
    of_late = np.outer([name == "cost" for name in _MEASURES], delays[year, leg][bearers.row[late]])
    keys, group = np.unique(np.ravel_multi_index((freight[row], county, kind), shape), return_inverse=True)
    amounts = (
        np.bincount(group, one * share) for one in np.hstack([np.array(figures)[:, bearers.row], of_late])
    )
    freight, county, kind = np.unravel_index(keys, shape)
    names = {
        "year": freight // len(commodities),
        "commodity": np.array(commodities, dtype=object)[freight % len(commodities)],
        "county": np.array([*counties, ""], dtype=object)[county],
        **dict(zip(("kind", "mode"), np.array(kinds, dtype=object)[kind].T, strict=True)),
    }
    table = pd.DataFrame(names | dict(zip(_MEASURES, amounts, strict=True)))
    charges = [
        (year, "", "", label, "", 0.0, 0.0, cost, 0.0)
        for year, flows in enumerate(years)
        for label, cost in flows.charges.items()
    ]
    if not charges:
        return table
    return pd.concat([part for part in (table, pd.DataFrame(charges, columns=table.columns)) if len(part)])


class _Legs:
    """The `rows` of some tables of activities, taken as one."""

    def __init__(self, tables: list[pd.DataFrame], rows: Ints) -> None:
        self._tables, self._rows = tables, rows

    def values(self, column: str) -> Floats:
        return np.concatenate([table[column].to_numpy() for table in self._tables])[self._rows]

    def numbers(self, column: str, ids: Sequence[str]) -> Ints:
        """Each one's place among the ids, or -1."""
        places, parts = {name: place for place, name in enumerate(ids)}, []
        for names in (table[column].cat for table in self._tables):
            parts.append(np.array([*(places.get(name, -1) for name in names.categories), -1])[names.codes])
        return np.concatenate(parts)[self._rows]

    def are(self, *kinds: str) -> Mask:
        return np.asarray(self.numbers("kind", kinds) >= 0)


def _bearers(study: Study, recourse: Recourse, legs: _Legs, freight: Ints, tons: Floats) -> sparse.csr_array:
    """By leg and county: the share that it bears. The last column is for what stays in a store for good.

    `freight` numbers each leg's year and commodity. Tons mix at a port, so what they cost up to there is shared among
    those that leave it.
    """
    counties, ports = sorted_ids(study.counties), sorted_ids(study.ports)
    source, lane = (legs.values(name).astype(np.int64) for name in ("source", "lane"))
    origins = np.append(pd.Index(counties).get_indexer(pd.Index(recourse.lanes.table["origin"])), -1)
    shipper = np.where(source >= 0, source % len(counties), origins[lane])
    county = np.where(shipper >= 0, shipper, legs.numbers("destination", counties))
    start, end = (freight * len(ports) + legs.numbers(side, ports) for side in ("origin", "destination"))
    pooled, width, places = shipper < 0, len(counties) + 1, (freight.max(initial=0) + 1) * len(ports)

    def shares(kind: str, onward: Ints, size: int) -> sparse.csr_array:
        """By freight and port: where the tons of one kind go from there."""
        leaving = pooled & legs.are(kind)
        sums = sparse.csr_array((tons[leaving], (start[leaving], onward[leaving])), (places, size))
        sums.data /= np.repeat(sums.sum(axis=1), np.diff(sums.indptr))
        return sums

    landed = shares("from_port", county, width)
    known = sparse.vstack(
        [sparse.eye_array(width), landed, shares("water", end, places) @ landed], format="csr"
    )
    traced = [pooled & legs.are(*_LANDING), pooled & legs.are(*_LOADING)]
    bearers = known[np.select(traced, [width + end, width + places + end], county)]
    rest = 1 - bearers.sum(axis=1)
    return sparse.hstack([bearers[:, :-1], sparse.csr_array((rest * (rest > 1e-9))[:, None])], format="csr")
