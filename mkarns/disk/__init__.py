"""Reading within limits, and the checks that come before any writing."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mkarns.errors import InputError, Problem

AnyPath = str | os.PathLike[str]

MOST_BYTES = 250_000_000


def refuse(path: object, cause: str) -> InputError:
    return InputError([Problem(cause, str(path))])


def require_folder(path: Path) -> None:
    if not path.is_dir():
        raise refuse(path, "is not a folder" if path.exists() else "does not exist")


def read_bytes(path: Path, limit: int = MOST_BYTES) -> bytes:
    try:
        if not path.is_file():
            raise refuse(path, "is not a file" if path.exists() else "does not exist")
        if (size := path.stat().st_size) > limit:
            raise refuse(path, f"is too large: {size:,} bytes, and the limit is {limit:,}")
        return path.read_bytes()
    except OSError as error:
        raise refuse(path, f"cannot be read: {error.strerror}") from None


@contextmanager
def writing(path: object) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        is_held = isinstance(error, PermissionError) and isinstance(path, Path) and os.path.isfile(path)  # noqa: PTH113
        hint = "; if it is open in Excel or another program, close it" if is_held else ""
        raise refuse(path, f"cannot be written: {error.strerror or error}{hint}") from None


def require_own(path: Path, mark: bytes) -> None:
    """Refuse a path that holds anything but an earlier export, which has `mark` near its start."""
    with writing(path):
        if path.exists():
            with path.open("rb") as file:
                if mark not in file.read(1000):
                    raise refuse(path, "exists, and mkarns did not write it; choose another name")


def require_writable(folder: Path) -> None:
    """Refuse a folder that could not be made or written to."""
    with writing(folder):
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        if not nearest.is_dir() or not os.access(nearest, os.W_OK):
            raise refuse(nearest, "is not a folder that can be written to")


@contextmanager
def temporary_files() -> Iterator[None]:
    """Around a library that uses temporary files, so that a full disk gives a clear error."""
    with writing("a temporary file"):
        yield
