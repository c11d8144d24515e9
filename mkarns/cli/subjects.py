"""What a question is asked of: a study, or a saved result."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import mkarns
from mkarns.cli import options as opt
from mkarns.cli.terminal import progress, say
from mkarns.errors import InputError, note

if TYPE_CHECKING:
    from mkarns.network.study import Study
    from mkarns.results.result import Result

SAVED = "A folder written by --out, or its result.json."
Subject = Annotated[
    str,
    Argument(metavar="STUDY_OR_RESULT", help="A study, which is solved first, or a folder written by --out."),
]
Report = Annotated[
    Path | None,
    Option("--report", metavar="FILE", help="Also write the plan's report, with this as a section."),
]


def load(
    subject: str, budget: str | None, changes: list[str] | None, limits: dict[str, Any]
) -> "Study | Result":
    from mkarns.disk.folders import settle
    from mkarns.files.results import RESULT_FILE
    from mkarns.files.settings import SETTINGS_FILE

    settle(path := Path(subject))
    if (path / RESULT_FILE).is_file() and (path / SETTINGS_FILE).is_file():
        note(
            f"{path} holds a study and a result, and the study is used; for the result, give {path / RESULT_FILE}"
        )
    elif (path / RESULT_FILE).is_file() or path.suffix.lower() == ".json":
        changes = [*(changes or ()), *([] if budget is None else [f"budget={budget}"])]
        return rescored(one_result(path), changes, limits)
    return opt.load(subject, budget, changes)


def one_result(path: Path) -> "Result":
    if not isinstance(result := mkarns.load_result(path), mkarns.Result):
        raise InputError(f"{path}: is a sweep, which has several plans; save one of them with solve --out")
    return result


def rescored(result: "Result", changes: list[str] | None, limits: dict[str, Any] | None = None) -> "Result":
    """The stored plan, scored again on its study with each `--set` applied."""
    if not changes:
        return result
    study = opt.changed(result.study, changes)
    with progress("scoring the stored plan on the changed study"):
        return mkarns.evaluate(
            study, result, **{key: (limits or {}).get(key) for key in ("workers", "scheduler")}
        )


def require_room(page: Path | None) -> None:
    if page is not None:
        from mkarns.disk import require_writable
        from mkarns.report import page as pages

        pages.require_room(page)
        require_writable(page.parent)


def write(page: Path | None, result: "Result", **sections: Any) -> None:
    if page is not None:
        say(f"Wrote {mkarns.write_report(result, page, **sections)}", error=True)


def ports_of(result: "Result") -> dict[str, list[str]] | None:
    """Each port and project of a plan as a group of its own. If it buys nothing, those of the best plan will do."""
    names = (port or asset for port, asset in zip(result.plan["port"], result.plan["asset"], strict=True))
    return {name: [name] for name in names} or None
