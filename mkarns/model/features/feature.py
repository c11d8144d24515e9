"""What a feature of the second stage is: it owns its columns, its rows, its cost label and its result table."""

from collections.abc import Mapping, Sequence
from typing import ClassVar, NamedTuple, Protocol

import pandas as pd

from mkarns.model.arrays import Floats
from mkarns.model.flows import Operations
from mkarns.model.second_stage.activities import Graph
from mkarns.model.second_stage.blocks import Block, SideBlock
from mkarns.model.second_stage.measures import Measure
from mkarns.model.second_stage.reductions import Reductions
from mkarns.model.second_stage.scenario import Primal
from mkarns.model.second_stage.tariff import Tariff
from mkarns.model.second_stage.writer import Entry, Writer
from mkarns.network.contents import Contents


class Inputs(NamedTuple):
    """What a feature is made from: a study's graph, its links as a table, and any terms of the user's."""

    graph: "Graph[str]"
    links: pd.DataFrame
    operations: Operations | None = None


class SidePrices(NamedTuple):
    """By row of a side block, in one scenario: its use, and the dollars that one more unit would save, or NaN.

    `lifted` has the solution without a row, for each row that holds some flow back.
    """

    used: Floats
    prices: Floats
    lifted: dict[int, Primal]


class Outcome(Protocol):
    """A plan's solution in every scenario, from which the features make a result's tables.

    `legs` has a row for each activity in use, by `scenario` and `period`, with its `tons` and their `cost`. There a
    shipment's legs are of the same kinds as pooled freight's. `owned` is by scenario and site, and `shares` has each
    scenario's share of an average year.
    """

    writer: Writer
    solved: list[Primal]
    legs: pd.DataFrame
    owned: Floats
    shares: Floats

    def side_prices(self, block: str) -> list[SidePrices]:
        """By scenario."""

    def capacity_price(self, block: str, row: int, scenario: int, working: Floats) -> float:
        """The dollars that a ton more in a network row would save, if these shares of it work in each period."""


class Feature:
    """Every hook is optional. They are called in the order in which they stand here.

    kinds: the kinds of activity that it adds.
    enters: by the name of a block, the entries of its activities there. The block may be another feature's.
    table, table_columns: the name of the table that it adds to a result, and the types of that table's columns.
    label: what results call the sum of the table's column `cost`.
    capped, weighed: the measures in its side rows, as `Reductions` takes them.
    tariff: the rates and the loads of the modes. At most one feature has it.
    """

    kinds: ClassVar[Sequence[str]] = ()
    enters: ClassVar[Mapping[str, Sequence[Entry]]] = {}
    table: ClassVar[str] = ""
    table_columns: ClassVar[Mapping[str, type]] = {}
    label: ClassVar[str] = ""
    capped: Sequence[Measure] = ()
    weighed: Mapping[Measure, tuple[float, float]] = {}
    tariff: Tariff | None = None

    def __init__(self, inputs: Inputs) -> None:
        self.graph = inputs.graph

    def columns(self, reductions: Reductions) -> list[pd.DataFrame]:
        """Its activities in one period."""
        return []

    def rows(self, writer: Writer) -> dict[str, Block]:
        return {}

    def side_rows(self, writer: Writer) -> dict[str, SideBlock]:
        return {}

    def amend(self, writer: Writer, blocks: Mapping[str, Block]) -> dict[str, Block]:
        """Other features' blocks, with what it adds to them."""
        return {}

    def amend_side(self, writer: Writer, blocks: Mapping[str, SideBlock]) -> dict[str, SideBlock]:
        return {}

    def tabulate(self, outcome: Outcome) -> pd.DataFrame | None:
        """The rows of its table."""
        return None

    @classmethod
    def applies(cls, study: Contents) -> bool:
        """Whether a study's results have its cost among their kinds."""
        return True

    @classmethod
    def costs(cls, table: pd.DataFrame) -> dict[str, pd.DataFrame]:
        """The rows of its table that have a cost, by their label."""
        return {cls.label: table} if cls.label else {}
