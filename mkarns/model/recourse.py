"""The recourse program: the second stage of every scenario, assembled from the features."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
import pandas as pd
from attrs import field, frozen
from scipy import sparse

from mkarns.model.arrays import Floats, Ints, Mask
from mkarns.model.features import FEATURES
from mkarns.model.features.feature import Feature, Inputs
from mkarns.model.features.shipments import Shipments
from mkarns.model.flows import Operations, in_scenario
from mkarns.model.risk import scenario_stages
from mkarns.model.second_stage.activities import MOVES, SHORTAGE, Graph, joined, list_links
from mkarns.model.second_stage.blocks import Block, Extras, Role, SideBlock
from mkarns.model.second_stage.capacities import unit_capacities
from mkarns.model.second_stage.extras import ExtraColumns, Unbounded
from mkarns.model.second_stage.lanes import Lanes
from mkarns.model.second_stage.reductions import Reductions
from mkarns.model.second_stage.scenario import Matrices, ScenarioData
from mkarns.model.second_stage.steps import Steps
from mkarns.model.second_stage.tariff import Tariff
from mkarns.model.second_stage.writer import Entry, Writer
from mkarns.model.units import MOST_SPARE_UNITS, TYPICAL_RATE, rate_unit, ton_unit, zoom
from mkarns.network.stages import StageTree


@frozen(eq=False, slots=False)
class Recourse:
    """The blocks are in tons and dollars. `matrices` and `scenario` give the same rows in a solver's units.

    A site is an asset at a port, or a project. `unit_capacity` is the tons that one unit adds at each. `usual_cost`, by
    scenario and period, is what the shipments cost on their usual routes. `stage` has each scenario's stage's number.
    `rates` are the tariff's changes, and `rated` has their weights on the activities.
    """

    writer: Writer
    features: Sequence[Feature]
    activities: pd.DataFrame
    blocks: dict[str, Block]
    side_blocks: dict[str, SideBlock]
    lanes: Lanes
    unit_capacity: Floats
    ton_unit: float
    rate_unit: float
    usual_cost: Floats
    tree: StageTree
    stage: Ints
    operations: Operations | None
    tariff: Tariff
    rates: Floats
    rated: sparse.csr_array
    _known_costs: dict[bytes, Floats] = field(factory=dict, init=False)

    def owned(self, plan: Floats) -> Floats:
        """By stage and site: the units that a plan has there."""
        return self.tree.owned(plan.reshape(len(self.tree), len(self.unit_capacity)))

    @property
    def periods(self) -> int:
        return int(self.usual_cost.shape[1])

    @property
    def demanded(self) -> Floats:
        """The tons of each demand and lane, by scenario and period."""
        return _demanded(self.blocks)

    @cached_property
    def side(self) -> SideBlock:
        """Every side constraint, in the order of the blocks."""
        return SideBlock.stack(list(self.side_blocks.values()))

    @cached_property
    def rows(self) -> dict[str, Ints]:
        """Where each block is among the rows of a scenario's LP. A network block has a line for each period."""
        sizes = [len(block.site) for block in self.blocks.values()]
        network = np.arange(self.periods * sum(sizes)).reshape(self.periods, -1)
        steps = network.size + np.arange(self.periods * len(self.matrices.steps))
        side = self.matrices.first_side_row + np.arange(len(self.side.covers))
        side_sizes = [len(block.covers) for block in self.side_blocks.values()]
        parts = *np.hsplit(network, np.cumsum(sizes)[:-1]), steps, *np.split(side, np.cumsum(side_sizes)[:-1])
        return dict(zip([*self.blocks, "use_beyond", *self.side_blocks], parts, strict=True))

    @cached_property
    def matrices(self) -> Matrices:
        blocks, side = self.blocks.values(), self.side
        return Matrices(
            now=sparse.vstack([block.now for block in blocks], format="csc"),
            carried=sparse.vstack([block.carried for block in blocks], format="csc"),
            role=np.concatenate([np.full(len(block.site), block.role.value) for block in blocks]),
            adds=sparse.vstack([block.adds(self.unit_capacity) for block in blocks], format="csr")
            / self.ton_unit,
            steps=Steps.stack(
                [block.steps for block in blocks], [len(block.site) for block in blocks], self.rate_unit
            ),
            side_weights=sparse.csc_array(side.weights.multiply(1 / side.typical_weight[:, None])),
            side_covers=side.covers,
            kinds=pd.Categorical(self.activities["kind"]),
            cost=self.activities["cost"].to_numpy() / self.rate_unit,
            ton_unit=self.ton_unit,
            rate_unit=self.rate_unit,
            most_tons=self.writer.big_m.tons / self.ton_unit,
            dearest_rate=max(_dearest_rate(self.activities) / self.rate_unit, self._largest_refund()),
            zoom=zoom(self.demanded.max(initial=0) / self.ton_unit),
        )

    def scenario(self, number: int) -> ScenarioData:
        fixed = np.hstack([block.limit[number] for block in self.blocks.values()]) / self.ton_unit
        working = np.hstack([block.working[number] for block in self.blocks.values()])
        extras, usual_cost = self.extras[number], float(self.usual_cost[number].sum())
        side_limits = self.side.limit[number] / extras.row_scale
        own = side_limits, extras, usual_cost, int(self.stage[number]), self._costs(number)
        return ScenarioData(fixed.T.copy(), working.T.copy(), *own)

    def _costs(self, scenario: int) -> Floats | None:
        """As `ScenarioData` has them. Scenarios with the same rates share one array."""
        if not self.rated.nnz or not (rates := self.rates[scenario]).any():
            return None
        if (key := rates.tobytes()) not in self._known_costs:
            rates = rates[:1] if (rates == rates[0]).all() else rates
            dollars = self.activities["cost"].to_numpy()[:, None] + self.rated.T @ rates.T
            self._known_costs[key] = np.ascontiguousarray(dollars / self.rate_unit)
        return self._known_costs[key]

    def _largest_refund(self) -> float:
        """In a solver's units: the most that a shipment can save at any rates, by leaving its usual route."""
        costs = map(self._costs, range(len(self.stage) if len(self.lanes.table) else 0))
        return max((-float(own.min()) for own in costs if own is not None), default=0.0)

    @cached_property
    def extras(self) -> list[ExtraColumns]:
        """By scenario."""
        if not self.has_extras:
            row_scale = self.side.typical_weight * self.ton_unit
            return [ExtraColumns.none(self._side_extras(0), row_scale)] * len(self.stage)
        return list(self._extra_columns())

    def _side_extras(self, scenario: int) -> Extras:
        return Extras.stack(
            [block.extras_in(scenario, len(self.unit_capacity)) for block in self.side_blocks.values()]
        )

    @property
    def has_extras(self) -> bool:
        return any(block.extras for block in self.side_blocks.values())

    @property
    def requirements(self) -> tuple[str, ...]:
        """The names of the rows that may rule a plan out."""
        return tuple(dict.fromkeys(name for extras in self.extras for name in extras.names if name))

    @cached_property
    def floors(self) -> Floats:
        """By scenario: dollars below which no plan can bring its cost. They are 0, unless some charge is negative."""
        return np.array([extras.floor * self.ton_unit * self.rate_unit for extras in self.extras])

    def _gains(self, sign: float) -> Mask:
        """By site: whether its units move the limit of any side row up, or with the sign -1 down."""
        found = np.zeros(len(self.unit_capacity), dtype=bool)
        for extras in (one for block in self.side_blocks.values() for one in block.extras):
            found[extras.gain.indices[sign * extras.gain.data > 0]] = True
        return found

    @cached_property
    def rewarded(self) -> Mask:
        """By site: whether a unit can lower a scenario's cost, even if the flows never use it."""
        return self._gains(1)

    @cached_property
    def penalised(self) -> Mask:
        """By site: whether a unit can raise a scenario's cost."""
        return self._gains(-1)

    @cached_property
    def useful_units(self) -> Floats:
        """By site: more units than these lower no cost. Where they are `rewarded`, a search has to stop somewhere."""
        return self.writer.big_m.units() + MOST_SPARE_UNITS * self.rewarded

    @cached_property
    def ton_spread(self) -> float:
        """A new unit's tons, or a typical demand if that is more, as a multiple of the smallest limit."""
        added = np.append(self.unit_capacity, self.matrices.adds.data * self.ton_unit)
        sizes = [added, *(block.limit for block in self.blocks.values())]
        sizes += [
            block.limit / block.typical_weight for block in self.side_blocks.values() if not block.extras
        ]
        fewest = min(tons.min(initial=np.inf, where=tons > 0) for tons in sizes)
        return float(added.max(initial=self.ton_unit) / fewest)

    def most_weighed(self, sign: float) -> Floats:
        """By side row, in a solver's units: more than the flows can ever add to it, or with the sign -1 take off."""
        weights, largest = self.matrices.side_weights.tocoo(), np.zeros(len(self.side.covers))
        np.maximum.at(largest, weights.row, sign * weights.data)
        # A ton makes no kind of move twice, and is in stock at most once in each period.
        return largest * self.matrices.most_tons * max(len(MOVES), self.periods) / 2

    def _extra_columns(self) -> Iterator[ExtraColumns]:
        blocks, matrices = self.side_blocks.values(), self.matrices
        may_fail = np.concatenate([np.full(len(block.covers), bool(block.extras)) for block in blocks])
        weighs = (np.diff(self.side.weights.indptr) > 0) | ~may_fail
        known, eased = (
            np.where(weighs, self.side.typical_weight * self.ton_unit, np.nan),
            self.most_weighed(-1),
        )
        for number, name in enumerate(self.writer.graph.graph["scenarios"]):
            limits = self.side.limit[number]
            extras = ExtraColumns.scaled(
                self._side_extras(number), limits, known, may_fail, matrices.money_unit
            )
            gained = extras.gain.maximum(0) @ self.useful_units * len(self.tree)
            try:
                yield extras.bounded(
                    limits / extras.row_scale + eased + gained, max(matrices.repair_price, TYPICAL_RATE)
                )
            except Unbounded as error:
                cause = (
                    f"the charge {error.args[0]!r} is unbounded: it can fall without end; limit its variables"
                )
                raise in_scenario(name, cause) from None


def compile_recourse(
    graph: "Graph[str]", operations: Operations | None = None, *, keep_all: bool = False
) -> Recourse:
    """With `keep_all`, no link or route is left out for being dominated."""
    inputs = Inputs(graph, list_links(graph), operations)
    features = [kind(inputs) for kind in FEATURES]
    capped = [measure for feature in features for measure in feature.capped]
    others = {measure: prices for feature in features for measure, prices in feature.weighed.items()}
    tariff = next((feature.tariff for feature in features if feature.tariff), Tariff.flat())
    reductions = Reductions(graph, inputs.links, capped, others, tariff, keep_all=keep_all)
    activities = joined([part for feature in features for part in feature.columns(reductions)])
    (lanes,) = (feature.lanes for feature in features if isinstance(feature, Shipments))

    entries = defaultdict[str, list[Entry]](list)
    for name, own in (pair for feature in features for pair in feature.enters.items()):
        entries[name] += own
    writer = Writer(graph, activities, entries, lanes, reductions.big_m)
    blocks = {name: block for feature in features for name, block in feature.rows(writer).items()}
    side_blocks = {name: block for feature in features for name, block in feature.side_rows(writer).items()}
    for feature in features:
        blocks |= feature.amend(writer, blocks)
        side_blocks |= feature.amend_side(writer, side_blocks)

    unit_capacity = np.minimum(unit_capacities(graph), reductions.big_m.capacity)
    costs, usual_cost = activities["cost"].to_numpy(), np.asarray(lanes.tons @ lanes.usual_rate())
    rates, rated = np.zeros((*usual_cost.shape, 0)), sparse.csr_array((0, len(activities)))
    if tariff.has_rates:
        # A last arc gets back what its lane's usual route costs at the same rates.
        rates, of_usual = tariff.changes, lanes.usual_weights(tariff.weights(lanes.usual))
        rated = tariff.weights(activities) - of_usual @ lanes.ends(activities)
        usual_cost += [
            (tons @ of_usual.T * own).sum(axis=1) for tons, own in zip(lanes.tons, rates, strict=True)
        ]
    return Recourse(
        writer,
        features,
        activities,
        blocks,
        side_blocks,
        lanes,
        unit_capacity,
        ton_unit(_demanded(blocks), unit_capacity),
        rate_unit(costs[costs <= _dearest_rate(activities)]),
        usual_cost,
        StageTree.of_graph(graph.graph),
        scenario_stages(graph.graph),
        operations,
        tariff,
        rates,
        rated,
    )


def _demanded(blocks: dict[str, Block]) -> Floats:
    return np.dstack([block.limit for block in blocks.values() if block.role in (Role.DEMAND, Role.LANE)])


def _dearest_rate(activities: pd.DataFrame) -> float:
    """The most that a ton can cost or save: a shortage, or a shipment's refund. A dearer link is never used."""
    costs = activities["cost"].to_numpy()
    return float(max(costs[activities["kind"] == SHORTAGE].max(initial=0), -costs.min(initial=0)))
