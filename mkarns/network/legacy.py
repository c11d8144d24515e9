"""The facts that formats before 6 had no column for, inferred as the releases of those formats did.

Each rule applies only where the study leaves the fact blank. No other module guesses from names, ids or prose.
"""

import csv
import re
import tomllib
from collections import Counter
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import attrs

from mkarns.network.gateways import AMPLE_TONS, GATEWAY_SUFFIX
from mkarns.network.objects import Assumption, Mode, Port
from mkarns.network.tables import StudyFields

NO_GROWTH = "_no_growth_"  # in the id of a built river's scenario

_ARKANSAS = Path(__file__).parent.parent / "data" / "arkansas"
_WHOLE = (
    "This study is a reconstruction of the paper's case study, for learning and testing. "
    "It is not the paper's data, nor a basis for a real investment."
)
_PART = (
    "This study is built on the bundled Arkansas one, with other freight. That is a reconstruction of the paper's "
    "case study, and no basis for a real investment."
)

_FREIGHT = r"freight(?! rate)|volume|tonnage|commodity mix"
# For each input of a sensitivity run: a pattern for the parts that may be about it, and other names that it goes by.
_WORDING = {
    "demand": (f"demand|shipment|{_FREIGHT}", "freight"),
    "supply": (f"supply|{_FREIGHT}", "freight"),
    "volume": (f"demand|shipment|supply|{_FREIGHT}", "freight", "supply and demand"),
    "growth": ("growth|forecast",),
    "handling_charge": ("handling charge",),
    "lock_charges": ("lock charge|barge rate",),
    "shift": ("shift",),
    "shortage_penalty": ("penalt",),
    "holding_costs": ("holding",),
    "carbon_price": ("carbon",),
    "existing_capacity": (r"existing|^capacit|own capacit|port capacit", "existing capacities"),
    "unit_capacities": ("unit capacit", "unit capacity"),
    "lock_capacities": ("lock capacit", "lock capacity"),
    "limits": (r"\blimit", "limits"),
    "prices": ("(?<!carbon )price|(equipment|storage|asset|capital) cost",),
    "upkeep": ("upkeep|maintenance",),
    "opening_costs": ("opening",),
    "discount_rate": ("discount|financing",),
    "asset_life_years": (r"\blife|financing",),
}


def filled_tables(study: StudyFields) -> Iterator[tuple[str, tuple[Any, ...]]]:
    """Each table that has a fact, with that fact filled in wherever a row does not state its own."""
    rules: dict[tuple[str, str], Callable[[Any], Any]] = {
        ("ports", "gateway"): _gateway_rule(study),
        ("modes", "charges_handling"): lambda mode: _charges_handling(study, mode),
        ("commodities", "land_only"): lambda commodity: _is_land_only(study, commodity.id),
        ("scenarios", "era"): lambda scenario: _era(study, scenario.id),
    }
    for (table, field), infer in rules.items():
        yield table, tuple(_filled(row, field, infer(row)) for row in getattr(study, table))


def _filled(row: Any, field: str, inferred: Any) -> Any:
    given = getattr(row, field)
    value = inferred if given in (None, row._inferred) else given
    is_current = (value, inferred) == (given, row._inferred)
    return row if is_current else attrs.evolve(row, **{field: value}, _inferred=inferred)


def is_marked_gateway(port: Port) -> bool:
    """For a port on its own, with no capacities to go by."""
    return (port.name or "").endswith(GATEWAY_SUFFIX) if port.gateway is None else port.gateway


def _gateway_rule(study: StudyFields) -> Callable[[Port], bool]:
    """A gateway has ample room and nothing to buy: for all equipment, or for some if it is named as a gateway."""
    ample = Counter(
        site.port for site in study.capacities if site.capacity >= AMPLE_TONS and site.max_new == 0
    )
    return lambda port: (
        ample[port.id] >= (1 if (port.name or "").endswith(GATEWAY_SUFFIX) else len(study.equipment) or 1)
    )


def _charges_handling(study: StudyFields, mode: Mode) -> bool:
    return mode.kind == "water" and _has_part(study, "handling charge")


def _is_land_only(study: StudyFields, commodity: str) -> bool:
    said = rf"(?i:no equipment (takes|handles)) ([^.]* )?['\"]?{re.escape(commodity)}(?!\w)"
    return any(commodity in row.source and re.search(said, row.source) for row in study.assumptions)


def _era(study: StudyFields, scenario: str) -> int | None:
    if study.stages:
        return 0 if NO_GROWTH in scenario else None
    return (
        int(scenario[:4]) if re.fullmatch(r"\d{4}(_\w+)?", scenario) and _has_part(study, "growth") else None
    )


def _has_part(study: StudyFields, part: str) -> bool:
    return any(row.part.casefold() == part for row in study.assumptions)


def names_input(row: Assumption, name: str, label: str) -> bool:
    """Whether an assumption's part names an input of a sensitivity run outright."""
    return not {label.casefold(), *_wording(name, label)[1:]}.isdisjoint(_phrases(row))


def hints_at_input(row: Assumption, name: str, label: str) -> bool:
    """Whether it may be about that input."""
    return any(re.search(_wording(name, label)[0], phrase) for phrase in _phrases(row))


def mentions_input(row: Assumption, label: str) -> bool:
    return label.casefold() in row.source.casefold()


def _wording(name: str, label: str) -> tuple[str, ...]:
    if not name.endswith("_rates"):
        return _WORDING.get(name, (re.escape(label.casefold()),))
    mode = re.escape(name.removesuffix("_rates").replace("_", " ").casefold())
    return (
        rf"(?<!discount )\brates?\b|tariff|\bmodes$(?<!land modes)|\b{mode} cost",
        "mode rates",
        "freight rates",
    )


def _phrases(row: Assumption) -> list[str]:
    part = row.part.casefold()
    return [part, *(phrase.strip().removeprefix("the ") for phrase in re.split(r",|\band\b", part))]


def caveat_of(study: StudyFields) -> str:
    """What a reader of the study's results must be told first. Empty if there is nothing."""
    return study.caveat or arkansas_caveat(study)


def arkansas_caveat(study: StudyFields) -> str:
    """The caveat of a study that is the bundled `arkansas` or an edit of it. Empty for any other.

    It takes two of three signs, since a user's own study may well have one: the bundled name or first assumption,
    most of the ports at their estimated positions, and freight that is mostly the estimated tons.
    """
    name = tomllib.loads((_ARKANSAS / "study.toml").read_text(encoding="utf-8"))["name"]
    places = {
        (float(row["latitude"]), float(row["longitude"]), float(row["river_mile"])) for row in _rows("ports")
    }
    ports = places & {(port.latitude, port.longitude, port.river_mile) for port in study.ports}
    tons = {
        (row["county"], row["commodity"], float(row["tons"])) for row in _rows("supply") + _rows("demand")
    }
    own = [
        (row.county, row.commodity, row.tons) in tons for rows in (study.supply, study.demand) for row in rows
    ]
    has_ports, has_freight = 2 * len(ports) > len(places), 2 * sum(own) > len(own)
    says_so = study.name == name or arkansas_assumptions()[0] in study.assumptions
    if has_ports + has_freight + says_so < 2:
        return ""
    return _WHOLE if has_freight else _PART


def arkansas_assumptions() -> list[Assumption]:
    return [Assumption(row["part"], row["standing"], row["source"]) for row in _rows("assumptions")]


@cache
def _rows(table: str) -> list[dict[str, str]]:
    with (_ARKANSAS / f"{table}.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))
