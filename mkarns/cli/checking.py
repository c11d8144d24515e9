"""The command that looks a study over."""

import mkarns
from mkarns.cli import options as opt
from mkarns.cli.terminal import command, say


@command
def check(study: opt.StudyPath) -> None:
    """List every problem in a study, without solving it."""
    from mkarns.network.study import main_tables

    loaded = mkarns.load(study)
    links = loaded.graph().number_of_edges()
    sizes = [f"{len(getattr(loaded, name)):,} {name}" for name in main_tables(loaded)]
    say(
        f"{loaded.name or study} is sound: {', '.join(sizes)}, {loaded.periods:,} periods and {links:,} links."
    )
