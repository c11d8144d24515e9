"""Reading within limits, and writing atomically without harming other files."""

import os
import shutil
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from mkarns.errors import InputError, Problem, note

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
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        is_held = isinstance(error, PermissionError) and path.suffix and os.path.lexists(path)
        hint = "; if it is open in Excel or another program, close it" if is_held else ""
        raise refuse(path, f"cannot be written: {error.strerror or error}{hint}") from None


def replace_files(contents: Mapping[Path, bytes], stale: Sequence[Path] = ()) -> None:
    """Write some files and remove the `stale` ones: all of that, or none of it.

    Every file is written under a passing name, and each old one gets a second name, before any is moved.
    """
    staged = {path: _passing(path, "tmp") for path in contents}
    paths = [*stale, *contents]
    old = {path: _passing(path, "old") for path in paths if len(paths) > 1 and os.path.lexists(path)}
    try:
        for path, passing in staged.items():
            with writing(path):
                path.parent.mkdir(parents=True, exist_ok=True)
                with passing.open("xb") as file:
                    file.write(contents[path])
                    file.flush()
                    os.fsync(file.fileno())
        for path, second in old.items():
            with writing(path):
                _duplicate(path, second)
        _move(staged, stale, old)
    finally:
        for passing in (*staged.values(), *old.values()):
            with suppress(OSError):
                passing.unlink()


def _passing(path: Path, suffix: str) -> Path:
    return path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.{suffix}")


def _duplicate(path: Path, second: Path) -> None:
    """Windows cannot remove any name of a file that is open, so there the second is a copy."""
    if os.name != "nt" and not path.is_symlink():
        with suppress(OSError):  # some drives have no links
            return os.link(path, second)
    shutil.copy2(path, second, follow_symlinks=False)
    return None


def _move(staged: Mapping[Path, Path], stale: Sequence[Path], old: dict[Path, Path]) -> None:
    """After a failure or Ctrl-C the old files go back. One that cannot is taken out of `old`, and so is kept."""
    try:
        for path, passing in staged.items():
            with writing(path):
                passing.replace(path)
        for path in stale:
            with writing(path):
                path.unlink()
    except BaseException:
        moved = [path for path, passing in staged.items() if not passing.exists()]
        for path in reversed([*moved, *(path for path in stale if not path.exists())]):
            second = old.pop(path, None)
            try:
                if second is not None:
                    second.replace(path)
                elif len(staged) + len(stale) > 1:
                    path.unlink()
            except OSError as error:
                note(
                    f"{path} could not be put back ({error.strerror}){f'; the old one is {second}' if second else ''}"
                )
        raise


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


def require_writable(folder: Path) -> None:
    """Refuse a folder that could not be made or written to."""
    with writing(folder):
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        if not nearest.is_dir() or not os.access(nearest, os.W_OK):
            raise refuse(nearest, "is not a folder that can be written to")
