"""Path decomposition of the difference between two solutions of the same scenarios.

The flow that both have in common is set aside first. Otherwise new tons at a port would change the mix of all that
leaves it, and freight that has not moved would seem to. What remains of each solution is traced back from its
deliveries, in proportion where tons mix.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from mkarns.model.arrays import Floats, Ints, Mask
from mkarns.model.second_stage.activities import SHORTAGE, STOCKS
from mkarns.network.study import Study
from mkarns.network.tonnage import sorted_ids
from mkarns.results.solutions import CASES, Solutions

# Both solutions deliver the same tons to each of these. A `year` is a scenario. Pooled freight has the lane -1.
DELIVERY = ["year", "period", "commodity", "destination", "lane"]
# The parts of a route: for each, the kinds of leg that tell it, and their column. A leg that tells nothing has -1.
_PARTS = {
    "origin": (["direct", "to_port"], "origin"),
    "first_mode": (["direct", "to_port"], "mode"),
    "loading": (["to_port"], "destination"),
    "origin_stock": (["origin_stock"], "origin"),
    "water_mode": (["water"], "mode"),
    "landing": (["water"], "destination"),
    "destination_stock": (["destination_stock"], "origin"),
    "last_mode": (["from_port"], "mode"),
    "shortage": ([SHORTAGE], "destination"),
}
ROUTE = list(_PARTS)
_ROUNDING = 1e-10  # of an arc's tons


class Paths(NamedTuple):
    """Each has `tons` and `cost` by `DELIVERY` and `ROUTE`, in which a number is a place in `names`.

    `old` and `new` have only the freight that moves. `kept` has the rest where its cost changes, and by how much.
    """

    names: list[str]
    old: pd.DataFrame
    new: pd.DataFrame
    kept: pd.DataFrame


def changed_paths(study: Study, solutions: Solutions) -> Paths:
    """A cost includes carbon and congestion."""
    tables = (study.counties, study.ports, study.modes, study.commodities)
    names = sorted({name for table in tables for name in sorted_ids(table)})
    arcs = _arcs(study, solutions, pd.Index(names))
    tons, rates = (arcs[[f"{case}_{name}" for case in CASES]].to_numpy().T for name in ("tons", "rate"))
    common = _flow_within(arcs["tail"].to_numpy(), arcs["head"].to_numpy(), tons.min(axis=0))
    moved = np.where(tons - common > _ROUNDING * tons, tons - common, 0)
    relief = rates[0] - rates[1]
    is_changed = arcs["year"].isin(arcs["year"][relief * common != 0]).to_numpy()
    return Paths(
        names,
        _traced(arcs, moved[0], rates[0]),
        _traced(arcs, moved[1], rates[1]),
        _traced(arcs, common * is_changed, relief),
    )


def _arcs(study: Study, solutions: Solutions, names: pd.Index) -> pd.DataFrame:
    """A row for each leg in each year and period, with its nodes, and its tons and dollars a ton in both solutions."""
    legs, used, scenarios = solutions.legs, solutions.flows, solutions.scenarios
    numbers = pd.DataFrame(
        {
            name: names.get_indexer(pd.Index(legs[name]))
            for name in ("commodity", "origin", "destination", "mode")
        }
    )
    # Tons mix at a port with the others of their pool: a commodity, a shipments' source, or a usual route's lane.
    numbers["pool"] = legs.groupby(["commodity", "source", "usual"]).ngroup()
    numbers["kind"], numbers["lane"] = legs["kind"], legs["lane"]
    # Legs that differ only in their equipment or storage are one.
    first = numbers.index.to_series().groupby([numbers[name] for name in numbers]).transform("min")
    sums = (
        used.assign(leg=first.to_numpy()[used["leg"]]).groupby(["year", "period", "leg"]).sum().reset_index()
    )
    year, period, leg = (sums[name].to_numpy() for name in ("year", "period", "leg"))
    rate = solutions.tariff.paid(legs, leg, np.array(scenarios)[year], period)
    rate = rate + study.carbon_price * legs["co2_tonnes"].fillna(0).to_numpy()[leg]

    def are(*kinds: str) -> Mask:
        return numbers["kind"].isin(kinds).to_numpy()[leg]

    def of(column: str) -> Ints:
        return numbers[column].to_numpy(dtype=np.int64)[leg]

    def node(time: Ints, end: str, has_sailed: Mask) -> Ints:
        shape = len(scenarios), study.periods + 1, len(legs) + 1, len(names), 2
        place = year, time, of("pool"), np.maximum(of(end), 0), has_sailed.astype(int)
        return np.asarray(np.ravel_multi_index(place, shape))

    # An arc that starts or ends outside the ports has -1 there. So has stock that is left after the last period.
    later = period + are(*STOCKS)
    tail = node(period, "origin", are("from_port", "destination_stock"))
    head = node(later, "destination", are("water", "destination_stock"))
    tail[~are("water", "from_port", *STOCKS)] = -1
    head[~are("to_port", "water", *STOCKS) | (later == study.periods)] = -1
    nodes = np.unique(np.concatenate([[-1], tail, head]))
    tail, head = np.searchsorted(nodes, [tail, head]) - 1
    arcs = {"year": year, "period": period, "tail": tail, "head": head}
    arcs |= {"commodity": of("commodity"), "lane": of("lane")}
    arcs |= {"destination": np.where(are(*STOCKS), -1, of("destination"))}
    arcs |= {part: np.where(are(*kinds), of(column), -1) for part, (kinds, column) in _PARTS.items()}
    for case in CASES:
        tons = arcs[f"{case}_tons"] = sums[f"{case}_tons"].to_numpy()
        arcs[f"{case}_rate"] = rate + sums[f"{case}_delays"].to_numpy() / np.where(tons > 0, tons, 1)
    return pd.DataFrame(arcs)


def _flow_within(tail: Ints, head: Ints, room: Floats) -> Floats:
    """A balanced flow that fits in each arc's `room`. If it is not the largest, more tons seem to shift.

    First no node may send more than it gets, and then none may get more than it sends. The network has no cycle, so
    each pass ends.
    """
    tons, size = room.copy(), max(tail.max(initial=0), head.max(initial=0)) + 2
    for cut, other in ((tail + 1, head + 1), (head + 1, tail + 1)):
        while True:
            has, allowed = np.bincount(cut, tons, size), np.bincount(other, tons, size)
            is_over = has > allowed * (1 + _ROUNDING)
            is_over[0] = False  # what lies outside the ports
            if not is_over.any():
                break
            tons *= np.where(is_over, allowed / np.where(is_over, has, 1), 1)[cut]
    return tons


def _traced(arcs: pd.DataFrame, tons: Floats, rate: Floats) -> pd.DataFrame:
    """Each path grows backwards from its delivery, an arc at a time, until it leaves the ports."""
    arcs = arcs.assign(tons=tons, rate=rate, cost=tons * rate)[tons > 0]
    paths, feeding = arcs[arcs["head"] < 0], arcs[arcs["head"] >= 0]
    feeding = feeding.assign(share=feeding["tons"] / feeding.groupby("head")["tons"].transform("sum"))
    feeding, whole = feeding[["head", "tail", "share", "rate", *ROUTE]], []
    while True:
        paths = paths.groupby([*DELIVERY, *ROUTE, "tail"])[["tons", "cost"]].sum().reset_index()
        goes_on = paths["tail"].isin(feeding["head"])
        whole.append(paths[~goes_on])
        if not goes_on.any():
            return pd.concat(whole, ignore_index=True).drop(columns="tail")
        paths = paths.merge(feeding, left_on="tail", right_on="head", suffixes=("_so_far", ""))
        paths[ROUTE] = np.maximum(
            paths[ROUTE].to_numpy(), paths[[f"{part}_so_far" for part in ROUTE]].to_numpy()
        )
        paths["cost"] = paths["share"] * (paths["cost"] + paths["tons"] * paths["rate"])
        paths["tons"] *= paths["share"]
