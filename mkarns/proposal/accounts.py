"""A project's dollars, year by year, and what they come to for shippers, for the port and for the public.

Capital is paid at the start of its year, and all else comes at the end. The workbook has the same sums as formulas.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from mkarns.network.graph import recovery_factor
from mkarns.proposal.form import Harm, Item, Money
from mkarns.proposal.outcome import Outcome

# The share of the savings from a change of mode that each benefit-cost ratio leaves out.
LEFT_OUT = {"benefit_cost_ratio": 0.0, "ratio_with_half": 0.5, "ratio_with_none": 1.0}


def opening(items: Sequence[Item]) -> int:
    return max(row.year for row in items) + 1


def owed(items: Sequence[Item], money: Money) -> float:
    """The loan at the opening. Interest runs from each payment until then, and is borrowed too."""
    return money.loan_share * sum(
        row.cost * (1 + money.interest_rate) ** (opening(items) - row.year) for row in items
    )


def harm_prices(harms: Sequence[Harm], modes: Sequence[str]) -> dict[str, float]:
    """What a ton-mile by each mode costs the public, as far as the planner has valued it."""
    return {
        mode: sum((row.quantity or 0) * (row.dollars or 0) for row in harms if row.mode == mode) / 1e6
        for mode in modes
    }


def cash_flow(
    items: Sequence[Item], money: Money, outcome: Outcome, prices: Mapping[str, float], start: int
) -> pd.DataFrame:
    """A row for each year from `start`, to which all is discounted. `PortCase.cash_flow` describes the columns."""
    opens, service = opening(items), money.service_years
    years = np.arange(start, opens + service)
    age = years - opens
    is_open, traffic = age >= 0, np.clip((age + 1) / (money.ramp_up_years + 1), 0, 1)
    model = outcome.in_years(outcome.figures, years.tolist()).mul(traffic, axis=0)
    ton_miles = outcome.in_years(outcome.ton_miles, years.tolist()).mul(traffic, axis=0)
    lives = [(row.cost, row.life_years or service) for row in items]
    left = sum(cost * (-service % life) / life for cost, life in lives)
    payment = owed(items, money) * recovery_factor(money.interest_rate, money.loan_years)
    flow = pd.DataFrame(
        {
            "traffic": traffic,
            "tons": model["tons"],
            "capital": sum(row.cost * (years == row.year) for row in items),
            "replacement": sum(cost * ((age > 0) & (age % life == 0)) for cost, life in lives),
            "upkeep": is_open * sum(row.upkeep for row in items),
            "residual": (age == service - 1) * left * money.residual,
            "saving": model["saving"],
            "mode_change": model["mode_change"],
            "shortage": model["shortage"],
            "public_effects": 0 - ton_miles @ pd.Series(prices),
            "shippers": model["saving"] - model["tariff"] - model["rival_tariff"],
            "tariff": model["tariff"],
            "lean_tariff": np.minimum(model["least_tariff"], money.lean_share * model["tariff"]),
            "lease": is_open * sum(row.lease for row in items),
            "debt_service": (is_open & (age < money.loan_years)) * payment,
        }
    ).astype(float)
    debt = flow["debt_service"].where(flow["debt_service"] > 0)
    for cover, tariff in (("cover", "tariff"), ("lean_cover", "lean_tariff")):
        flow[cover] = (flow[tariff] + flow["lease"] - flow["upkeep"]) / debt
    at_start = (1 + money.discount_rate) ** -(years - start).astype(float)
    return flow.assign(start_factor=at_start, end_factor=at_start / (1 + money.discount_rate)).rename_axis(
        "year"
    )


def present_values(flow: pd.DataFrame, money: Money) -> tuple["pd.Series[float]", "pd.Series[float]"]:
    """By year: the net for the public, and for the port."""
    public = flow["saving"] + flow["public_effects"] - flow["upkeep"] + flow["residual"]
    port = flow["tariff"] + flow["lease"] - flow["upkeep"] - flow["debt_service"]
    return (
        public * flow["end_factor"] - (flow["capital"] + flow["replacement"]) * flow["start_factor"],
        port * flow["end_factor"]
        - (money.cash_share * flow["capital"] + flow["replacement"]) * flow["start_factor"],
    )


def cover_year(items: Sequence[Item], money: Money) -> int:
    """The first year of full traffic, or the loan's last if that comes first."""
    return opening(items) + min(money.ramp_up_years, money.loan_years - 1)


def totals(items: Sequence[Item], money: Money, outcome: Outcome, flow: pd.DataFrame) -> dict[str, float]:
    """A row of `PortCase.alternatives`."""
    ends = [
        "saving",
        "mode_change",
        "shortage",
        "public_effects",
        "upkeep",
        "residual",
        "shippers",
        "tariff",
        "lease",
    ]
    values = {
        str(name): float(value)
        for name, value in (flow["end_factor"] @ flow[[*ends, "debt_service"]]).items()
    }
    capital = float(flow["start_factor"] @ (flow["capital"] + flow["replacement"]))
    public, port = (float(net.sum()) for net in present_values(flow, money))
    year, covers = outcome.average(outcome.figures), flow.reindex([cover_year(items, money)]).iloc[0]
    return {
        "cost": sum(row.cost for row in items),
        "opens": opening(items),
        "tons": year["tons"],
        "yearly_saving": year["saving"],
        "yearly_tariff": year["tariff"],
        "net_present_value": public,
        **{
            name: (public + capital - share * values["mode_change"]) / capital if capital else math.nan
            for name, share in LEFT_OUT.items()
        },
        "port_value": port,
        "cover": covers["cover"],
        "lean_cover": covers["lean_cover"],
        "capital": capital,
        **values,
    }
