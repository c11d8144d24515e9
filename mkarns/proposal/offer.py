"""Put the alternatives, and the cargo that they hope to win, into a study."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from mkarns.fields.columns import Row
from mkarns.network.contents import assets_of
from mkarns.network.graph import shortage_penalties
from mkarns.network.links import great_circle_miles, usual_edge
from mkarns.network.objects import Commodity, Compatibility, Effect, Project, Shipment
from mkarns.network.study import Study
from mkarns.network.tonnage import multipliers, scenario_shares, sorted_ids
from mkarns.proposal.charges import Charge
from mkarns.proposal.form import Proposal
from mkarns.proposal.matching import Hope, Matched
from mkarns.proposal.names import unused
from mkarns.proposal.today import as_modelled

_PENALTY_TIMES = 5  # hoped-for cargo moves today, so going unmet must be far dearer than any haul


class Offer(NamedTuple):
    """`projects` has each alternative's id in the study, by its name."""

    study: Study
    projects: dict[str, str]


def offer(study: Study, proposal: Proposal, matched: Matched) -> Offer:
    taken, projects = {*assets_of(study), *(row.id for row in study.projects)}, dict[str, str]()
    rows: list[Row] = []
    for name, items in proposal.projects.items():
        projects[name] = id = unused(name, taken | set(projects.values()))
        rows.append(Project(id, sum(row.cost for row in items), name=name))
        rows += [
            Effect(id, matched.port, as_modelled(study, asset, tons), asset)
            for asset, tons in matched.adds[name].items()
        ]
    known = {row.id for row in study.counties}
    rows += {end.id: end for hope in matched.hopes for end in hope.ends if end.id not in known}.values()
    for commodity in dict.fromkeys(hope.commodity for hope in matched.hopes):
        rows += _commodity(study, [hope for hope in matched.hopes if hope.commodity == commodity])
    study = study.add(rows)
    return Offer(study.add(_shipments(study, matched.hopes)), projects)


def tariffs(label: str, port: str, hopes: Sequence[Hope]) -> list[Charge]:
    """On the hoped-for cargo."""
    by_tariff: dict[float, set[str]] = {}
    for hope in hopes:
        by_tariff.setdefault(hope.tariff, set()).add(hope.commodity)
    return [Charge(label, port, sorted(commodities), dollars) for dollars, commodities in by_tariff.items()]


def _commodity(study: Study, hopes: Sequence[Hope]) -> Iterator[Row]:
    """Cargo that the study knows has that commodity's seasons, rates, modes and use of capacity."""
    id, (_, parent, equipment) = hopes[0].commodity, hopes[0].kind
    hauls = (
        usual_edge(mode, great_circle_miles(*hope.ends) * mode.circuity).cost_per_ton
        for mode in study.modes
        for hope in hopes
    )
    yield Commodity(id, 0, max(_PENALTY_TIMES * max(hauls), *shortage_penalties(study).values()))
    factors = {row.asset: row.factor for row in study.compatibility if row.commodity == parent}
    yield from (Compatibility(asset, id, factors.get(asset, 1.0)) for asset in equipment)
    inherited: list[Any] = [*study.factors, *study.rates, *study.carries]
    yield from (attrs.evolve(row, commodity=id) for row in inherited if parent and row.commodity == parent)


def _shipments(study: Study, hopes: Sequence[Hope]) -> Iterator[Shipment]:
    """The planner's tons are those of an average year, after the factors."""
    yearly = np.einsum("jspc,s->jc", multipliers(study, "demand"), scenario_shares(study))
    counties, commodities = sorted_ids(study.counties), sorted_ids(study.commodities)
    for hope in hopes:
        origin, destination = (end.id for end in hope.ends)
        times = float(yearly[counties.index(destination), commodities.index(hope.commodity)])
        yield Shipment(origin, destination, hope.commodity, hope.row.tons / (times or 1), hope.mode)
