"""A folder that holds one run's files, all of them, and perhaps other people's beside them."""

from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from mkarns.disk import require_writable, writing
from mkarns.disk.folders import changing, reading, replace_files
from mkarns.errors import InputError, Problem, note
from mkarns.files.manifest import MANIFEST, Manifest, digest
from mkarns.files.stamps import APPRAISAL_FILE, REPORT_FILE, page_stamp, stamp_of, workbook_stamp
from mkarns.results.result import Result

# The files that other commands add to a run's folder.
_WRITERS = {REPORT_FILE: "report", APPRAISAL_FILE: "appraise --out"}


def require_free(folder: Path, names: Iterable[str]) -> dict[str, str]:
    """Refuse unless each named file is absent, or is just as `write_run` left it. Gives their digests."""
    require_writable(folder)
    with reading(folder), writing(folder):
        present = {name: digest((folder / name).read_bytes()) for name in names if (folder / name).exists()}
        manifest = Manifest(folder)
    cause = "exists, and is not as mkarns wrote it; move it, or choose another folder"
    if others := [name for name in present if not manifest.is_ours(name, present[name])]:
        raise InputError(Problem(cause, str(folder / name)) for name in others)
    return present


def write_run(
    folder: Path, contents: Mapping[str, bytes], possible: Collection[str], results: Iterable[Result]
) -> None:
    """Put these files in place of an earlier run's, or change nothing. A run writes some of the `possible` names."""
    require_writable(folder)
    with changing(folder):
        present, manifest = require_free(folder, contents), Manifest(folder)
        stale, kept = _of_other_results(folder, set(map(stamp_of, results)), replacing=bool(present))
        for name in sorted(set(possible) - set(contents)):
            with suppress(OSError):
                if manifest.is_ours(name, found := digest((folder / name).read_bytes())):
                    present[name] = found
                    stale.append(name)
                elif manifest.has_name(name):
                    kept.append(name)
        digests = [*present.items(), *((name, digest(contents[name])) for name in contents)]
        files = {MANIFEST: manifest.with_files(digests), **contents}
        replace_files({folder / name: files[name] for name in files}, [folder / name for name in stale])
    for name in (name for name in stale if name in _WRITERS):
        note(
            f"{folder / name} showed an earlier result, and was removed; `mkarns {_WRITERS[name]}` writes a new one"
        )
    for name in kept:
        note(f"{folder / name} is not of this run; it was kept, since it may be your own work")


def _of_other_results(folder: Path, ours: set[str], *, replacing: bool) -> tuple[list[str], list[str]]:
    """Of the reports and appraisals: those to remove, and those that somebody named, edited or put there."""
    stale, kept = list[str](), list[str]()
    for pattern, read in (("*.html", page_stamp), ("*.xlsx", workbook_stamp)):
        for path in sorted(folder.glob(pattern)):
            if (stamp := read(path)) is None or stamp.results == set() or ours & (stamp.results or set()):
                continue  # a backcast's page shows no result at all
            (stale if replacing and path.name in _WRITERS and not stamp.is_edited else kept).append(path.name)
    return stale, kept
