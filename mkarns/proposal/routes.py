"""What a ton of hoped-for cargo costs through the port, and by its best other way, at mean rates with room for all.

These explain a result, and find cargo that has no water route before anything is solved. They decide no flow.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mkarns.errors import InputError, Problem
from mkarns.network.gateways import GATEWAY_SUFFIX, every_site
from mkarns.network.labels import port_labels
from mkarns.network.links import mode_edges
from mkarns.network.rates import rates_of
from mkarns.network.study import Study
from mkarns.network.tables import StudyFields
from mkarns.network.tonnage import scenario_shares, sorted_ids
from mkarns.proposal.matching import Hope


class Way(NamedTuple):
    cost: float
    land_miles: float
    words: str

    def then(self, other: "Way") -> "Way":
        return Way(self.cost + other.cost, self.land_miles + other.land_miles, f"{self.words}, {other.words}")


_NO_WAY = Way(math.inf, math.inf, "")


class Choice(NamedTuple):
    """The way `here` is before the tariff."""

    here: Way
    rival: Way


def choices(study: Study, port: str, hopes: Sequence[Hope]) -> list[Choice]:
    """Raises for cargo that has no water route through the port."""
    if not hopes:
        return []
    ends = {end.id for hope in hopes for end in hope.ends}
    counties = [row for row in study.counties if row.id in ends]
    tables = {name: getattr(study, name) for name in ("ports", "locks", "waterways", "links")}
    near = StudyFields(periods=study.periods, shortage_penalty=0, counties=counties, **tables)
    edges = {mode.id: mode_edges(near, mode) for mode in study.modes}
    factor, extra = (np.tensordot(scenario_shares(study), part, 1).mean(axis=0) for part in rates_of(study))
    modes, commodities, sites = sorted_ids(study.modes), sorted_ids(study.commodities), every_site(study)
    names = {id: name.removesuffix(GATEWAY_SUFFIX) for id, name in port_labels(study).items()}
    afloat, found, problems = {mode.id for mode in study.modes if mode.kind == "water"}, [], list[Problem]()

    def leg(hope: Hope, start: str, end: str, only: str | None = None) -> Way:
        ways = [_NO_WAY]
        for number, mode in enumerate(modes):
            if (
                (edge := edges[mode].get((start, end)))
                and only in (None, mode)
                and _carries(study, mode, hope)
            ):
                at = number, commodities.index(hope.commodity)
                words = mode.replace("_", " ") + (f" to {names[end]}" if end in names else "")
                ways.append(
                    Way(
                        float(edge.cost_per_ton * factor[at] + extra[at]),
                        edge.miles * (mode not in afloat),
                        words,
                    )
                )
        return min(ways)

    for hope in hopes:
        origin, destination = (end.id for end in hope.ends)
        first, last = (
            {id: leg(hope, origin, id) for id in names},
            {id: leg(hope, id, destination) for id in names},
        )
        pairs = {
            (loading, landing)
            for asset in hope.kind.equipment
            for able in [[id for id in names if id == port or sites[id, asset].capacity]]
            for loading in able
            for landing in able
        }
        ways = {pair: first[pair[0]].then(leg(hope, *pair)).then(last[pair[1]]) for pair in pairs}
        here = [way for pair, way in ways.items() if port in pair and way.cost < math.inf]
        direct = leg(hope, origin, destination, hope.mode)
        problems += _no_water_route(hope, here, direct, names[port], has_partner=len(pairs) > 1)
        rival = min(direct, *(way for pair, way in ways.items() if port not in pair), _NO_WAY)
        found.append(Choice(min(here, default=_NO_WAY), rival if rival.cost < math.inf else _NO_WAY))
    if problems:
        raise InputError(problems)
    return found


def _carries(study: Study, mode: str, hope: Hope) -> bool:
    rows = [row for row in study.carries if row.mode == mode]
    return not rows or any(row.commodity in (None, hope.commodity) for row in rows)


def _no_water_route(
    hope: Hope, here: list[Way], direct: Way, port: str, *, has_partner: bool
) -> Iterator[Problem]:
    """A barge that takes the cargo no nearer to where it is going is no route."""
    trip = f"{hope.kind.name} from {hope.places[0]} to {hope.places[1]} has no water route through {port}"
    if not has_partner:
        cause = "no other port of the study has equipment that takes it; list it under a kind that they have"
        yield hope.row.fault("cargo", f"{trip}: {cause}")
    elif not here:
        yield hope.row.fault(
            "destination", f"{trip}: the study's links do not join these places by way of it"
        )
    elif (least := min(way.land_miles for way in here)) >= direct.land_miles:
        cause = (
            f"it would still go {least:,.0f} miles by land, and the direct haul is {direct.land_miles:,.0f}"
        )
        yield hope.row.fault("destination", f"{trip}: {cause}")
