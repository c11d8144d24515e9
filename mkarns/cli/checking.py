"""The command that looks a study over."""

import warnings

import mkarns
from mkarns.cli import options as opt
from mkarns.cli.terminal import command, say


@command
def check(study: opt.StudyPath) -> None:
    """List a study's problems and doubts, and show how it was understood, without solving it."""
    from mkarns.cli.understood import show_study
    from mkarns.network.doubts import DoubtWarning, counted
    from mkarns.network.doubts.review import warn_of_doubts
    from mkarns.network.study import main_tables

    try:
        with warnings.catch_warnings(record=True) as notes:
            loaded = mkarns.load(study)
            warn_of_doubts(loaded)
    finally:
        for note in notes:
            warnings.showwarning(note.message, note.category, note.filename, note.lineno)
    show_study(loaded)
    doubts = sum(note.category is DoubtWarning for note in notes)
    verdict = f"was read, but has {counted(doubts, 'doubt')}, noted above" if doubts else "is sound"
    sizes = [f"{len(getattr(loaded, name)):,} {name}" for name in main_tables(loaded)]
    sizes.append(f"{counted(loaded.periods, 'period')} and {loaded.graph().number_of_edges():,} links")
    say(
        f"{loaded.name or study} {verdict}: {', '.join(sizes)}.",
        "bold yellow" if doubts else "bold",
    )
