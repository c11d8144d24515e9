"""The tree of stages, as the page draws it."""

from typing import NamedTuple

from mkarns.network.labels import labels, percentage
from mkarns.network.stages import StageTree
from mkarns.report import words
from mkarns.results.policy import children, in_full
from mkarns.results.result import Result


class Node(NamedTuple):
    """A stage. `buys` is empty if it buys nothing."""

    name: str
    years: str
    chance: str
    buys: str
    paid: float
    children: list["Node"]

    @property
    def depth(self) -> int:
        """The most stages on any path from it."""
        return 1 + max((child.depth for child in self.children), default=0)


def root(result: Result) -> Node:
    tree, stages = StageTree.of(result.study), result.stages.to_dict("records")
    names = labels(tree.ids)

    def node(number: int) -> Node:
        row = stages[number]
        return Node(
            names[row["stage"]],
            words.years(row["first_year"], row["last_year"]),
            _chance(tree, number, names),
            in_full(result.study, result.plan[result.plan["stage"] == row["stage"]])
            + ", with the opening costs" * bool(row["opening"]),
            row["purchases"] + row["opening"],
            [node(child) for child in children(tree, number)],
        )

    return node(0)


def _chance(tree: StageTree, stage: int, names: dict[str, str]) -> str:
    if not stage:
        return ""
    parent = tree.parents[stage]
    own, before = tree.chances[stage], tree.chances[parent]
    given = f", or {percentage(own / before)} after {names[tree.ids[parent]]}" if own < before < 1 else ""
    return f"{percentage(own)} chance{given}"
