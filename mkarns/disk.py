"""Reading within limits, and writing atomically without harming other files."""

import hashlib
import json
import os
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from mkarns.errors import InputError, Problem

AnyPath = str | os.PathLike[str]

MOST_BYTES = 250_000_000
_MANIFEST = ".mkarns-files.json"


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
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise refuse(path, f"cannot be written: {error.strerror or error}") from None


def replace_files(contents: Mapping[Path, bytes]) -> None:
    """Write every file under a passing name, and only then move each into place."""
    staged = {path: path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.tmp") for path in contents}
    try:
        for path, passing in staged.items():
            with writing(path):
                path.parent.mkdir(parents=True, exist_ok=True)
                with passing.open("xb") as file:
                    file.write(contents[path])
                    file.flush()
                    os.fsync(file.fileno())
        for path, passing in staged.items():
            with writing(path):
                passing.replace(path)
    finally:
        for passing in staged.values():
            with suppress(OSError):
                passing.unlink()


def require_own(path: Path, mark: bytes) -> None:
    """Refuse a path that holds anything but an earlier export, which has `mark` near its start."""
    with writing(path):
        if path.exists():
            with path.open("rb") as file:
                if mark not in file.read(1000):
                    raise refuse(path, "exists, and mkarns did not write it; choose another name")


def write_marked(path: AnyPath, content: bytes, mark: bytes) -> Path:
    require_own(Path(path), mark)
    replace_files({Path(path): content})
    return Path(path)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _written(folder: Path) -> list[str]:
    try:
        return [str(digest) for digest in json.loads((folder / _MANIFEST).read_bytes())]
    except (OSError, ValueError, TypeError):
        return []


def require_free(folder: Path, names: Iterable[str]) -> dict[str, str]:
    """Refuse unless each named file is absent, or is just as `write_folder` left it. Gives their digests."""
    with writing(folder):
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        if not nearest.is_dir() or not os.access(nearest, os.W_OK):
            raise refuse(nearest, "is not a folder that can be written to")
        present = {name: _digest((folder / name).read_bytes()) for name in names if (folder / name).exists()}
    written = _written(folder)
    cause = "exists, and is not as mkarns wrote it; move it, or choose another folder"
    if others := [Problem(cause, str(folder / name)) for name in present if present[name] not in written]:
        raise InputError(others)
    return present


def write_folder(folder: Path, contents: Mapping[str, bytes]) -> None:
    """Write files into a folder, replacing only what an earlier call wrote there."""
    present = require_free(folder, contents)
    # The manifest moves first and keeps the old digests, so a crash between two moves blocks no later run.
    digests = list(
        dict.fromkeys([*_written(folder)[-500:], *present.values(), *map(_digest, contents.values())])
    )
    files = {_MANIFEST: json.dumps(digests).encode(), **contents}
    replace_files({folder / name: content for name, content in files.items()})
