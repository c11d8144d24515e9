"""A header and some arrays in one zip file, with no pickle. Checkpoints and head starts are stored so."""

import io
import json
import zipfile
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from mkarns.model.cuts import Cuts
from mkarns.network.stages import StageTree


def pack(kind: str, header: Mapping[str, Any], arrays: Mapping[str, Any], *, small: bool = False) -> bytes:
    content = io.BytesIO()
    method = zipfile.ZIP_DEFLATED if small else zipfile.ZIP_STORED
    with zipfile.ZipFile(content, "w", method, compresslevel=1) as archive:
        archive.writestr(f"{kind}.json", json.dumps({"mkarns": kind, **header}))
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)
    return content.getvalue()


class Archive:
    """Each read checks its member's CRC. Damage surfaces as many kinds of error."""

    def __init__(self, kind: str, content: bytes) -> None:
        self._file = zipfile.ZipFile(io.BytesIO(content))
        self.header: dict[str, Any] = json.loads(self._file.read(f"{kind}.json"))

    def __getitem__(self, name: str) -> Any:
        return np.load(io.BytesIO(self._file.read(f"{name}.npy")), allow_pickle=False)

    def cuts(self, tree: StageTree, scenarios: int) -> Cuts:
        """Those of an oracle's `arrays`."""
        feasibility = self["cut_feasibility"] if "cut_feasibility.npy" in self._file.namelist() else None
        by_purchase = sparse.csr_array(self["cut_slopes"])
        slopes = by_purchase @ tree.buying(by_purchase.shape[1] // len(tree))
        return Cuts.of(tree, scenarios, self["cut_scenario"], self["cut_constant"], slopes, feasibility)
