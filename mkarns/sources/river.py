"""Build a study of a real river."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import attrs
import pandas as pd

from mkarns.disk import AnyPath, read_bytes, refuse, replace_files
from mkarns.errors import InputError, note
from mkarns.files.delimited import csv_bytes
from mkarns.files.importers.corps import Miles, mile_range
from mkarns.files.saving import require_room, save
from mkarns.files.workbooks import is_workbook
from mkarns.gazetteer.places import counties, zone_names
from mkarns.network import objects
from mkarns.network.cells import Number, checked
from mkarns.network.generator import MODES
from mkarns.network.study import Study
from mkarns.network.tables import TABLES
from mkarns.sources import calibration, faf, futures, ports, region
from mkarns.sources.assumptions import Facts, describe
from mkarns.sources.docks import group_gateways, group_sites, read_docks
from mkarns.sources.folder import find_files
from mkarns.sources.groups import DEFAULT_GROUPS, grouped, read_groups
from mkarns.sources.own import GROUPS, RECORD, Own
from mkarns.sources.reaches import channels, own_locks, reaches
from mkarns.sources.split import split_flows

# Each kind's price, and the tons that it handles in a month, as in the arkansas study.
_EQUIPMENT = {
    "bulk_line": (434_184, 30_000),
    "crane_forklift": (396_738, 30_000),
    "petroleum_line": (1_109_090, 7_624),
    "chemical_line": (1_109_090, 7_624),
}
_FINANCE = {"budget": 6e6, "discount_rate": 0.07, "asset_life_years": 25}
_UNFITTED_CHARGE = 22.0
_CEREALS = 2  # the group that holds this commodity follows the grain barges


def build_river(
    waterways: str | Iterable[str],
    data: AnyPath,
    *,
    miles: Miles = None,
    reach: float = 50,
    most_ports: int = 30,
    headroom: float = 0.1,
    year: int = 2017,
    groups: AnyPath | None = None,
    history: AnyPath | None = None,
    own: AnyPath | None = None,
    out: AnyPath | None = None,
    overwrite: bool = False,
) -> Study:
    """A study of some joined waterways, from the freight, docks and locks files under the folder `data`.

    miles: only the docks within this range of river miles.
    reach: counties within this many miles of a port are places of their own.
    most_ports: the docks are grouped into no more sites than this.
    headroom: existing capacity is the base year's water traffic, and this share more.
    year: the base year, a column of the freight file.
    groups: a table of sctg, group and equipment, in place of the usual one.
    history: barge counts by date. Without it, a file under `data` is used if it is of this river.
    own: a folder with some of a study's tables, whose rows replace the estimates.
    out: a folder to save the study in. With `overwrite` it is built again, and your edits there are kept.
    """
    reach, headroom = checked("reach", reach, Number(1, 500)), checked("headroom", headroom, Number(high=100))
    most_ports = checked("most_ports", most_ports, Number(1, 200, whole=True))
    year = checked("year", year, Number(1900, 2200, whole=True))
    mile_range(miles)
    earlier = _earlier_build(out, overwrite)
    yours = Own([*earlier, *([] if own is None else [Path(own)])], [mode.id for mode in MODES])
    table = Path(groups or next((at / GROUPS for at in earlier if (at / GROUPS).exists()), DEFAULT_GROUPS))
    kinds = read_groups(table, [*_EQUIPMENT, *(row.id for row in yours.rows("equipment"))])
    build = _Build(Path(data), yours)
    build.place_ports(waterways, miles, most_ports, reach)
    build.add_freight(kinds, table.name, year)
    build.add_waterways(miles)
    study = build.finish(None if history is None else Path(history), headroom)
    if out is not None:
        kept = {Path(out, RECORD): yours.record(), Path(out, GROUPS): _as_csv(table, kinds)}
        save(study, out, overwrite=overwrite)
        replace_files(kept)
    return study


def _earlier_build(out: AnyPath | None, overwrite: bool) -> list[Path]:
    """Refuse now what would be refused after the build."""
    if out is None:
        return []
    if is_workbook(Path(out)):
        raise refuse(
            out, "a river is built into a folder; `mkarns new FILE.xlsx --from FOLDER` then makes a workbook"
        )
    require_room(Path(out), [RECORD, GROUPS], overwrite=overwrite)
    return [Path(out)] if Path(out, RECORD).exists() else []


def _as_csv(path: Path, kinds: pd.DataFrame) -> bytes:
    rows = kinds.reset_index()
    return csv_bytes([rows.columns, *rows.itertuples(index=False)]) if is_workbook(path) else read_bytes(path)


class _Build:
    """Each step adds to `tables`, always through `yours`, so that later steps work from the user's own rows."""

    def __init__(self, data: Path, yours: Own) -> None:
        self.files, self.yours = find_files(data), yours
        self.tables: dict[str, list[Any]] = {}
        self.facts: dict[str, Any] = {}
        self.modes = {mode.id: mode for mode in yours.apply("modes", MODES)}
        if lacking := [mode.id for mode in MODES if mode.id not in self.modes]:
            raise InputError(
                f"modes: a build needs {' and '.join(lacking)}; to do without, raise its cost instead"
            )

    def put(self, table: str, estimates: Iterable[Any]) -> list[Any]:
        self.tables[table] = self.yours.apply(table, estimates)
        return self.tables[table]

    def place_ports(self, waterways: str | Iterable[str], miles: Miles, most: int, reach: float) -> None:
        """The river's sites, the gateways, and the places that they serve."""
        docks = read_docks(self.files.docks[0], waterways, miles)
        sites, others = group_sites(docks.own, most), group_gateways(docks.others)
        self.waterways, self.every_port = docks.waterways, pd.concat([sites, others])
        self.zones = region.whole_zones(self.every_port)
        near = region.within_reach(sites, reach)
        self.own_zones = set(counties()["zone"][near])
        inside, far = (
            counties()[counties()["zone"].isin(self.own_zones)],
            self.zones[~self.zones["zone"].isin(self.own_zones)],
        )
        gateways = ports.choose_gateways(others, sites, pd.concat([inside, far]))
        if self.yours.lists_ports:
            self.yours.drop("ports", sites.index)
        self.ports = ports.on_water(
            self.put("ports", ports.as_ports(sites, gateways, self.modes)), sites, gateways
        )
        named = counties().loc[near].pipe(lambda rows: rows.assign(name=rows["name"] + ", " + rows["state"]))
        self.places = pd.concat([named, region.outer_groups(self.own_zones, near, self.ports), far])
        self.facts |= {"docks": len(docks.own), "radius": sites["radius"].iloc[0], "reach": reach}
        self.span = "" if miles is None else ", miles {:g} to {:g}".format(*mile_range(miles))

    def add_freight(self, kinds: pd.DataFrame, source: str, year: int) -> None:
        """The flows with an end in the study's zones, split among its places; and the charge, from the others."""
        read = faf.read_flows(self.files.freight, year)
        by_flow = bool(faf.forecast_years(read))
        flows = grouped(
            read if by_flow else faf.with_forecasts(read, self.files.forecasts, year), kinds, source
        )
        self.flows = flows[flows["origin"].isin(self.own_zones) | flows["destination"].isin(self.own_zones)]
        if not (self.flows["equipment"] != "").any():
            zones = ", ".join(f"{zone_names()[zone]} ({zone})" for zone in sorted(self.own_zones))
            raise InputError(f"the freight file has no freight that a port could handle to or from {zones}")
        fit = calibration.fit_handling(flows, self.own_zones, self.zones, self.every_port, self.modes)
        if fit is None:
            note(
                f"too few water flows lie elsewhere to fit a handling charge; ${_UNFITTED_CHARGE:g} is assumed"
            )
        charge = _UNFITTED_CHARGE if fit is None else fit.charge
        modes = self.put(
            "modes", [attrs.evolve(m, cost_per_ton=charge) if m.id == "barge" else m for m in MODES]
        )
        self.parcels = split_flows(self.flows, self.places)
        used = {*self.parcels["origin"], *self.parcels["destination"]}
        self.places = self.places[self.places.index.isin(used) | self.places["zone"].isin(self.own_zones)]
        self.grain = set(kinds["group"][kinds.index == _CEREALS])
        self.facts |= {
            "year": year,
            "sctg": sorted(set(read["sctg"])),
            "on_land": sorted(set(self.flows["group"][self.flows["equipment"] == ""])),
            "fit": fit,
            "charge": next(mode.cost_per_ton for mode in modes if mode.id == "barge"),
            "forecast": faf.forecast_years(flows),
            "forecast_by_flow": by_flow,
        }

    def add_waterways(self, miles: Miles) -> None:
        network, sites = channels(self.ports["node"].to_numpy()), self.ports["node"][~self.ports["gateway"]]
        locks = self.put(
            "locks", own_locks(self.files.locks[0], self.waterways, miles, sites.to_numpy(), network)
        )
        self.put("waterways", reaches(network, self.ports, locks))

    def finish(self, traffic: Path | None, headroom: float) -> Study:
        """The scenarios, and everything that is counted per period."""
        history = futures.find_history(self.files.traffic, traffic, self.waterways, self.tables["locks"])
        periods = 12 if history else self.yours.periods or 1
        self.yours.require_periods(periods)
        scenarios, factors = futures.scenarios(self.flows, self.facts["year"], history, self.grain)
        self.put("scenarios", scenarios)
        self.put("factors", factors)
        self._add_places()
        self._add_shipments(periods)
        self._add_equipment(periods, history, headroom)
        for table in TABLES.keys() - self.tables.keys() - {"assumptions"}:
            self.put(table, [])
        counts = {f"rows of {table}": count for table, count in self.yours.counts().items()}
        counts |= {"settings": len(self.yours.settings)} if self.yours.settings else {}
        self.put("assumptions", describe(Facts(**self.facts, headroom=headroom, history=history, own=counts)))
        if counts:
            note(f"kept your own {', '.join(f'{name} ({count:,})' for name, count in counts.items())}")
        name = (
            " and ".join(dict.fromkeys(waterway.split(",")[0] for waterway in self.waterways))[:900]
            + self.span
        )
        penalty = 100 * math.ceil(calibration.dearest_haul(self.places, self.modes) / 100 + 1)
        settings = self.yours.apply_settings({"name": name, "shortage_penalty": penalty, **_FINANCE})
        return Study(periods=periods, **settings, **self.tables)

    def _add_places(self) -> None:
        every, columns = set(self.modes), ["latitude", "longitude", "name", "area", "rail", "zone"]
        self.put(
            "counties",
            (
                objects.County(
                    place,
                    *position,
                    name,
                    round(0.52 * area**0.5, 1),
                    every if rail else every - {"rail"},
                    zone,
                )
                for place, *position, name, area, rail, zone in self.places[columns].round(3).itertuples()
            ),
        )

    def _add_shipments(self, periods: int) -> None:
        """Freight that goes by water or by several modes today may take any land mode instead."""
        parcels = self.parcels.assign(
            mode=self.parcels["mode"].where(self.parcels["mode"].isin(["truck", "rail"]), "")
        )
        lanes = parcels.groupby(["origin", "destination", "group", "mode"], as_index=False)[["tons"]].sum()
        self.put(
            "shipments",
            (
                objects.Shipment(origin, destination, group, _rounded(tons / periods), mode or None)
                for origin, destination, group, mode, tons in lanes.itertuples(index=False)
            ),
        )
        afloat = (
            self.flows[self.flows["mode"] == "water"]
            .groupby(["origin", "destination"], as_index=False)[["tons"]]
            .sum()
        )
        self.put(
            "observed",
            (objects.Observation(*pair, _rounded(tons)) for *pair, tons in afloat.itertuples(index=False)),
        )

    def _add_equipment(self, periods: int, history: futures.History | None, headroom: float) -> None:
        fits = dict(
            self.flows[["group", "equipment"]].drop_duplicates().sort_values("group").itertuples(index=False)
        )
        self.put("commodities", (objects.Commodity(group, 0) for group in fits))
        self.put(
            "compatibility", (objects.Compatibility(asset, group) for group, asset in fits.items() if asset)
        )
        needed = {name: figures for name, figures in _EQUIPMENT.items() if name in fits.values()}
        assets = self.put(
            "equipment",
            (objects.Equipment(name, cost, tons * 12 / periods) for name, (cost, tons) in needed.items()),
        )
        afloat = self.parcels[(self.parcels["mode"] == "water") & (self.parcels["equipment"] != "")]
        if afloat.empty:
            note(
                "the freight file has no tons by water in the study's zones, so its ports start with no capacity"
            )
        per_ton: dict[str, float] = {}
        for group, asset in fits.items():  # a port handles each ton twice: once in, and once out
            peak = history.peak(group in self.grain) if history else 1
            per_ton[asset] = max(per_ton.get(asset, 0), 2 * (1 + headroom) * peak / periods)
        tons = calibration.port_tons(afloat, self.places, self.ports, self.modes)
        on_offer = [row.id for row in (*assets, *self.put("storage", []))]
        self.put("capacities", ports.capacities(self.ports, tons, per_ton, on_offer))


def _rounded(tons: float) -> float:
    return float(f"{tons:.8g}")
