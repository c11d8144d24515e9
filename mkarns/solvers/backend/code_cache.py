"""Compiled code on disk. Whatever is wrong with it costs a new compilation, and nothing else.

numba's own cache raises on a damaged file or a full disk, runs damaged code that still unpickles, and notices an edit
only in the file of the function itself. This builds on its classes, which are not public. Should a later numba change
them, nothing is cached, and a test says so.
"""

import hashlib
import inspect
import pickle
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile

_ROOT = Path(__file__).parents[3]
_IMPORT = re.compile(rb"^from (mkarns[\w.]*) import", re.MULTILINE)
_DIGEST_BYTES = 32


def attach_cache(dispatcher: Any, function: Callable[..., Any]) -> None:
    """If there is a folder that numba may write to."""
    with suppress(Exception):
        dispatcher._cache = _Cache(function)


class _Cache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        own: Any = self
        stamp = _source_digest(Path(inspect.getfile(function)))
        self._cache_file = _CheckedFiles(own._cache_path, own._impl.filename_base, stamp)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(Exception):
            return super().load_overload(sig, target_context)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


class _CheckedFiles(IndexDataCacheFile):
    """Each data file says what it was compiled from and for, and starts with a digest of the rest.

    So it does not matter if the index points at the wrong one, as after two processes compiled at once.
    """

    def save(self, key: Any, data: Any) -> None:
        super().save(key, (self._origin(key), data))

    def load(self, key: Any) -> Any:
        origin, data = super().load(key) or (None, None)
        return data if origin == self._origin(key) else None

    def _origin(self, key: Any) -> Any:
        return self._version, self._source_stamp, key

    def _load_index(self) -> Any:
        with suppress(Exception):
            index = dict(super()._load_index())
            return {key: name for key, name in index.items() if name.startswith(self._index_name[:-3])}
        return {}

    def _save_data(self, name: str, data: Any) -> None:
        content = self._dump(data)
        with self._open_for_write(self._data_path(name)) as file:
            file.write(hashlib.sha256(content).digest() + content)

    def _load_data(self, name: str) -> Any:
        stored = Path(self._data_path(name)).read_bytes()
        digest, content = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
        return pickle.loads(content) if hashlib.sha256(content).digest() == digest else None


def _source_digest(module: Path) -> str:
    """Of a module and all that it imports of the package: compiled code holds its callees and their constants."""
    digest, files = hashlib.sha256(), [module]
    for file in files:  # the list grows
        digest.update(source := file.read_bytes())
        for name in _IMPORT.findall(source):
            path = _ROOT.joinpath(*name.decode().split("."))
            imported = path / "__init__.py" if path.is_dir() else path.with_suffix(".py")
            files += [imported] * (imported not in files)
    return digest.hexdigest()
