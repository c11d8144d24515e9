"""A user's own terms, drawn at random for the studies that the tests share."""

import random
from functools import cache

import cvxpy as cp

from tests.literal import Literal
from tests.studies import limited_study, random_study, shipping_study, staged_study


def subsidy(flows, r):
    flows.charge(
        -r.choice([2, 8, 40]) * flows.tons(mode="barge", commodity=r.choice([None, "ore"])), "subsidy"
    )


def dearer_link(flows, r):
    """The tow and the railway are often the dearer of two parallel links."""
    flows.charge(-r.uniform(0, 0.2) * flows.ton_miles(mode=r.choice(["truck", "barge"])), "bonus")


def tax(flows, r):
    flows.charge(r.choice([300, 5000]) * cp.pos(flows.co2_tonnes() - r.uniform(0, 30)), "tax")


def soft_share(flows, r):
    missed = cp.Variable(nonneg=True)
    flows.require(flows.tons(mode="barge") + missed >= r.uniform(0, 0.5) * flows.tons(mode="truck"))
    flows.charge(r.choice([5, 100]) * missed, "missed")


def hard_share(flows, r):
    flows.require(flows.tons(mode="barge") >= r.uniform(0, 400), "by water")


def peak(flows, r):
    flows.charge(
        r.uniform(0, 30) * cp.maximum(flows.tons(period=1), flows.tons(destination="c3"), 50), "peak"
    )


def reserve(flows, r):
    flows.charge(r.uniform(0, 20) * cp.abs(flows.stock() - r.uniform(0, 400)), "reserve")


def service(flows, r):
    flows.charge(r.choice([-70, -20, 200]) * flows.shortage(commodity=r.choice([None, "corn"])), "service")


def lease(flows, r):
    grant = cp.Variable(bounds=[-50, 900])
    flows.require(grant <= 400 * flows.owned("p1"))
    flows.charge(r.uniform(0, 300) * flows.owned(asset="crane") - grant, "lease")


def staffing(flows, r):
    flows.require(flows.tons(origin="p0") <= 50 + r.uniform(0, 200) * flows.owned("p0"), "staff")


def balance(flows, r):
    spare = cp.Variable()
    flows.require(flows.tons(commodity="ore", period=1) == flows.tons(commodity="corn", period=1) + spare)
    flows.charge(r.uniform(0, 9) * cp.abs(spare), "balance")


def windfall(flows, r):
    flows.charge(-r.choice([1e3, 1e6]), "windfall")


KINDS = (
    subsidy,
    hard_share,
    tax,
    lease,
    service,
    reserve,
    dearer_link,
    soft_share,
    staffing,
    peak,
    balance,
    windfall,
)


@cache
def study_with_terms(seed):
    """Each seed has its own kind of term, and up to two more. Some hold in only a part of the scenarios."""
    study, r = (
        (random_study, shipping_study, staged_study, limited_study, shipping_study)[seed % 5](seed),
        random.Random(seed),
    )
    kinds = [KINDS[seed % len(KINDS)], *r.sample(KINDS, r.choice([0, 1, 2]))]
    kinds = [
        kind
        for kind in kinds
        if kind is not reserve or any(row.asset in ("yard", "silo") for row in study.compatibility)
    ]

    def operations(flows):
        for number, kind in enumerate(kinds):
            own = random.Random(f"{seed} {number} {flows.scenario}")
            if not number or own.random() < 0.7:
                kind(flows, own)

    return study, operations


@cache
def optimum_with_terms(seed):
    study, operations = study_with_terms(seed)
    return Literal(study, operations=operations).optimum()


def subsidised(dollars, mode="barge"):
    return lambda flows: flows.charge(-dollars * flows.tons(mode), "subsidy")


def by_water(**tons):
    """At least so many tons by barge, in each scenario that is named."""
    return lambda flows: flows.require(flows.tons("barge") >= tons.get(flows.scenario, 0), "by water")
