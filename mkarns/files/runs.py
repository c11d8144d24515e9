"""A folder that holds one run's files, all of them, and perhaps other people's beside them."""

import hashlib
import json
import re
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from mkarns.disk import replace_files, require_writable, writing
from mkarns.errors import InputError, Problem, note
from mkarns.results.result import Result

REPORT_FILE = "report.html"
REPORT_MARK = b'<meta name="generator" content="mkarns">'
_MANIFEST = ".mkarns-files.json"
_MOST_ENTRIES = 1000
_STAMP = re.compile(rb'<meta name="mkarns-results" content="([0-9a-f ]*)" data-page="([0-9a-f]+)">')


def stamp_of(result: Result) -> str:
    """What tells one run from another, and is the same after saving and loading."""
    figures = [result.study.fingerprint, result.strategy, float(result.objective), float(result.seconds)]
    return _digest(json.dumps(figures).encode())[:12]


def stamped(page: bytes, results: Iterable[Result]) -> bytes:
    """A report that says which results it shows, and by which an edit to it can be told."""
    stamp = f'<meta name="mkarns-results" content="{" ".join(map(stamp_of, results))}" data-page="{_digest(page)}">'
    return page.replace(REPORT_MARK, REPORT_MARK + stamp.encode(), 1)


def require_free(folder: Path, names: Iterable[str]) -> dict[str, str]:
    """Refuse unless each named file is absent, or is just as `write_run` left it. Gives their digests."""
    require_writable(folder)
    with writing(folder):
        present = {name: _digest((folder / name).read_bytes()) for name in names if (folder / name).exists()}
    entries = _entries(folder)
    cause = "exists, and is not as mkarns wrote it; move it, or choose another folder"
    if others := [name for name, digest in present.items() if not _is_ours(entries, name, digest)]:
        raise InputError(Problem(cause, str(folder / name)) for name in others)
    return present


def write_run(
    folder: Path, contents: Mapping[str, bytes], possible: Collection[str], results: Iterable[Result]
) -> None:
    """Put these files in place of an earlier run's, or change nothing. A run writes some of the `possible` names."""
    present, entries = require_free(folder, contents), _entries(folder)
    stale, kept = _earlier_reports(folder, set(map(stamp_of, results)), replacing=bool(present))
    for name in sorted(set(possible) - set(contents)):
        with suppress(OSError):
            if _is_ours(entries, name, digest := _digest((folder / name).read_bytes())):
                present[name] = digest
                stale.append(name)
            elif any(entry.endswith(f" {name}") for entry in entries):
                kept.append(name)
    # The manifest moves first and keeps the old digests, so a crash between two moves blocks no later run.
    for name, digest in [*present.items(), *((name, _digest(contents[name])) for name in contents)]:
        entries += [digest, f"{digest} {name}"]
    latest = list(dict.fromkeys(reversed(entries)))[:_MOST_ENTRIES]
    files = {_MANIFEST: json.dumps(latest[::-1]).encode(), **contents}
    replace_files({folder / name: files[name] for name in files}, [folder / name for name in stale])
    if REPORT_FILE in stale:
        note(
            f"{folder / REPORT_FILE} showed an earlier result, and was removed; `mkarns report` writes a new one"
        )
    for name in kept:
        note(f"{folder / name} is not of this run; it was kept, since it may be your own work")


def _earlier_reports(folder: Path, stamps: set[str], *, replacing: bool) -> tuple[list[str], list[str]]:
    """The pages that show other results: the one to remove, and those that somebody named, edited or put there."""
    stale, kept = list[str](), list[str]()
    for path in sorted(folder.glob("*.html")):
        with suppress(OSError):
            if REPORT_MARK not in (page := path.read_bytes())[:1000]:
                continue
            stamp = _STAMP.search(page)  # the first release's pages have none
            if stamp and (not stamp[1] or stamps & set(stamp[1].decode().split())):
                continue
            is_edited = stamp and stamp[2].decode() != _digest(page.replace(stamp[0], b"", 1))
            (stale if replacing and path.name == REPORT_FILE and not is_edited else kept).append(path.name)
    return stale, kept


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _entries(folder: Path) -> list[str]:
    """Each file that was written has two: its digest, and its digest and name. The first release wrote one."""
    try:
        return [str(entry) for entry in json.loads((folder / _MANIFEST).read_bytes())]
    except (OSError, ValueError, TypeError):
        return []


def _is_ours(entries: Collection[str], name: str, digest: str) -> bool:
    """A copy under another name is its owner's."""
    named = [entry for entry in entries if entry.startswith(f"{digest} ")]
    return f"{digest} {name}" in named if named else digest in entries
