"""Measures: sums over the flows that match some filters, such as the tons by barge in May.

Limits and a user's terms are both written in them.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from attrs import frozen
from scipy import sparse

from mkarns.model.arrays import Floats, Ints, Mask
from mkarns.model.second_stage.activities import MOVES, SHIPPED, SHORTAGE, STOCKS

# For each quantity: the kinds of activity that it counts, and the column that gives it for one ton.
_QUANTITIES: dict[str, tuple[tuple[str, ...], str | None]] = {
    "tons": (MOVES, None),
    "ton_miles": (MOVES, "miles"),
    "co2_tonnes": (MOVES, "co2_tonnes"),
    "stock": (STOCKS, None),
    "shortage": ((SHORTAGE,), None),
}


@frozen
class Measure:
    """`filters` pairs a column of the activities, or "lock" or "period", with the values that it may have.

    `sign` is -1 in a row that is eased by more of the quantity, as a minimum or a subsidy is.
    """

    quantity: str
    filters: tuple[tuple[str, tuple[Any, ...]], ...] = ()
    sign: float = 1.0


def mismatches(measures: Sequence[Measure], links: pd.DataFrame) -> Iterator[str | None]:
    """For each measure of moves: why it cannot be taken on these links, if it cannot."""
    words = {"mode": "by", "origin": "from", "destination": "to", "lock": "through"}
    for measure, (found, per_ton) in zip(measures, _matches(measures, links), strict=True):
        if not len(found):
            wanted = [
                f"{words[name]} {' or '.join(map(repr, ids))}"
                for name, ids in measure.filters
                if name in words
            ]
            yield f"matches no flow: there is no {' '.join(['link', *wanted])}"
        elif (unknown := np.isnan(per_ton)).any():
            yield f"counts CO2, but the mode {links['mode'].iloc[found[unknown][0]]!r} has no figure for it"
        else:
            yield None


def weights(measures: Sequence[Measure], legs: pd.DataFrame) -> sparse.csr_array:
    """By measure and leg: what one ton counts for. The legs may be links, which count as carrying any commodity."""
    parts = [(np.zeros(0, dtype=np.int64), np.zeros(0)), *_matches(measures, legs)]
    columns, values = map(np.concatenate, zip(*parts, strict=True))
    starts = np.cumsum([len(found) for found, _ in parts])
    matrix = sparse.csr_array((values, columns, starts), shape=(len(measures), len(legs)))
    matrix.eliminate_zeros()
    return matrix


def covers(measures: Sequence[Measure], periods: int) -> Mask:
    """By measure and period: whether it sums that period."""
    every = np.arange(1, periods + 1)
    rows = [np.isin(every, dict(measure.filters).get("period", every)) for measure in measures]
    return np.reshape(rows, (len(rows), periods)).astype(bool)


def _matches(measures: Sequence[Measure], legs: pd.DataFrame) -> Iterator[tuple[Ints, Floats]]:
    """For each measure: the legs that it matches, and what a ton on each counts for."""
    columns: dict[str, Any] = {}

    def having(column: str, wanted: tuple[Any, ...]) -> Mask:
        if column not in columns:
            columns[column] = legs[column].astype("category").array
        values = columns[column].categories
        if column == "route":
            fits = [not set(wanted).isdisjoint(route) for route in values]
        else:
            fits = (values.map(lambda kind: SHIPPED.get(kind, kind)) if column == "kind" else values).isin(
                wanted
            )
        return np.asarray(
            np.append(fits, False).astype(bool)[columns[column].codes]
        )  # a blank has the code -1

    for measure in measures:
        kinds, per_ton = _QUANTITIES[measure.quantity]
        matched = having("kind", kinds)
        for name, wanted in measure.filters:
            if name != "period" and (column := "route" if name == "lock" else name) in legs:
                matched &= having(column, wanted)
        found = np.flatnonzero(matched)
        amounts = np.ones(len(found)) if per_ton is None else legs[per_ton].to_numpy(dtype=float)[found]
        yield found, measure.sign * amounts
