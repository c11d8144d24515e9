"""The list that a result's folder keeps of the files which mkarns wrote there."""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path

MANIFEST = ".mkarns-files.json"
_MOST_ENTRIES = 1000


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


class Manifest:
    """Each file has two entries: its digest, and its digest and name. The first release wrote only the first."""

    def __init__(self, folder: Path) -> None:
        try:
            self._entries = [str(entry) for entry in json.loads((folder / MANIFEST).read_bytes())]
        except (OSError, ValueError, TypeError):
            self._entries = []

    def has_name(self, name: str) -> bool:
        return any(entry.endswith(f" {name}") for entry in self._entries)

    def is_ours(self, name: str, digest: str) -> bool:
        """Whether mkarns wrote this content under this name. A copy under another name is the user's."""
        named = [entry for entry in self._entries if entry.startswith(f"{digest} ")]
        return f"{digest} {name}" in named if named else digest in self._entries

    def with_files(self, digests: Iterable[tuple[str, str]]) -> bytes:
        """The manifest's next content. Earlier runs stay listed, so that a file of one may be put back."""
        entries = [*self._entries, *(entry for name, one in digests for entry in (one, f"{one} {name}"))]
        return json.dumps(list(dict.fromkeys(reversed(entries)))[:_MOST_ENTRIES][::-1]).encode()
