"""Rates that differ by commodity, period and scenario, and modes that carry only some freight."""

import numpy as np
import pandas as pd

from mkarns.errors import InputError, Problem
from mkarns.model.arrays import Mask
from mkarns.model.features.feature import Feature, Inputs
from mkarns.model.second_stage.tariff import Tariff
from mkarns.network.rates import RateTable, rate_table

_ROUNDING = 1e-12  # a subsidy may be just what the leg costs


class Rates(Feature):
    def __init__(self, inputs: Inputs) -> None:
        super().__init__(inputs)
        terms, links = self.graph.graph, inputs.links
        self._rates, self._loads = terms.get("rates", []), terms.get("carries", [])
        if not (self._rates or self._loads):
            return
        self._modes, self._commodities = sorted(set(links["mode"])), list(terms["commodities"])
        self._equipment = [name for name, asset in terms["assets"].items() if asset["kind"] == "equipment"]
        self._require_links()
        rates = rate_table(
            self._rates, list(terms["scenarios"]), terms["periods"], self._modes, self._commodities
        )
        carried = self._carried()
        self._require_no_gain(links, rates, carried[..., -1])
        factor, extra = (
            np.pad(part.reshape(*part.shape[:2], -1), ((0, 0), (0, 0), (0, 1)), constant_values=of_no_leg)
            for part, of_no_leg in zip(rates, (1, 0), strict=True)
        )
        by_class = np.pad(carried.reshape(-1, carried.shape[2]), ((0, 1), (0, 0)), constant_values=True)
        self.tariff = Tariff(self._modes, self._commodities, self._equipment, factor, extra, by_class)

    def _carried(self) -> Mask:
        """By mode, commodity and equipment. The last column is for a leg that touches no port."""
        carried = np.ones((len(self._modes), len(self._commodities), len(self._equipment) + 1), dtype=bool)
        carried[[self._modes.index(row["mode"]) for row in self._loads]] = False
        for row in self._loads:
            goods = slice(None) if row["commodity"] is None else self._commodities.index(row["commodity"])
            tools = slice(None) if row["equipment"] is None else self._equipment.index(row["equipment"])
            own = carried[self._modes.index(row["mode"])]
            own[goods, tools] = own[goods, -1] = True
        return carried

    def _require_links(self) -> None:
        problems = [
            Problem(f"the row for {mode!r} matches no leg: that mode has no link", table)
            for table, rows in (("rates", self._rates), ("carries", self._loads))
            for mode in sorted({row["mode"] for row in rows} - set(self._modes))
        ]
        if problems:
            raise InputError(problems)

    def _require_no_gain(self, links: pd.DataFrame, rates: RateTable, carried: Mask) -> None:
        """No factor is negative, so a mode's cheapest link is the first to fall below 0."""
        cheapest = links.sort_values("freight", kind="stable").drop_duplicates("mode").set_index("mode")
        problems = []
        for number, mode in enumerate(self._modes):
            link, extra = cheapest.loc[mode], rates.extra[:, :, number]
            costs = float(link["freight"]) * rates.factor[:, :, number] + extra
            if (below := (costs < _ROUNDING * extra) & (extra < 0) & carried[number]).any():
                scenario, period, commodity = at = tuple(np.argwhere(below)[0])
                cause = (
                    f"a leg would cost less than 0: {self._commodities[commodity]!r} by {mode!r} from "
                    f"{link['origin']!r} to {link['destination']!r} comes to -${-costs[at]:,.4g} a ton, in period "
                    f"{period + 1} of the scenario {list(self.graph.graph['scenarios'])[scenario]!r}; raise its extra"
                )
                problems.append(Problem(cause, "rates"))
        if problems:
            raise InputError(problems)
