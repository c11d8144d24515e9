"""Limits on flows: which legs each one counts, for how much, and when."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from mkarns.errors import InputError, Problem
from mkarns.model.activities import PARALLEL, Graph
from mkarns.model.arrays import Floats, Ints, Mask
from mkarns.model.big_m import Plenty

_FILTERS = ("mode", "commodity", "origin", "destination")
# The column of a leg that gives each measure for one ton.
_PER_TON = {"tons": None, "ton_miles": "miles", "co2_tonnes": "co2_tonnes"}
_LEGS = 3  # the most that one ton rides


class FlowLimits:
    """A graph's limits, in the order of their ids. A table of legs has the columns of `links` or of activities."""

    def __init__(self, graph: "Graph[str]", links: pd.DataFrame, plenty: Plenty) -> None:
        self._terms = graph.graph
        self._limits: dict[str, Mapping[str, Any]] = dict(sorted(graph.graph.get("limits", {}).items()))
        matches = list(self._matches(links))
        if problems := list(self._problems(links, matches)):
            raise InputError(problems)
        self._unreachable = [_LEGS * plenty.tons * per_ton.max() for _, per_ton in matches]

    def weights(self, legs: pd.DataFrame) -> sparse.csr_array:
        """By limit and leg: what one ton counts for. A leg with no commodity counts as any."""
        parts = [(np.zeros(0, dtype=np.int64), np.zeros(0)), *self._matches(legs)]
        columns, values = map(np.concatenate, zip(*parts, strict=True))
        starts = np.cumsum([len(matched) for matched, _ in parts])
        weights = sparse.csr_array((values, columns, starts), shape=(len(self._limits), len(legs)))
        weights.eliminate_zeros()
        return weights

    def counts(self, legs: pd.DataFrame) -> Mask:
        """Which legs count towards any limit."""
        return np.bincount(self.weights(legs).indices, minlength=len(legs)) > 0

    def covers(self) -> Mask:
        """By limit and period."""
        periods = np.arange(1, self._terms["periods"] + 1)
        rows = [periods == (limit.get("period") or periods) for limit in self._limits.values()]
        return np.reshape(rows, (len(rows), len(periods))).astype(bool)

    def at_most(self) -> Floats:
        """By scenario and limit. It is infinite where a limit does not hold, or is more than all freight could use."""
        amounts = [
            [
                limit["at_most"]
                if limit.get("scenario") in (None, scenario) and limit["at_most"] < most
                else np.inf
                for limit, most in zip(self._limits.values(), self._unreachable, strict=True)
            ]
            for scenario in self._terms["scenarios"]
        ]
        return np.array(amounts, dtype=float)

    def undominated(self, links: pd.DataFrame) -> pd.DataFrame:
        """Of parallel links: the cheapest, and each that counts for less than every cheaper one in some limit."""
        # Parallel links are adjacent, and the cheapest comes first.
        rank = links.groupby(PARALLEL, sort=False).cumcount().to_numpy()
        weights, kept = self.weights(links).tocsc(), np.ones(len(links), dtype=bool)
        for step in range(1, rank.max(initial=0) + 1):
            dearer = np.flatnonzero(rank >= step)
            kept[dearer] &= (weights[:, dearer - step] > weights[:, dearer]).sum(axis=0) > 0
        return links[kept]

    def _matches(self, legs: pd.DataFrame) -> Iterator[tuple[Ints, Floats]]:
        """For each limit: the legs that it matches, and its measure for a ton on each."""
        if not self._limits:
            return
        ids = {name: legs[name].astype("category") for name in _FILTERS if name in legs}
        for limit in self._limits.values():
            matched = ids["mode"].notna().to_numpy()  # stock and shortage are no legs
            for name, column in ids.items():
                if limit.get(name) is not None:
                    matched = matched & (column == limit[name]).to_numpy()
            found, per_ton = np.flatnonzero(matched), _PER_TON[limit["measure"]]
            yield (
                found,
                np.ones(len(found)) if per_ton is None else legs[per_ton].to_numpy(dtype=float)[found],
            )

    def _problems(self, links: pd.DataFrame, matches: list[tuple[Ints, Floats]]) -> Iterator[Problem]:
        for (name, limit), (found, per_ton) in zip(self._limits.items(), matches, strict=True):
            if not len(found):
                yield Problem(f"{name!r} matches no flow: there is no {_link_in_words(limit)}", "limits")
            elif (unknown := np.isnan(per_ton)).any():
                mode = links["mode"].iloc[found[unknown][0]]
                yield Problem(f"{name!r} counts CO2, but the mode {mode!r} has no figure for it", "limits")


def _link_in_words(limit: Mapping[str, Any]) -> str:
    ends = (("by", "mode"), ("from", "origin"), ("to", "destination"))
    return " ".join(
        ["link", *(f"{word} {limit[name]!r}" for word, name in ends if limit.get(name) is not None)]
    )
