"""The command that looks a study over."""

import warnings
from typing import TYPE_CHECKING

from mkarns.cli import options as opt
from mkarns.cli.terminal import command, say

if TYPE_CHECKING:
    from mkarns.network.study import Study


@command
def check(study: opt.StudyPath, changes: opt.Set = None) -> None:
    """List a study's problems and doubts, and show how it was understood, without solving it."""
    from mkarns.cli.understood import show_study
    from mkarns.network.labels import counted
    from mkarns.network.study import main_tables
    from mkarns.plausibility import PlausibilityWarning
    from mkarns.plausibility.review import check_plausibility

    try:
        with warnings.catch_warnings(record=True) as notes:
            loaded = opt.load(study, None, changes)
            check_plausibility(loaded)
            if loaded.limits or loaded.rates or loaded.carries:
                _match_legs(loaded)
            if any(site.min_new for site in loaded.capacities):
                _afford_forced(loaded)
    finally:
        for note in notes:
            warnings.showwarning(note.message, note.category, note.filename, note.lineno)
    show_study(loaded)
    doubts = sum(note.category is PlausibilityWarning for note in notes)
    verdict = f"was read, but has {counted(doubts, 'doubt')}, noted above" if doubts else "is sound"
    sizes = [f"{len(getattr(loaded, name)):,} {name}" for name in main_tables(loaded)]
    sizes.append(f"{counted(loaded.periods, 'period')} and {loaded.graph().number_of_edges():,} links")
    say(
        f"{loaded.name or study} {verdict}: {', '.join(sizes)}.",
        "bold yellow" if doubts else "bold",
    )


def _match_legs(study: "Study") -> None:
    """Raise what a solve would about a row that matches no leg, or a rate below 0, without building the model."""
    from mkarns.model.features.feature import Inputs
    from mkarns.model.features.limits import Limits
    from mkarns.model.features.rates import Rates
    from mkarns.model.second_stage.activities import list_links

    graph = study.graph()
    Limits(inputs := Inputs(graph, list_links(graph)))
    Rates(inputs)


def _afford_forced(study: "Study") -> None:
    """The same, about forced purchases that no plan can make. No other unit need be of any use for that."""
    from mkarns.model.first_stage.purchases import FirstStage

    FirstStage(study.graph(), None).require_plan()
