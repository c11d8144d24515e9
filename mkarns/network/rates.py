"""What the rows of `rates` come to, for each scenario, period, mode and commodity."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mkarns.errors import InputError
from mkarns.fields.rules import LARGEST_NUMBER
from mkarns.network.contents import Contents, fields_of
from mkarns.network.tonnage import sorted_ids


class RateTable(NamedTuple):
    """A leg costs its link's cost times `factor`, plus `extra`. Each is by scenario, period, mode and commodity."""

    factor: NDArray[np.float64]
    extra: NDArray[np.float64]


def rate_table(
    rows: Iterable[Mapping[str, Any]],
    scenarios: Sequence[str],
    periods: int,
    modes: Sequence[str],
    commodities: Sequence[str],
) -> RateTable:
    """From the rows as a graph has them."""
    axes = {"scenario": scenarios, "period": range(1, periods + 1), "mode": modes, "commodity": commodities}
    places = {name: {one: at for at, one in enumerate(ids)} for name, ids in axes.items()}
    factor = np.ones(tuple(map(len, axes.values())))
    extra = np.zeros(factor.shape)
    with np.errstate(over="ignore", invalid="ignore"):
        # In an order of their own, so that the order of the rows cannot alter a sum.
        for row in sorted(rows, key=lambda row: (row["factor"], row["extra"])):
            cells = tuple(slice(None) if row[name] is None else places[name][row[name]] for name in axes)
            factor[cells] *= row["factor"]
            extra[cells] += row["extra"]
    if not (factor <= LARGEST_NUMBER).all():
        raise InputError(f"rates: their factors multiply to more than the limit of {LARGEST_NUMBER:g}")
    return RateTable(factor, extra)


def rates_of(study: Contents) -> RateTable:
    """Every axis is in the order of its sorted ids."""
    scenarios, modes, commodities = map(sorted_ids, (study.scenarios, study.modes, study.commodities))
    return rate_table(map(fields_of, study.rates), scenarios, study.periods, modes, commodities)
