"""How much of the hoped-for cargo a project wins, and why it wins no more."""

import math
from collections.abc import Sequence

import pandas as pd

from mkarns.proposal.matching import Matched
from mkarns.proposal.outcome import gained
from mkarns.proposal.routes import Choice
from mkarns.proposal.today import crossing
from mkarns.results.result import Result

_COLUMNS = {
    **dict.fromkeys(["cargo", "origin", "destination"], str),
    **dict.fromkeys(["tons", "won", "cost", "tariff", "rival_cost"], float),
    **dict.fromkeys(["route", "rival_route", "reason"], str),
}
_ALL, _FULL = 0.995, 0.999  # shares of the tons, and of a capacity


def cargo_won(result: Result, matched: Matched, choices: Sequence[Choice], project: str) -> pd.DataFrame:
    """One project's rows of `PortCase.cargo`."""
    shifts, port = result.shifts, matched.port
    by_lane = (
        gained(shifts, port).groupby([shifts[key] for key in ("commodity", "origin", "destination")]).sum()
    )
    use, legs = result.utilisation[result.utilisation["port"] == port], crossing(result, port)
    # The legs do not tell one lane from another, so this is by commodity.
    anyway = legs.groupby("commodity")["tons"].sum().sub(by_lane.groupby("commodity").sum(), fill_value=0)
    rows = []
    for hope, (here, rival) in zip(matched.hopes, choices, strict=True):
        tons, fits = hope.row.tons, set(hope.kind.equipment)
        won = float(by_lane.get((hope.commodity, *(end.id for end in hope.ends)), 0.0))
        reasons = {
            "": won >= _ALL * tons,
            "unhandled": fits.isdisjoint(matched.adds[project]),
            "dearer": here.cost + hope.tariff >= rival.cost,
            "comes anyway": anyway.get(hope.commodity, 0) >= (tons - won) / 2,
            "full": (use["utilisation"][use["asset"].isin(fits)] > _FULL).any(),
            "outbid": True,
        }
        costs = here.cost + hope.tariff, hope.tariff, rival.cost if math.isfinite(rival.cost) else math.nan
        reason = next(reason for reason, holds in reasons.items() if holds)
        rows.append((hope.kind.name, *hope.places, tons, won, *costs, here.words, rival.words, reason))
    return pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)
