"""Save a search after each iteration, and resume it. docs/reference/formats.md has the format."""

from pathlib import Path
from typing import Any

import numpy as np

from mkarns.disk import AnyPath, read_bytes, refuse
from mkarns.disk.folders import replace_files
from mkarns.errors import InputError, note
from mkarns.model.arrays import Floats
from mkarns.model.cuts import Cuts
from mkarns.model.recourse import Recourse
from mkarns.model.units import WIDEST_SPREAD
from mkarns.network.gateways import every_site
from mkarns.network.study import Study
from mkarns.solvers.restart.archive import Archive, pack
from mkarns.solvers.restart.digests import digests
from mkarns.solvers.search.history import Iteration, figures
from mkarns.solvers.search.search import Search

CHECKPOINT_FORMAT = 2  # a run without operations= writes format 1, which has no feasibility cuts
_MOST_BYTES = 4_000_000_000
_FARTHEST_CUT = 100


class Checkpoint:
    def __init__(self, path: AnyPath, study: Study) -> None:
        # A gateway's unlisted equipment once had no capacity, and the cuts of such a run do not hold now.
        unlisted = [
            site for site in list(every_site(study).values())[len(study.capacities) :] if site.capacity
        ]
        self._path, self._fingerprint = Path(path), (study.add(unlisted) if unlisted else study).fingerprint

    def attach(self, search: Search) -> None:
        """Resume from the file if it is there, and save to it from now on."""
        # A user's terms are code, so they are known by the numbers that they put in each scenario's LP.
        recourse = search.formulation.recourse
        self._terms = digests(recourse) if recourse.has_extras else None
        if self._path.exists():
            self._resume(search, *self._read(recourse))
        self._save(search)  # a path that cannot be written fails now, not after the first hour

        def save(_: Iteration) -> None:
            try:
                self._save(search)
            except InputError as error:
                note(f"{error}; the run goes on without this checkpoint")

        search.listeners.append(save)

    def _save(self, search: Search) -> None:
        header = {
            "format": CHECKPOINT_FORMAT if self._terms else 1,
            "fingerprint": self._fingerprint,
            "checked": True,
            "constrained": bool(search.formulation.first.custom),
            "lower_bound": search.lower_bound,
            "upper_bound": search.upper_bound,
            "best_plan": None if search.best_plan is None else search.best_plan.tolist(),
            "history": [figures(iteration) for iteration in search.history],
            "columns": [iteration.columns for iteration in search.history],
            "points": {name: point.tolist() for name, point in search.points.items()},
        } | ({"operations": self._terms} if self._terms else {})
        replace_files({self._path: pack("checkpoint", header, search.oracle.arrays())})

    def _read(self, recourse: Recourse) -> tuple[dict[str, Any], Cuts, Floats, Floats]:
        content = read_bytes(self._path, _MOST_BYTES)
        try:
            archive = Archive("checkpoint", content)
            header = archive.header
            if header["format"] not in range(1, CHECKPOINT_FORMAT + 1):
                raise refuse(
                    self._path, f"has checkpoint format {header['format']}; upgrade mkarns to resume it"
                )
            if header["fingerprint"] != self._fingerprint:
                raise refuse(
                    self._path, "is the checkpoint of a different study or budget; it was left as it is"
                )
            if header.get("operations") != self._terms:
                raise refuse(
                    self._path, "is the checkpoint of a run with other operations; it was left as it is"
                )
            return (
                header,
                archive.cuts(recourse.tree, len(recourse.stage)),
                archive["points"],
                archive["costs"],
            )
        except InputError:
            raise
        except Exception as error:
            raise refuse(
                self._path, f"is damaged, or is no checkpoint ({error}); it was left as it is"
            ) from None

    def _resume(
        self, search: Search, header: dict[str, Any], cuts: Cuts, points: Floats, costs: Floats
    ) -> None:
        search.pool.add(range(len(cuts)))
        if not header.get("checked") and not _was_within_tolerances(search, header, cuts):
            note(
                f"{self._path} holds bounds that were never checked; its cuts were kept, and they are proven again"
            )
            search.oracle.recall(cuts, [])
            return
        known = [
            {scenario: float(cost) for scenario, cost in enumerate(row) if not np.isnan(cost)}
            for row in costs
        ]
        search.oracle.recall(cuts, zip(points, known, strict=True))
        for point in points:  # their costs are known, so this only finds the best one that keeps the rules
            if (point == np.round(point)).all() and search.is_solved(point):
                search.evaluate(point)
        # Custom constraints are code, and may have changed. The cuts still hold, but the old bounds may not.
        if not header["constrained"] and not search.formulation.first.custom:
            own = zip(header["history"], header.get("columns") or [{}] * len(header["history"]), strict=True)
            search.history = [Iteration(**record, columns=columns) for record, columns in own]
            search.points = {name: np.array(point) for name, point in header["points"].items()}
            search.started -= search.seconds_taken
            if header["lower_bound"] is not None:
                search.prove(header["lower_bound"])


def _was_within_tolerances(search: Search, header: dict[str, Any], cuts: Cuts) -> bool:
    """A file without the mark `checked` took its costs and bounds from a solver unchecked.

    They can be trusted if the study's numbers span a range that is narrow beside the solver's tolerances.
    """
    cost = header["lower_bound"] or header["upper_bound"] or np.inf
    narrow = search.formulation.recourse.ton_spread <= WIDEST_SPREAD
    return narrow and bool(cuts.constant.max(initial=0) <= _FARTHEST_CUT * cost)
