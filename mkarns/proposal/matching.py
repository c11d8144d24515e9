"""Match a workbook's names to its study, and give the study the port as the planner says that it is today."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

import attrs
import networkx as nx

from mkarns.errors import InputError, Problem, note, suggestion
from mkarns.network.contents import assets_of
from mkarns.network.gateways import gateways, unlisted_site
from mkarns.network.labels import labels, listed
from mkarns.network.objects import Capacity, Compatibility, County, Equipment, Rate
from mkarns.network.study import Study
from mkarns.proposal.form import Cargo, Filled, Harm, Proposal, Today
from mkarns.proposal.names import pick, place, same, unused
from mkarns.proposal.site import own_port, served_by, with_site
from mkarns.proposal.today import as_modelled
from mkarns.sheets.sheets import plain

T = TypeVar("T")


class Kind(NamedTuple):
    """A kind of cargo: its `commodity` if the study has it, and the `equipment` that takes it."""

    name: str
    commodity: str | None
    equipment: tuple[str, ...]


class Hope(NamedTuple):
    """A row of hoped-for cargo. It travels as a `commodity` of its own, so that it can be told from the study's."""

    row: Cargo
    kind: Kind
    commodity: str
    ends: tuple[County, County]
    places: tuple[str, str]
    mode: str | None
    tariff: float


class Matched(NamedTuple):
    """`adds` has each project's tons by asset, as they were quoted. `harms` name their modes by id."""

    study: Study
    port: str
    today: list[tuple[Kind, float]]
    adds: dict[str, dict[str, float]]
    hopes: list[Hope]
    harms: list[Harm]


def match(proposal: Proposal, study: Study) -> Matched:
    """Raises with every name that fits nothing, and every figure that contradicts the study."""
    matcher = _Matcher(proposal, _as_it_is(study, proposal.money.rate_factor))
    today = [(matcher.kind(row.cargo), row.tons) for row in proposal.today]
    matcher.problems += _overfull(proposal.today, [kind for kind, _ in today], matcher.capacities)
    adds, hopes, harms = matcher.adds(), matcher.hopes(), matcher.harms()
    if matcher.problems:
        raise InputError(matcher.problems)
    return Matched(matcher.equipped(), matcher.port, today, adds, hopes, harms)


def running_modes(study: Study) -> list[str]:
    """The modes that have a link. A rate for any other is refused."""
    listed_modes = {link.mode for link in study.links}
    return [
        mode.id
        for mode in study.modes
        for places in [study.ports if mode.kind == "water" else study.counties]
        if mode.id in listed_modes
        or (
            mode.links == "all"
            and sum(mode.id in (one.modes or ()) for one in places) > (mode.kind == "water")
        )
    ]


def _as_it_is(study: Study, rate_factor: float) -> Study:
    """With nothing else bought, and only the costs that shippers pay. CO2 is priced in the public's view."""
    return study.replace(
        budget=None,
        risk_weight=0,
        carbon_price=0,
        capacities=[attrs.evolve(row, min_new=0) for row in study.capacities],
        rates=[
            *(attrs.evolve(row, extra=row.extra * rate_factor) for row in study.rates),
            *(Rate(mode, factor=rate_factor) for mode in running_modes(study) if rate_factor != 1),
        ],
    )


class _Matcher:
    """Gathers `problems`. What has one is left out, so that it causes no others."""

    def __init__(self, proposal: Proposal, study: Study) -> None:
        self._proposal, self.problems = proposal, list[Problem]()
        self._land = {mode.id: mode.id for mode in study.modes if mode.kind == "land"}
        self._goods = labels(row.id for row in study.commodities)
        self.study, self.port = self._sited(study)
        known = labels(assets_of(study))
        self._assets: dict[str, str] = {}  # by id, the name in the workbook
        self._handles: dict[str, set[str]] = {
            id: {row.commodity for row in study.compatibility if row.asset == id} for id in known
        }
        self.capacities: dict[str, float] = {}
        for row in proposal.assets:
            id = self._read(row, "equipment", same, row.equipment, known) or unused(row.equipment, set(known))
            self._assets[id], self.capacities[id] = row.equipment, row.capacity
            named = {self._read(row, "handles", self._cargo_key, name) or name for name in row.handles}
            if dropped := sorted(self._handles.setdefault(id, set()) - named):
                names = listed([self._goods[one] for one in dropped])
                note(
                    f"{row.cells['handles']}: in this study {row.equipment} takes {names} at every port, and still does"
                )
            self._handles[id] |= named

    def kind(self, name: str) -> Kind:
        try:
            key = self._cargo_key(name)
        except ValueError:
            key = plain(name)
        stores = {row.id for row in self.study.storage}
        equipment = tuple(id for id, taken in self._handles.items() if key in taken and id not in stores)
        return Kind(self._goods.get(key, name), key if key in self._goods else None, equipment)

    def adds(self) -> dict[str, dict[str, float]]:
        found: dict[str, dict[str, float]] = {name: {} for name in self._proposal.projects}
        for row in self._proposal.items:
            if row.equipment and (id := self._read(row, "equipment", self._asset, row.equipment)):
                found[row.project][id] = found[row.project].get(id, 0) + row.adds
        return found

    def hopes(self) -> list[Hope]:
        added = {plain(row.equipment) for row in self._proposal.items}
        added |= {plain(id) for id, name in self._assets.items() if plain(name) in added}
        found: list[Hope] = []
        ids: dict[tuple[str, float], str] = {}
        for row in self._proposal.cargo:
            faults, kind = len(self.problems), self.kind(row.cargo)
            if not any(plain(id) in added for id in kind.equipment):
                self.problems.append(row.fault("cargo", self._why_unhandled(row.cargo, kind)))
            origin, destination = (
                self._read(row, end, place, self.study, getattr(row, end))
                for end in ("origin", "destination")
            )
            mode = row.today_by and self._read(
                row, "today_by", pick, row.today_by, self._land, "a land mode of the study"
            )
            if len(self.problems) > faults or origin is None or destination is None:
                continue
            tariff = self._proposal.site.tariff if row.tariff is None else row.tariff
            taken = {*self._goods, *self._goods.values(), *ids.values()}
            name = kind.name + " (hoped for)" * bool(kind.commodity)
            commodity = ids.setdefault((plain(kind.name), tariff), unused(name, taken))
            ends, places = zip(origin, destination, strict=True)
            hope = Hope(row, kind, commodity, ends, places, mode, tariff)  # type: ignore[arg-type]
            self.problems += _misrouted(hope, found)
            found.append(hope)
        return found

    def harms(self) -> list[Harm]:
        modes = {mode.id: mode.id for mode in self.study.modes}
        found = []
        for row in self._proposal.harms:
            if row.dollars and row.quantity is None:
                self.problems.append(
                    row.fault("quantity", "is missing, so the dollars beside it would count for nothing")
                )
            if mode := self._read(row, "mode", pick, row.mode, modes, "a mode of the study"):
                found.append(attrs.evolve(row, mode=mode))
        return found

    def equipped(self) -> Study:
        """Gateways get any new kind of equipment. The study's freight may use it, unless that stays on land today."""
        study, known = self.study, assets_of(self.study)
        new = [id for id in self._assets if id not in known]
        study = study.replace(
            equipment=[*study.equipment, *(Equipment(id, 0, 0) for id in new)],
            capacities=[
                *(row for row in study.capacities if row.port != self.port),
                *(unlisted_site(port, id, is_gateway=True) for port in sorted(gateways(study)) for id in new),
            ],
        )
        pairs = {(row.asset, row.commodity) for row in study.compatibility}
        handled = {commodity for _, commodity in pairs}
        return study.add(
            [Capacity(self.port, id, as_modelled(study, id, tons)) for id, tons in self.capacities.items()],
            [
                Compatibility(id, commodity)
                for id, taken in self._handles.items()
                for commodity in sorted(taken & handled)
                if (id, commodity) not in pairs
            ],
        )

    def _sited(self, study: Study) -> tuple[Study, str]:
        site = self._proposal.site
        if site.river_mile is None:
            found = self._read(site, "port", lambda: (study, own_port(study, site.port)))
        else:
            position = (
                None if site.latitude is None or site.longitude is None else (site.latitude, site.longitude)
            )
            found = self._read(site, "river_mile", with_site, study, site.port, site.river_mile, position)
        study, port = found or (study, "")
        if site.land_modes is None:
            return study, port
        modes = {
            self._read(site, "land_modes", pick, name, self._land, "a land mode of the study")
            for name in site.land_modes
        }
        return served_by(study, port, {mode for mode in modes if mode}), port

    def _read(self, row: Filled, column: str, read: Callable[..., T], *arguments: object) -> T | None:
        try:
            return read(*arguments)
        except ValueError as error:
            self.problems.append(row.fault(column, str(error)))
            return None

    def _cargo_key(self, name: str) -> str:
        """A commodity's id, or for cargo that the study lacks, what its spellings share."""
        return same(name, self._goods) or plain(name)

    def _asset(self, name: str) -> str:
        if (id := same(name, self._assets)) is None:
            hint = suggestion(name, self._assets.values())
            raise ValueError(
                f"{name!r} has no row on the sheet equipment, which is where a new kind goes{hint}"
            )
        return id

    def _why_unhandled(self, name: str, kind: Kind) -> str:
        if kind.equipment:
            takers = " or ".join(self._assets.get(id, id) for id in kind.equipment)
            return f"the project cannot handle {name!r}: it takes {takers}, and no row of the sheet project adds that"
        names = {one for row in self._proposal.assets for one in row.handles}
        return (
            f"the project cannot handle {name!r}: no equipment has it under handles{suggestion(name, names)}"
        )


def _misrouted(hope: Hope, earlier: list[Hope]) -> Iterator[Problem]:
    if hope.ends[0] == hope.ends[1]:
        yield hope.row.fault(
            "destination", f"{hope.places[1]} is where this cargo starts, so it has no water route"
        )
    for end, name in zip(hope.ends, hope.places, strict=True):
        if hope.mode and end.modes is not None and hope.mode not in end.modes:
            yield hope.row.fault("today_by", f"in the study, {name} has no {hope.mode}")
    if any((other.commodity, other.ends) == (hope.commodity, hope.ends) for other in earlier):
        yield hope.row.fault(
            "cargo", "an earlier row has this cargo between the same places; add them together"
        )


def _overfull(rows: list[Today], kinds: list[Kind], capacities: dict[str, float]) -> Iterator[Problem]:
    """Several kinds of cargo may share several kinds of equipment. A minimum cut finds those that do not fit."""
    network: nx.DiGraph[int | str | tuple[str]] = nx.DiGraph()
    network.add_nodes_from(["tons", "room"])
    for number, (row, kind) in enumerate(zip(rows, kinds, strict=True)):
        network.add_edge("tons", number, capacity=round(row.tons))
        for id in kind.equipment:
            network.add_edge(number, (id,))
            network.add_edge((id,), "room", capacity=round(capacities.get(id, 0)))
    residual = nx.flow.edmonds_karp(network, "tons", "room")
    slack = nx.DiGraph((a, b) for a, b, arc in residual.edges(data=True) if arc["flow"] < arc["capacity"])
    stuck = network.subgraph(nx.descendants(slack, "tons") if "tons" in slack else ())
    for group in nx.weakly_connected_components(stuck):
        own = [rows[number] for number in sorted(node for node in group if isinstance(node, int))]
        room = sum(capacities.get(node[0], 0) for node in group if isinstance(node, tuple))
        what = f"{sum(row.tons for row in own):,.0f} tons of {listed([row.cargo for row in own])}"
        cause = f"is above today's capacity for it, {room:,.0f} tons a year"
        cause = (
            cause if len(group) > 1 else "is above today's capacity, since no equipment has it under handles"
        )
        yield max(own, key=lambda row: row.tons).fault(
            "tons", f"{what} {cause}; correct this, or the sheet equipment"
        )
