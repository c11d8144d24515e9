"""The steps that turn the public files into a study's tables."""

import math
from collections.abc import Iterable
from itertools import product
from pathlib import Path
from typing import Any

import attrs
import numpy as np
import pandas as pd

from mkarns.analysis.counts import targets_of
from mkarns.errors import InputError, note
from mkarns.files.importers.corps import Miles, mile_range
from mkarns.files.importers.lockfile import lock_features
from mkarns.files.settings import SETTINGS_FILE
from mkarns.gazetteer.places import counties, zone_names
from mkarns.network import objects
from mkarns.network.gateways import AMPLE_TONS
from mkarns.network.study import Study
from mkarns.network.tables import TABLES
from mkarns.sources import counts, faf, fitting, hauls, ports, reaches, region, rows
from mkarns.sources.assumptions import HANDLING, TRUCK_CO2, Facts, describe
from mkarns.sources.barges import Barges, lock_points
from mkarns.sources.conditions import Conditions, closures_of
from mkarns.sources.districts import above_districts
from mkarns.sources.docks import MKARNS, read_docks
from mkarns.sources.folder import find_files
from mkarns.sources.futures import Futures
from mkarns.sources.generator import MODES
from mkarns.sources.groups import grouped, land_class
from mkarns.sources.history import KINDS, History, find_history, grain_history
from mkarns.sources.own import Own
from mkarns.sources.rates import barge_rate, read_quotes
from mkarns.sources.seasons import river_seasons
from mkarns.sources.seeds import seed_flows
from mkarns.sources.sites import group_gateways, group_sites
from mkarns.sources.split import split_flows
from mkarns.sources.stages import Timeline, plan_stages, stage_scenarios, stage_years
from mkarns.sources.stoppages import shut_locks
from mkarns.sources.traffic import Counted, counted_locks

_FINANCE = {"budget": 6e6, "discount_rate": 0.07, "asset_life_years": 25}
_CEREALS = 2  # the group that holds this commodity follows the grain barges
_MOST_ASHORE = 0.25
_LEAST_RATE = 1e-6  # dollars a ton-mile


class Build:
    """Each step adds to `tables`, always through `yours`, so that later steps work from the user's own rows."""

    def __init__(self, data: Path, yours: Own, year: int | None) -> None:
        self.files, self.yours = find_files(data), yours
        self.tables: dict[str, Any] = {}
        self.timeline: Timeline | None = None
        self.year, self.freight = faf.base_year(self.files.freight, year)
        self.features = lock_features(self.files.locks[0])
        self.counted = counts.located(counted_locks(self.files.counts, self.files.weeks), self.features)
        self.quotes = [read_quotes(table) for table in self.files.rates]
        self.rate = rate = barge_rate(self.quotes, locks := lock_points(self.features), self.year)
        per_ton = round(rate.per_ton + HANDLING, 2)
        own: dict[str, dict[str, Any]] = {
            "barge": {"cost_per_ton": per_ton, "cost_per_ton_mile": rate.per_mile, "charges_handling": True},
            "truck": {"co2_grams_per_ton_mile": TRUCK_CO2},
        }
        estimates = [attrs.evolve(mode, **own.get(mode.id, {})) for mode in MODES]
        self.modes = {mode.id: mode for mode in self.put("modes", estimates)}
        if lacking := [mode.id for mode in MODES if mode.id not in self.modes]:
            raise InputError(
                f"modes: a build needs {' and '.join(lacking)}; to do without, raise its cost instead"
            )
        barge = self.modes["barge"]
        self.barges = Barges(
            locks, rate.per_lock / max(barge.cost_per_ton_mile * barge.circuity, _LEAST_RATE)
        )
        self.facts: dict[str, Any] = {"year": self.year, "rate": rate, "barge": barge}

    def put(self, table: str, estimates: Iterable[Any]) -> list[Any]:
        kept = self.tables[table] = self.yours.apply(table, estimates)
        return kept

    def place_ports(
        self, waterways: str | Iterable[str], miles: Miles, most: int | None, reach: float
    ) -> None:
        """The river's sites, the gateways, and the places that they serve."""
        docks = read_docks(self.files.docks[0], waterways, miles)
        typed = {row.place for row in self.yours.rows("counts")}
        sites = group_sites(docks.own, most, counts.counted_points(self.counted, self.features, typed))
        others, self.waterways = group_gateways(docks.others), docks.waterways
        zones, near = region.whole_zones(pd.concat([sites, others])), region.within_reach(sites, reach)
        self.own_zones = set(counties()["zone"][near])
        inside = counties()[counties()["zone"].isin(self.own_zones)]
        far = zones[~zones["zone"].isin(self.own_zones)]
        gateways = ports.choose_gateways(others, sites, pd.concat([inside, far]))
        if self.yours.lists_ports:
            self.yours.drop("ports", sites.index)
        self.ports = ports.on_water(
            self.put("ports", ports.as_ports(sites, gateways, self.modes)), sites, gateways
        )
        self.ports["counted"] = self.ports.index.isin(typed)
        self.ports["existing"] = self.ports.index.isin([*sites.index, *self.yours.existing_ports, *typed])
        named = counties().loc[near].pipe(lambda own: own.assign(name=own["name"] + ", " + own["state"]))
        self.places = pd.concat([named, region.outer_groups(self.own_zones, near, self.ports), far])
        self.places["exact"] = region.served_by(self.places, self.ports, self.ports["counted"].to_numpy())
        if outside := ports.just_outside(self.ports, gateways):
            note(
                f"these ports lie just outside the study, and are gateways with nothing to buy: {'; '.join(outside)}. "
                "To plan for one, name its waterway too, or widen the miles"
            )
        self.facts |= {
            "docks": len(docks.own),
            "radius": sites["radius"].iloc[0],
            "reach": reach,
            "outside": outside,
        }
        self.facts["says_cargo"] = bool(docks.own["cargo"].notna().any())
        self.span = "" if miles is None else ", miles {:g} to {:g}".format(*mile_range(miles))

    def add_freight(self, kinds: pd.DataFrame, source: str) -> None:
        """The flows with an end in the study's zones, split among its places."""
        read = faf.read_flows(self.freight, self.year)
        by_flow = bool(faf.forecast_years(read))
        flows = grouped(
            read if by_flow else faf.with_forecasts(read, self.files.forecasts, self.year), kinds, source
        )
        self.flows = flows[flows["origin"].isin(self.own_zones) | flows["destination"].isin(self.own_zones)]
        if not (self.flows["equipment"] != "").any():
            zones = ", ".join(f"{zone_names()[zone]} ({zone})" for zone in sorted(self.own_zones))
            raise InputError(f"the freight file has no freight that a port could handle to or from {zones}")
        self.fits: dict[str, str] = dict(
            sorted(zip(self.flows["group"], self.flows["equipment"], strict=True))
        )
        present = kinds[kinds.index.isin(read["sctg"]) & kinds["group"].isin(self.fits)]
        self.working = {
            str(kind): self._working(kind, set(of.index)) for kind, of in present.groupby("equipment") if kind
        }
        barge, costs = hauls.by_barge(self.ports, self.modes, self.barges), {}
        for kind, works in self.working.items():
            costs[kind] = hauls.by_water(
                self.places, self.ports[works], barge[np.ix_(works, works)], self.modes
            )
        self.parcels = split_flows(self.flows, self.places, costs)
        self.seeds = split_flows(
            seed_flows(self.flows, self.own_zones), self.places.assign(exact=True), costs
        )
        used = {*self.parcels["origin"], *self.parcels["destination"], *self.yours.referred("counties")}
        self.places = self.places[self.places.index.isin(used) | self.places["zone"].isin(self.own_zones)]
        self.grain = set(kinds["group"][kinds.index == _CEREALS]) & self.fits.keys()
        self.facts |= {
            "sctg": sorted(set(read["sctg"])),
            "on_land": [group for group, kind in self.fits.items() if not kind],
            "forecast": faf.forecast_years(flows),
            "forecast_by_flow": by_flow,
        }

    def _working(self, kind: object, sctg: set[int]) -> Any:
        """Which ports handle these commodities today. A new site does not, nor one whose docks name only others."""
        given = {row.port: row.capacity > 0 for row in self.yours.rows("capacities") if row.asset == kind}
        handles = self.ports["cargo"].map(lambda cargo: cargo is None or not sctg.isdisjoint(cargo))
        usual = self.ports["gateway"] | self.ports["counted"] | (self.ports["existing"] & handles)
        return np.array([given.get(str(port), works) for port, works in usual.items()], dtype=bool)

    def add_stages(self, first_year: int | None) -> None:
        self.timeline = plan_stages(self.yours, self.year, self.facts["forecast"], first_year)
        self.tables["stages"] = self.timeline.stages

    def add_waterways(self, miles: Miles, traffic: Path | None) -> None:
        """The locks with their counts, the months that those give, and the reaches."""
        network = self.barges.channels(self.ports["node"].to_numpy())
        between = self.barges.channels(self.ports["node"][~self.ports["gateway"]].to_numpy())
        # The McClellan-Kerr starts on the White River.
        rivers = [*self.waterways, *(["White River"] if MKARNS in self.waterways else [])]
        estimates = reaches.own_locks(self.files.locks[0], rivers, miles, between, network)
        afloat = self.flows[(self.flows["mode"] == "water") & (self.flows["equipment"] != "")]
        if afloat.empty:
            note(
                "the freight file has no tons by water in the study's zones, so its ports start with no capacity"
            )
        counted = counts.at_locks(self.counted, self.features, estimates) if afloat["farm"].any() else []
        self._choose_periods(find_history(self.files.traffic, traffic, self.waterways, estimates), counted)
        locks = self.put("locks", [attrs.evolve(lock, cost_per_ton=self.rate.per_lock) for lock in estimates])
        nodes = reaches.lock_nodes(network, self.ports, locks)
        self.put("waterways", reaches.reaches(network, self.ports, nodes, self.barges, self.rate.per_lock))
        self.put("commodities", rows.commodities(self.fits))
        by_group = afloat.groupby("group")[["tons", "farm", "grain"]].sum()
        self.put(
            "counts",
            counts.count_rows(counted, by_group, reaches.ports_below(nodes, self.ports, self.barges)),
        )

    def _choose_periods(self, history: History | None, counted: list[tuple[str, Counted]]) -> None:
        """USDA's months come unasked, so they must not change what the user's own tons are per."""
        self.history = history or (grain_history(counted) if self.grain else None)
        if self.history and not history and not self.yours.states_periods and self.yours.periods != 12:
            note(
                "the river's months were left out, since your own tables do not say whether their tons are for a "
                f"month or a year; give them a {SETTINGS_FILE} with format = 1, and periods = 12 or 1"
            )
            self.history = None
        self.periods = 12 if self.history else self.yours.periods or 1
        self.yours.take_periods(self.periods)

    def add_conditions(self) -> None:
        """The rates and closures of the river's months, if the study has months."""
        self.conditions = Conditions()
        if self.periods != 12:
            return
        shut, codes = (
            shut_locks(self.files.stoppages, self.features),
            counts.lock_codes(self.features, self.tables["locks"]),
        )
        closures = closures_of({lock: shut[code] for lock, code in codes.items() if code in shut})
        seasons = river_seasons(self.quotes, self.waterways)
        self.conditions = Conditions(seasons, self._hauling() if seasons else 1, closures)

    def _hauling(self) -> float:
        """The share of the cost that is not handling, on the mean haul from the river's ports to New Orleans."""
        barge = self.modes["barge"]
        miles, locks = self.barges.to_the_sea(self.ports["node"][~self.ports["gateway"]].to_numpy())
        haul = float(np.mean(barge.cost_per_ton_mile * barge.circuity * miles + self.rate.per_lock * locks))
        handling = max(barge.cost_per_ton - self.rate.per_ton, 0)
        return 1 - handling / (haul + barge.cost_per_ton) if handling else 1

    def finish(self, headroom: float, shift: float) -> Study:
        """The scenarios; the freight, calibrated; and the capacity that it needs."""
        self._add_scenarios(shift)
        self.put("counties", rows.counties(self.places, set(self.modes)))
        self.put("observed", rows.observed(self.flows))
        self.put(
            "compatibility", (objects.Compatibility(kind, group) for group, kind in self.fits.items() if kind)
        )
        self.put("equipment", rows.equipment(set(self.fits.values()), self.periods))
        for table in TABLES.keys() - self.tables.keys() - {"assumptions", "shipments", "capacities"}:
            self.put(table, [])
        name = (
            " and ".join(dict.fromkeys(waterway.split(",")[0] for waterway in self.waterways))[:900]
            + self.span
        )
        penalty = 100 * math.ceil(hauls.dearest_haul(self.places, self.modes) / 100 + 1)
        settings = self.yours.apply_settings({"name": name, "shortage_penalty": penalty, **_FINANCE})
        fitted = self._calibrate(settings | {"periods": self.periods}, headroom)
        above = list(above_districts(self.files.districts, self.ports, fitted.port_tons()))
        for words in (*fitted.notes, *above):
            note(words)
        own = {f"rows of {table}": count for table, count in self.yours.counts().items()}
        own |= {"settings": len(self.yours.settings)} if self.yours.settings else {}
        self.facts |= {"headroom": headroom, "history": self.history, "own": own, "timeline": self.timeline}
        self.facts |= {
            "fitted": fitted,
            "above": above,
            "scenarios": self.tables["scenarios"],
            "counts": self.tables["counts"],
        }
        self.put("assumptions", describe(Facts(**self.facts)))
        if own:
            note(f"kept your own {', '.join(f'{name} ({count:,})' for name, count in own.items())}")
        return Study(periods=self.periods, **settings, **self.tables)

    def _add_scenarios(self, shift: float) -> None:
        targets = [
            target for target in targets_of(self.tables["counts"])[0] if target.place not in self.ports.index
        ]
        since = {
            group: max(years)
            for group, kind in self.fits.items()
            if kind
            and (years := [(t.first_year + t.year) // 2 for t in targets if t.commodity in (None, group)])
        }
        futures = Futures(
            self.flows, self.year, self.history, self.grain, since, shift, self.conditions.kinds()
        )
        plain = attrs.evolve(futures, kinds=KINDS)
        if not self.yours.sums_to_one(self._estimated(futures)) and self.yours.sums_to_one(
            self._estimated(plain)
        ):
            note(
                "the years of low water and closures were left out, since your own scenarios leave them no "
                "probability; remove those to get them"
            )
            futures = plain
        if self.timeline is None:
            scenarios, factors = futures.without_stages()
            self.yours.split_years([row.id for row in scenarios], futures.kinds)
            if sum(row.probability for row in self.yours.rows("scenarios")) > 0.99:
                self.yours.drop("scenarios", [row.id for row in scenarios])
            self.put("scenarios", scenarios)
        else:
            self.tables["scenarios"], factors = stage_scenarios(self.timeline, self.yours, futures)
        self.put("factors", factors)
        kept = {row.id for row in self.tables["scenarios"]}
        names = [row.id for row in self._estimated(futures) if row.id in kept]
        self.put("rates", self.conditions.rates(names))
        self.put("disruptions", self.conditions.disruptions(names))
        self.facts |= {"conditions": self.conditions, "periods": self.periods, "estimated_scenarios": names}
        land = self.parcels[(self.parcels["mode"] != "water") & (self.parcels["equipment"] != "")]
        self.facts["land_tons"] = land["tons"].sum()
        self.facts["land_classes"] = [land_class(group) for group, kind in self.fits.items() if kind]

    def _estimated(self, futures: Futures) -> list[objects.Scenario]:
        if self.timeline is None:
            return futures.without_stages()[0]
        return [row for row, _ in stage_years(self.timeline, futures)]

    def _calibrate(self, settings: dict[str, Any], headroom: float) -> fitting.Fitted:
        handled = [group for group, kind in self.fits.items() if kind]
        assets = [asset.id for asset in self.tables["equipment"] + self.tables["storage"]]
        seeds = self.seeds if self.tables["counts"] else self.seeds[:0]
        self.facts["seeds"] = (
            seeds["tons"].groupby(seeds["origin"].map(self.places["zone"])).sum().rename(zone_names())
        )
        estimates = list(
            rows.shipments(pd.concat([self.parcels, seeds]) if len(seeds) else self.parcels, self.periods)
        )
        estimates = fitting.unscaled(estimates, handled if self.tables["counts"] else ())
        ample = {
            key: AMPLE_TONS
            for kind, works in self.working.items()
            for key in product(self.ports.index[works], [kind])
        }
        self.put("shipments", estimates)
        self.put("capacities", ports.capacities(self.ports, ample, self.working, assets))
        fitted = fitting.calibrate(Study(**settings, **self.tables))
        if (ashore := fitted.share_ashore(handled)) > _MOST_ASHORE:
            note(
                f"{ashore:.0%} of the freight that goes by water today finds land cheaper in the model. The handling "
                f"charge, ${self.modes['barge'].cost_per_ton:.2f} a ton, may be too high for it; see modes.csv"
            )
        peaks = {
            group: (1 + headroom) * (self.history.peak(group in self.grain) if self.history else 1)
            for group in handled
        }
        self.put("shipments", fitting.scaled(estimates, fitted.scales))
        regular = [row for row in self.conditions.disruptions([]) if row in self.tables["disruptions"]]
        self.put(
            "capacities", ports.capacities(self.ports, fitted.peak_use(peaks, regular), self.working, assets)
        )
        return fitted
