"""Plausibility of the freight, and of what there is to move it."""

import numpy as np
from numpy.typing import NDArray

from mkarns.network.gateways import gateways
from mkarns.network.graph import shortage_penalties
from mkarns.network.labels import port_labels
from mkarns.network.study import Study
from mkarns.network.tonnage import ExpectedTons
from mkarns.plausibility import some_of
from mkarns.plausibility.hauls import MOST_PLACES, Hauls

_MOST_DEMAND_PER_SUPPLY = 3
_MOST_IMPORTED = 0.05  # of the penalty on all freight, for a commodity that has no supply at all
_MOST_STRANDED = 0.1  # of a commodity's tons


def no_freight(tons: ExpectedTons) -> str | None:
    if tons.demand.any() or tons.shipped.any():
        return None
    return "there is no demand, and there are no shipments. Nothing will move, so no purchase can pay."


def unhandled(study: Study, tons: ExpectedTons) -> str | None:
    """Freight that stays in its county needs no port, and a commodity may be meant for land."""
    sized = {row.id for row in study.equipment if row.capacity}
    working = sized | {row.id for row in study.equipment} & {
        row.asset for row in study.capacities if row.capacity
    }
    handled = {row.commodity for row in study.compatibility if row.asset in working}
    travelling = {commodity for origin, destination, commodity, _ in tons.lanes if origin != destination}
    for commodity, supply, demand in zip(tons.commodities, tons.supply.T, tons.demand.T, strict=True):
        if supply.any() and demand.any() and np.count_nonzero(supply + demand) > 1:
            travelling.add(commodity)
    on_land = {row.id for row in study.commodities if row.land_only or row.shifts_to}
    found = [
        f"{commodity!r} ({wanted:,.0f} tons)"
        for commodity, wanted in zip(tons.commodities, tons.wanted, strict=True)
        if commodity in travelling - handled and commodity not in on_land
    ]
    if not found:
        return None
    return (
        f"no equipment handles {some_of(found)}. That freight can never go by water, whatever is bought. "
        "Add a row to compatibility; or if this is meant, write 'No equipment takes ...' in assumptions, "
        "or set the commodity's land_only."
    )


def scarce_supply(study: Study, tons: ExpectedTons) -> str | None:
    """A small commodity with no supply at all is an import: shortage stands for buying outside the region."""
    supply, demand = tons.supply.sum(axis=0), tons.demand.sum(axis=0)
    penalty = np.array([*shortage_penalties(study).values()])
    imported = (supply == 0) & (demand * penalty < _MOST_IMPORTED * (tons.wanted @ penalty))
    scarce = np.flatnonzero((demand > _MOST_DEMAND_PER_SUPPLY * supply) & ~imported)
    if not len(scarce):
        return None
    found = [f"{tons.commodities[n]!r} ({demand[n]:,.0f} tons against {supply[n]:,.0f})" for n in scarce]
    short = (demand - supply)[scarce]
    return (
        f"demand is far above supply for {some_of(found)}. Whatever is bought, at least {short.sum():,.0f} tons "
        f"fall short, and their penalty of ${short @ penalty[scarce]:,.0f} is in every plan's cost. "
        "Check that both tables are in short tons per period, and the factors."
    )


def low_penalty(study: Study, tons: ExpectedTons) -> str | None:
    if len(study.counties) + len(study.ports) > MOST_PLACES:
        return None
    hauls, found = Hauls(study), []
    lanes, kinds = _lane_costs(hauls, tons), np.array([lane[2] for lane in tons.lanes], dtype=object)
    for n, (commodity, penalty) in enumerate(shortage_penalties(study).items()):
        own = (kinds == commodity) & np.isfinite(lanes)
        possible, worthwhile = tons.shipped[own].sum(), tons.shipped[own & (lanes <= penalty)].sum()
        suppliers, customers = np.flatnonzero(tons.supply[:, n]), np.flatnonzero(tons.demand[:, n])
        pooled = hauls.between(suppliers[:, None], customers)
        supply, demand = tons.supply[suppliers, n], tons.demand[customers, n]
        possible += _most_delivered(np.isfinite(pooled), supply, demand)
        worthwhile += _most_delivered(pooled <= penalty, supply, demand)
        if (stranded := possible - worthwhile) > _MOST_STRANDED * possible:
            found.append(
                f"{commodity!r} (${penalty:,.2f} a ton, for about {stranded:,.0f} of {possible:,.0f} tons)"
            )
    if not found:
        return None
    return (
        f"the shortage penalty is below the cost of hauling {some_of(found)}. The model would rather leave that "
        "freight undelivered, so costs and a plan's saving are measured against the penalty, not against real hauls."
    )


def no_capacity(study: Study) -> str | None:
    """Gateways have room for anything, which says nothing of the study's own ports."""
    own, equipment = {port.id for port in study.ports} - gateways(study), {row.id for row in study.equipment}
    if not own or any(
        row.capacity and row.port in own and row.asset in equipment for row in study.capacities
    ):
        return None
    names = sorted(repr(name) for port, name in port_labels(study).items() if port in own)
    return (
        f"capacities gives no existing equipment at any port ({some_of(names)}). "
        "The plan is credited with every ton that they handle, so its saving is too high if some are at work today."
    )


def _lane_costs(hauls: Hauls, tons: ExpectedTons) -> NDArray[np.float64]:
    ends = np.array([(hauls.index[lane[0]], hauls.index[lane[1]]) for lane in tons.lanes])
    costs = np.empty(len(ends))
    for mode in {lane[3] for lane in tons.lanes}:
        own = np.array([lane[3] == mode for lane in tons.lanes])
        costs[own] = hauls.between(ends[own, 0], ends[own, 1], mode)
    return costs


def _most_delivered(
    joined: NDArray[np.bool_], supply: NDArray[np.float64], demand: NDArray[np.float64]
) -> float:
    """No county gets more than the suppliers `joined` to it have, nor sends more than its customers need."""
    return float(min(np.minimum(demand, supply @ joined).sum(), np.minimum(supply, joined @ demand).sum()))
