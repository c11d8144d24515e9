"""Several files of a folder, swapped for new ones as a whole, even if the process is killed on the way.

The new files are first written into a hidden work folder. A journal there then commits the swap: the old files move
out, and only then do the new ones move in. So the folder never shows files of two saves. The last file to come is the
first to go, so whoever finds it finds all the others.

Whoever comes to the folder next finishes a committed swap, and throws any other away. The caller holds its lock.
"""

import hashlib
import json
import os
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from attrs import frozen

from mkarns.disk import read_bytes, refuse, writing
from mkarns.errors import note

WORK_FOLDER = ".mkarns-saving"
_JOURNAL = "journal.json"
_FORMAT = 1


@frozen
class _Swap:
    """`old` gives the digest of each file that goes. In the work folder, a file is named by its place in its list."""

    folder: Path
    old: Mapping[str, str]
    new: Sequence[str]

    def moves(self) -> Iterator[tuple[Path, Path, str]]:
        """From where, to where, and the file's name."""
        for place, name in enumerate(self.old):
            yield self.folder / name, self._kept("old", place), name
        for place, name in enumerate(self.new):
            yield self._kept("new", place), self.folder / name, name

    def commit(self, contents: Sequence[bytes]) -> None:
        for place, (name, content) in enumerate(zip(self.new, contents, strict=True)):
            with writing(self.folder / name):
                (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
                write_through(self._kept("new", place), content)
        with writing(self.folder):
            journal = {"format": _FORMAT, "old": self.old, "new": self.new}
            write_through(draft := self._kept("journal", 0), json.dumps(journal).encode())
            draft.replace(draft.with_name(_JOURNAL))

    def finish(self) -> None:
        for source, target, name in self._moves_left():
            with writing(self.folder / name):
                source.replace(target)

    def undo(self) -> None:
        """Each step is the reverse of a move, so an undoing that is cut short can still be finished."""
        left = self._moves_left()
        for source, target, name in reversed(list(self.moves())):
            if (source, target, name) not in left:
                target.rename(source)

    def require_unedited(self) -> None:
        """Somebody may have worked in the folder since the swap was cut short."""
        for name in dict.fromkeys(name for *_, name in self._moves_left()):
            with writing(path := self.folder / name):
                if os.path.lexists(path) and _digest(path) != self.old.get(name):
                    raise refuse(
                        path, "was changed after a save here was cut short; move it away, and try again"
                    )

    def _moves_left(self) -> list[tuple[Path, Path, str]]:
        moves = list(self.moves())
        out, waiting = moves[: len(self.old)], [move for move in moves[len(self.old) :] if move[0].exists()]
        # No new file moves in before the last old one is out.
        has_begun = len(waiting) < len(self.new)
        return [move for move in out if not has_begun and os.path.lexists(move[0])] + waiting

    def _kept(self, kind: str, place: int) -> Path:
        return self.folder / WORK_FOLDER / f"{kind}-{place}"


def swap(folder: Path, contents: Mapping[str, bytes], stale: Sequence[str]) -> None:
    """Move the new files in and the old ones out, under a journal. After an error the old files are back."""
    old: dict[str, str] = {}
    for name in [*reversed(list(contents)), *stale]:
        with writing(path := folder / name):
            old |= {name: _digest(path)} if os.path.lexists(path) else {}
    change = _Swap(folder, old, list(contents))
    with writing(folder):
        (folder / WORK_FOLDER).mkdir()
    try:
        change.commit(list(contents.values()))
        change.finish()
    except BaseException:
        try:
            if (folder / WORK_FOLDER / _JOURNAL).exists():
                change.undo()
        except OSError as error:
            note(
                f"{folder}: the old files could not be put back ({error.strerror}); its next use finishes this save"
            )
        else:
            _clear(folder)
        raise
    _clear(folder)


def recover(folder: Path) -> None:
    if os.path.lexists(journal := folder / WORK_FOLDER / _JOURNAL):
        change = _read(folder, journal)
        change.require_unedited()
        change.finish()
        note(f"a save in {folder} had been cut short, and is now finished")
    _clear(folder)


def write_through(path: Path, content: bytes) -> None:
    """A new file, which is on the disk itself when this returns."""
    with path.open("xb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _read(folder: Path, journal: Path) -> _Swap:
    with suppress(ValueError, KeyError, TypeError):
        stored = json.loads(read_bytes(journal))
        change = _Swap(folder, dict(stored["old"]), list(stored["new"]))
        places = [path.parent.resolve() for move in change.moves() for path in move[:2]]
        if stored["format"] == _FORMAT and all(place.is_relative_to(folder.resolve()) for place in places):
            return change
    cause = f"holds a save that was cut short, and whose journal cannot be read; delete {WORK_FOLDER}, and save again"
    raise refuse(folder, cause)


def _clear(folder: Path) -> None:
    """The journal goes first, since what is left of the rest no longer tells how far the swap got."""
    if not (work := folder / WORK_FOLDER).is_symlink():
        with suppress(OSError):
            (work / _JOURNAL).unlink(missing_ok=True)
            shutil.rmtree(work)


def _digest(path: Path) -> str:
    if path.is_symlink():
        return f"a link to {path.readlink()}"
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
