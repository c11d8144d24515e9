"""The base year with nothing bought, and the barge traffic that the model gives it."""

from functools import cached_property
from typing import Any

import attrs
import numpy as np
import pandas as pd

from mkarns.analysis.scenarios import mean_study, unshifted
from mkarns.errors import InputError
from mkarns.fields.rules import LARGEST_NUMBER
from mkarns.model.arrays import Floats
from mkarns.model.recourse import compile_recourse
from mkarns.network.gateways import every_site
from mkarns.network.graph import build_graph
from mkarns.network.objects import Capacity, Factor, Scenario, Shipment
from mkarns.network.stages import in_time_order
from mkarns.network.study import Study
from mkarns.network.tonnage import Lane, demanded, scenario_shares, shipped, sorted_ids, tonnage
from mkarns.solvers.session import score

LEG = ["origin", "destination", "mode", "commodity", "equipment"]
_ROUNDING = 1e-9


def base_year(study: Study) -> Study:
    """One year of the freight that a port could handle, limited only by the study's capacities.

    Its tons are those before the factors, spread over the periods as in the mean scenario. Nothing is shifted, closed
    or limited, but what waits for a project stays shut. Only the rates of every scenario count. A shipment
    that names a scenario counts by its probability. But with stages, or beside calibrated shipments, it is of years to
    come, and is left out.
    """
    is_dated = study.stages or any(row.uncalibrated_tons is not None for row in study.shipments)
    chances: dict[Any, float] = {None: 1.0} | ({} if is_dated else study.probabilities)
    if study.shipments and not any(row.scenario in chances for row in study.shipments):
        raise InputError(
            "a backcast is of the base year, but each of these shipments is of one stage's scenario"
        )
    handled = {row.commodity for row in study.compatibility}
    study = unshifted(study.replace(shipments=[row for row in study.shipments if row.commodity in handled]))
    shipments = [
        row
        if row.scenario is None
        else attrs.evolve(row, tons=row.tons * chances[row.scenario], scenario=None)
        for row in study.shipments
        if row.scenario in chances
    ]
    lifted = {row.target for row in study.effects if not row.asset}
    plain = study.replace(
        factors=[],
        disruptions=[],
        limits=[row for row in study.limits if row.id in lifted and row.scenario is None],
        rates=[row for row in study.rates if row.scenario is None],
        projects=[],
        effects=[],
    )
    return plain.replace(
        **_pooled(plain),
        shipments=shipments,
        factors=_seasons(study, plain),
        scenarios=[Scenario("base", 1)],
        stages=[],
        budget=None,
        risk_weight=0,
        capacities=[
            Capacity(*key, site.capacity, site.max_new)
            for key, site in every_site(study).items()
            if site.capacity
        ],
        ratios=[],
        assumptions=[],
    )


def _pooled(study: Study) -> dict[str, list[Any]]:
    """The mean supply and demand. With stages, those of the first."""
    if not (study.supply or study.demand):
        return {}
    mean = mean_study(study.replace(shipments=[]))
    stage = in_time_order(study)[0].id if study.stages else None
    first = {None, *(row.id for row in mean.scenarios if row.stage == stage)}
    return {
        side: [attrs.evolve(row, scenario=None) for row in getattr(mean, side) if row.scenario in first]
        for side in ("supply", "demand")
    }


def _seasons(study: Study, plain: Study) -> list[Factor]:
    """What the factors do to each commodity's periods in the mean scenario, with its yearly tons left as they are."""
    if study.periods == 1 or not study.factors:
        return []

    def mean(one: Study) -> Floats:
        sides = np.stack([tonnage(one, "supply").sum(axis=0), demanded(one)], axis=-1)
        return np.asarray(np.tensordot(scenario_shares(one), sides, 1))

    after, before = mean(study), mean(plain)
    scaled = after * before.sum(axis=0) / np.where(after.any(axis=0), after.sum(axis=0), 1)
    shape = np.divide(scaled, before, out=np.ones_like(before), where=(before > 0) & after.any(axis=0))
    return [
        Factor(None, commodity, period + 1, *shape[period, number].round(12).tolist())
        for number, commodity in enumerate(sorted_ids(study.commodities))
        for period in range(study.periods)
    ]


def _has_shuttle(study: Study) -> bool:
    """Whether a land mode joins two ports, and so uses their equipment too."""
    ports, land = {port.id for port in study.ports}, {mode.id for mode in study.modes if mode.kind == "land"}
    return any(link.mode in land and {link.origin, link.destination} <= ports for link in study.links)


def lane_of(row: Shipment) -> Lane:
    return row.origin, row.destination, row.commodity, row.mode


class Routes:
    """Each lane's cheapest route in a base year, if no capacity is short. Only lanes that go by water have a row.

    `legs` is indexed by lane, and has the columns of `LEG` for the leg by water. A port takes part where it has some
    equipment, or with `everywhere`, whether or not it has.
    """

    def __init__(self, year: Study, *, everywhere: bool = False) -> None:
        ample = [
            Capacity(*key, LARGEST_NUMBER)
            for key, site in every_site(year).items()
            if everywhere or site.capacity
        ]
        free = [attrs.evolve(lock, capacity=None) for lock in year.locks]
        roomy = year.replace(capacities=ample, locks=free, congestion=[], supply=[], demand=[])
        routed = compile_recourse(build_graph(roomy, edges=False)).lanes
        afloat = routed.usual["mode"].isin([mode.id for mode in year.modes if mode.kind == "water"])
        water = routed.usual[afloat].rename(columns={"asset": "equipment"})
        lanes = routed.table.iloc[water["lane"]].itertuples(index=False)
        self.lanes: list[Lane] = [
            (origin, to, commodity, mode or None) for origin, to, commodity, mode in lanes
        ]
        self.legs = water[LEG].astype(str).reset_index(drop=True)


class Traffic:
    """A base year's tons by water: a row for each leg and period, with the columns of `LEG`."""

    def __init__(self, year: Study, routes: Routes) -> None:
        self.year, self.routes = year, routes
        tons = dict(zip(*shipped(year), strict=True))
        self.by_lane: Floats = np.reshape([tons[lane][0] for lane in routes.lanes], (-1, year.periods))

    @cached_property
    def unhindered(self) -> pd.DataFrame:
        """The shipments on their cheapest routes."""
        legs = self.routes.legs.loc[self.routes.legs.index.repeat(self.year.periods)]
        periods = np.tile(np.arange(1, self.year.periods + 1), len(self.by_lane))
        return legs.assign(period=periods, tons=self.by_lane.ravel()).reset_index(drop=True)

    @cached_property
    def modelled(self) -> pd.DataFrame:
        """The model's own answer. Where the cheapest routes fit every capacity they are that, and nothing is solved."""
        year, sites = self.year, every_site(self.year)
        fits = all(
            used <= sites[key[:2]].capacity * (1 + _ROUNDING)
            for key, used in self.use(self.unhindered).items()
        )
        is_plain = not (
            year.demand
            or year.disruptions
            or year.limits
            or year.congestion
            or any(row.period for row in year.rates)
        )
        if fits and is_plain and not _has_shuttle(year) and all(lock.capacity is None for lock in year.locks):
            return self.unhindered
        flows = score(year.replace(counts=[]), {}).flows
        return flows.loc[flows["leg"] == "water", [*LEG, "period", "tons"]].reset_index(drop=True)

    def use(self, legs: pd.DataFrame) -> dict[Any, float]:
        """By port, equipment and period: the capacity that these legs use. A port handles each ton twice."""
        factors = {(row.asset, row.commodity): row.factor for row in self.year.compatibility}
        used = (
            2
            * legs["tons"]
            * [factors[key] for key in zip(legs["equipment"], legs["commodity"], strict=True)]
        )
        ends = pd.concat(legs.assign(port=legs[end], used=used) for end in ("origin", "destination"))
        return dict(ends.groupby(["port", "equipment", "period"])["used"].sum())
