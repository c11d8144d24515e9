"""Seeded random studies of any size, shaped like the Arkansas one. They are for tests and benchmarks."""

from __future__ import annotations

from typing import Any

import numpy as np

from mkarns.errors import InputError
from mkarns.fields.rules import Flag, Number, checked
from mkarns.network import objects
from mkarns.network.sizes import size_problems
from mkarns.network.study import Study

PAPER_SIZES = dict(
    enumerate(
        [
            (*network, scenarios)
            for network in ((15, 45, 5, 6), (30, 75, 11, 9), (30, 75, 11, 12))
            for scenarios in (4, 8, 10, 12, 16)
        ],
        start=1,
    )
)
"""The paper's 15 test sizes, by case number: ports, counties, commodities, periods and scenarios."""

MODES = (
    objects.Mode("truck", "land", 0.185, circuity=1.25, co2_grams_per_ton_mile=171.8),
    objects.Mode("rail", "land", 0.033, 22.65, circuity=1.35, co2_grams_per_ton_mile=20.7),
    objects.Mode("barge", "water", 0.0089, co2_grams_per_ton_mile=16.4),
)
_EQUIPMENT = (
    objects.Equipment("bulk_line", 434_184, 30_000),
    objects.Equipment("crane", 396_738, 30_000),
    objects.Equipment("liquid_line", 1_109_090, 7_624),
)
_STORAGE = (
    objects.Storage("yard", 307_065, 72_000),
    objects.Storage("elevator", 227_866, 17_550),
    objects.Storage("warehouse", 5_663_854, 9_625),
    objects.Storage("tank", 1_109_090, 18_750),
)
# Kinds of commodity, taken in turn: the holding cost, and the assets that fit.
_KINDS = (
    (0.25, ("bulk_line", "yard")),
    (1.5, ("bulk_line", "elevator")),
    (4.0, ("crane", "warehouse")),
    (3.0, ("bulk_line", "liquid_line", "tank")),
    (0.5, ("bulk_line", "crane", "yard")),
    (3.0, ("crane", "yard", "warehouse")),
)
_TONS_PER_COUNTY = 65_000  # in a period


def generate(
    ports: int,
    counties: int,
    commodities: int,
    periods: int,
    scenarios: int,
    *,
    seed: int = 0,
    tight: bool = False,
) -> Study:
    """A random study. The same arguments give the same study, and more scenarios keep its network.

    In a `tight` study buying matters. Its ports have a quarter of the capacity, and a purchase is charged over 25 years
    at 7%, not in full against one. All else is as in the same seed's usual study.
    """
    given = {"ports": ports, "counties": counties, "commodities": commodities, "scenarios": scenarios}
    sizes = {name: checked(name, size, Number(1, 100_000, whole=True)) for name, size in given.items()}
    periods = checked("periods", periods, Number(low=1, whole=True))
    counted: dict[str, Any] = {name: range(size) for name, size in sizes.items()}
    if problems := list(
        size_problems({"periods": periods}, counted | {"modes": [{"kind": "land", "links": "all"}]})
    ):
        raise InputError(problems)
    random = np.random.default_rng(checked("seed", seed, Number(whole=True)))
    tight = checked("tight", tight, Flag())
    side = 3.2 * np.sqrt(max(counties, 30) / 75)  # degrees
    county_rows, port_rows = _counties(random, sizes["counties"], side), _ports(random, sizes["ports"], side)
    goods = {f"good_{number + 1}": _KINDS[number % len(_KINDS)] for number in range(sizes["commodities"])}
    return Study(
        name=f"Generated {ports}-{counties}-{commodities}-{periods}-{scenarios}, seed {seed}"
        + ", tight" * tight,
        periods=periods,
        shortage_penalty=60,
        budget=200_000 * ports,
        discount_rate=0.07 if tight else None,
        asset_life_years=25 if tight else None,
        counties=county_rows,
        ports=port_rows,
        modes=MODES,
        commodities=[objects.Commodity(good, holding) for good, (holding, _) in goods.items()],
        equipment=_EQUIPMENT,
        storage=_STORAGE,
        compatibility=[
            objects.Compatibility(asset, good) for good, (_, fits) in goods.items() for asset in fits
        ],
        capacities=_capacities(random, port_rows, 0.25 if tight else 1),
        **_tonnage(random, county_rows, list(goods)),
        **_scenarios(random, list(goods), periods, sizes["scenarios"]),
    )


def _counties(random: np.random.Generator, count: int, side: float) -> list[objects.County]:
    latitudes, longitudes = np.round(random.uniform(0, min(side, 50), (2, count)), 3)
    return [
        objects.County(
            f"C{number + 1:03}",
            33 + latitudes[number],
            -94 + longitudes[number],
            local_miles=round(random.uniform(12, 17), 1),
            modes={"truck", "rail"} if random.random() < 0.75 else {"truck"},
        )
        for number in range(count)
    ]


def _ports(random: np.random.Generator, count: int, side: float) -> list[objects.Port]:
    """Docks cluster in towns, along a river that crosses the region from corner to corner."""
    towns = np.linspace(0.05, 0.95, max(2, count // 3))
    along = np.sort(towns[np.arange(count) % len(towns)] + random.uniform(-0.01, 0.01, count))
    side = min(side, 50)
    return [
        objects.Port(
            f"P{number + 1:02}",
            round(33 + side * (0.25 + 0.5 * share + 0.04 * np.sin(9 * share)), 3),
            round(-94 + side * (1 - share), 3),
            round(95 * side * share, 1),
            modes={"truck", "barge", "rail"} if random.random() < 0.15 else {"truck", "barge"},
        )
        for number, share in enumerate(along)
    ]


def _capacities(
    random: np.random.Generator, ports: list[objects.Port], share: float
) -> list[objects.Capacity]:
    chances = {
        "bulk_line": 0.7,
        "crane": 0.3,
        "liquid_line": 0.15,
        "yard": 0.4,
        "elevator": 0.3,
        "tank": 0.15,
    }
    units = {asset.id: asset.capacity for asset in _EQUIPMENT} | {
        asset.id: asset.capacity for asset in _STORAGE
    }
    return [
        objects.Capacity(port.id, asset, round(share * units[asset] * random.lognormal(0.2, 0.6)))
        for port in ports
        for asset, chance in chances.items()
        if random.random() < chance
    ]


def _tonnage(random: np.random.Generator, counties: list[objects.County], goods: list[str]) -> dict[str, Any]:
    """Demand follows a county's size. Supply is more concentrated, and a little larger."""
    size = random.lognormal(0, 0.8, len(counties))
    volumes = 1 / np.arange(1, len(goods) + 1)
    supply, demand = [], []
    for good, volume in zip(goods, volumes / volumes.sum() * _TONS_PER_COUNTY * len(counties), strict=True):
        needs, makes = size * random.lognormal(0, 0.3, len(size)), random.lognormal(0, 1.3, len(size))
        for county, need, make in zip(counties, needs / needs.sum(), makes / makes.sum(), strict=True):
            demand.append(objects.Demand(county.id, good, round(volume * need)))
            supply.append(objects.Supply(county.id, good, round(1.1 * volume * make)))
    return {"supply": supply, "demand": demand}


def _scenarios(random: np.random.Generator, goods: list[str], periods: int, count: int) -> dict[str, Any]:
    """Each scenario has its own volume and months. Crops are supplied in a harvest peak."""
    names, factors = [f"S{number + 1:03}" for number in range(count)], []
    harvest = 1 + 0.4 * np.cos(2 * np.pi * (np.arange(periods) / periods - 0.75))
    for name in names:
        months = random.lognormal(0, 0.2) * random.lognormal(0, 0.2, periods)
        for number, good in enumerate(goods):
            need = months * random.lognormal(0, 0.1)
            make = need * harvest if "elevator" in _KINDS[number % len(_KINDS)][1] else need
            factors += [
                objects.Factor(name, good, period + 1, round(make[period], 3), round(need[period], 3))
                for period in range(periods)
            ]
    return {"scenarios": [objects.Scenario(name, 1 / count) for name in names], "factors": factors}
