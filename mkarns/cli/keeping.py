"""Saving what took long to find."""

import os
import shlex
import subprocess
import tempfile
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

import mkarns
from mkarns.cli.terminal import finish_uninterrupted, say
from mkarns.errors import InputError, Problem


def require_room(out: Path | None, study: Any, *, sweep: bool = False) -> None:
    if out is not None:
        from mkarns.files import results

        results.require_room(out, study, sweep=sweep)


def finish(found: Any, as_json: bool, out: Path | None = None) -> None:
    """Show it, and save it even if showing fails."""
    from mkarns.cli.display import show

    finish_uninterrupted()
    try:
        show(found, as_json)
    finally:
        if out is not None:
            keep(found, out)
    if out is not None:
        _next_steps(found, out)


def _next_steps(found: Any, out: Path) -> None:
    folder = subprocess.list2cmdline([out]) if os.name == "nt" else shlex.quote(str(out))
    steps = f"Next: mkarns report {folder}"
    if isinstance(found, mkarns.Result) and not found.plan.empty:
        terms = " --discount-rate RATE --asset-life-years YEARS" * (found.study.discount_rate is None)
        steps += f"\n      mkarns appraise {folder}{terms}"
    say(steps, error=True)


def keep(found: Any, out: Path) -> None:
    """Save in `out`. If that fails, save elsewhere, and raise with both the cause and the place."""
    try:
        say(f"Saved in {mkarns.save_result(found, out)}", error=True)
    except InputError as error:
        if (spare := _save_elsewhere(found, out)) is None:
            raise
        instead = Problem(f"the result was not saved in {out}, but in {spare}")
        raise InputError([*error.problems, instead]) from None


def _save_elsewhere(found: Any, out: Path) -> Path | None:
    """In `run-2` beside `run`, or else in the system's temporary folder."""
    with suppress(InputError, OSError, ValueError):
        named = out if out.name not in ("", "..") else out.resolve()
        beside = (named.with_name(f"{named.name}-{number}") for number in count(2))
        return mkarns.save_result(found, next(folder for folder in beside if not folder.exists()))
    with suppress(InputError, OSError):
        return mkarns.save_result(found, tempfile.mkdtemp(prefix="mkarns-result-"))
    return None
