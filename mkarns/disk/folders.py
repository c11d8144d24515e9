"""Reading and writing a folder that another process may be saving into, or may have died in."""

import glob
import os
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from mkarns.disk import AnyPath, require_own, writing
from mkarns.disk.interrupts import deferred_interrupt
from mkarns.disk.journal import WORK_FOLDER, recover, swap, write_through
from mkarns.disk.locks import locked


def settle(folder: Path) -> None:
    """Wait for a save that is under way there, or finish one that was cut short."""
    if os.path.lexists(folder / WORK_FOLDER):
        with locked(folder):
            recover(folder)


@contextmanager
def reading(folder: Path) -> Iterator[None]:
    """Hold a shared lock, so that all that is read in the block is of one save."""
    settle(folder)
    with locked(folder, shared=True):
        yield


@contextmanager
def changing(folder: Path) -> Iterator[None]:
    """Hold an exclusive lock, so that no other save comes between the block's reads and its writes."""
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
    with locked(folder), deferred_interrupt():
        settle(folder)
        yield


def replace_files(contents: Mapping[Path, bytes], stale: Sequence[Path] = ()) -> None:
    """Write some files and remove the `stale` ones: all of that, or none of it.

    The last of the `contents` is there only while all the others are.
    """
    folder = min((path.parent for path in (*contents, *stale)), key=lambda parent: len(parent.parts))
    with changing(folder):
        if len(contents) == 1 and not stale:
            _replace_file(*next(iter(contents.items())))
        else:
            named = {path.relative_to(folder).as_posix(): content for path, content in contents.items()}
            swap(folder, named, [path.relative_to(folder).as_posix() for path in stale])


def write_marked(path: AnyPath, content: bytes, mark: bytes) -> Path:
    require_own(Path(path), mark)
    replace_files({Path(path): content})
    return Path(path)


def _replace_file(path: Path, content: bytes) -> None:
    """One file needs no journal. This also clears what a killed write of it left."""
    try:
        with writing(path):
            write_through(draft := path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.tmp"), content)
            draft.replace(path)
    finally:
        with suppress(OSError):
            for leftover in path.parent.glob(f".{glob.escape(path.name)}.{'[0-9a-f]' * 8}.tmp"):
                leftover.unlink()
