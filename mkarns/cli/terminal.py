"""Errors, warnings and progress, all on standard error."""

import functools
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import TYPE_CHECKING, Any, ParamSpec

import typer
from rich.console import Console
from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn
from rich.text import Text

from mkarns.disk.interrupts import deferred_interrupt
from mkarns.errors import InputError, InputWarning, Problem, SolveError, printable

if TYPE_CHECKING:
    from mkarns.solvers.search.history import Iteration

P = ParamSpec("P")

_finishing = ExitStack()  # it closes when the command ends


def say(message: str, style: str = "", *, error: bool = False) -> None:
    """Print text as it is: never as markup, and never wrapped."""
    Console(stderr=error).print(Text(printable(message), style), soft_wrap=True)


def command(function: Callable[P, None]) -> Callable[P, None]:
    """Turn errors into messages and exit codes: 2 for bad input, and 1 for no result."""

    @functools.wraps(function)
    def run(*args: P.args, **kwargs: P.kwargs) -> None:
        for stream in (sys.stdout, sys.stderr):  # a name that the terminal cannot show must not end the run
            getattr(stream, "reconfigure", dict)(errors="backslashreplace")
        code = 0
        with warnings.catch_warnings(), _finishing:
            warnings.simplefilter("always", InputWarning)
            warnings.showwarning = lambda message, *_, **__: say(f"Note: {message}", "yellow", error=True)
            try:
                function(*args, **kwargs)
            except InputError as error:
                code = _report(error)
            except OSError as error:  # such as a full disk, in a library's own files
                code = _report(InputError([Problem(str(error.strerror or error), error.filename)]))
            except (SolveError, MemoryError, KeyboardInterrupt) as error:
                cause = (
                    "interrupted" if isinstance(error, KeyboardInterrupt) else str(error) or "out of memory"
                )
                say(f"No result: {cause}", "red", error=True)
                code = 1
        raise typer.Exit(code)

    return run


def finish_uninterrupted() -> None:
    """The work is done. From here to the command's end, Ctrl-C does not stop it from being shown and saved."""
    _finishing.enter_context(suppress(KeyboardInterrupt))
    _finishing.enter_context(deferred_interrupt(_ask_to_wait))


def _ask_to_wait() -> None:
    with suppress(RuntimeError):  # Ctrl-C came in the middle of a write to the same stream
        print("\nThe work is done, and is being shown and saved.", file=sys.stderr)


def _report(error: InputError) -> int:
    count = len(error.problems)
    say(f"{count:,} problem{'s' * (count > 1)} with the input:", "bold red", error=True)
    say("\n".join(f"  {problem}" for problem in error.problems), error=True)
    return 2


@contextmanager
def progress(
    first: str = "building the model, and solving the first scenarios",
) -> Iterator[Callable[["Iteration"], None]]:
    """A live line with the bounds, the gap and the time. In a log, one line for each iteration."""
    console = Console(stderr=True)
    columns: list[Any] = [
        SpinnerColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.description}", markup=False),
    ]
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as live:
        task = live.add_task(first)

        def show(step: "Iteration") -> None:
            line = _progress_line(step)
            live.update(task, description=line)
            if not console.is_terminal:
                say(f"{step.seconds:7.1f} s  {line}", error=True)

        yield show


def _progress_line(step: "Iteration") -> str:
    """Past the gap, the bounds' first digits no longer move. The dollars between them do."""
    from mkarns.report.words import percent

    if step.slack_to_reach is None:
        lower, upper = (
            "unknown" if b is None else f"${b:,.0f}" for b in (step.lower_bound, step.upper_bound)
        )
        state = f"lower {lower}, upper {upper}, gap {percent(step.gap)}"
    else:
        slack = (step.upper_bound or 0) - (step.lower_bound or 0)
        state = f"${slack:,.0f} may yet be saved; going on until that is ${step.slack_to_reach:,.0f}"
    return f"{step.task}{', ' * bool(step.task)}iteration {step.iteration}: {state}"
