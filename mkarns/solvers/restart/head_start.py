"""What a result keeps of its run, so that a what-if can start from it. docs/reference/formats.md has the format."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from mkarns.errors import note
from mkarns.model.arrays import Floats
from mkarns.model.cuts import Cuts
from mkarns.model.first_stage.purchases import FirstStage
from mkarns.model.formulation import Formulation
from mkarns.results.result import Result
from mkarns.solvers.recourse.paths.saved_basis import Names, SavedBases, SavedBasis
from mkarns.solvers.restart.archive import Archive, pack
from mkarns.solvers.restart.digests import digests
from mkarns.solvers.search.search import Search

HEAD_START_FORMAT = 1
_MOST_SLOPES = (
    20_000_000  # a file has each cut's slope for every stage, so hundreds of stages would take gigabytes
)
_KIND = "head-start"
_Purchases = Iterable[tuple[Any, ...]]  # a port, an asset, perhaps a stage, and the units


class _Work(NamedTuple):
    """An earlier run's, as far as it holds for this study."""

    cuts: Cuts
    known: list[tuple[Floats, dict[int, float]]]
    bases: dict[int, SavedBases]
    centre: Floats | None


def head_start(search: Search) -> bytes:
    formulation, oracle, centre = search.formulation, search.oracle, search.points.get("centre")
    bases = [(at, slot, one) for at, own in oracle.saved_bases().items() for slot, one in own.items()]
    header = {
        "format": HEAD_START_FORMAT,
        "scenarios": formulation.scenarios,
        "digests": digests(formulation.recourse),
        "bases": [(at, slot) for at, slot, _ in bases],
        "centre": None
        if centre is None
        else [(*formulation.first.sites[site], centre[site]) for site in np.flatnonzero(centre)],
    }
    names = Names.of(formulation.recourse, [basis for _, _, basis in bases])
    arrays = oracle.arrays(_MOST_SLOPES) | {f"names_{name}": array for name, array in names._asdict().items()}
    for number, (_, _, basis) in enumerate(bases):
        # Steps between sorted numbers pack well.
        arrays |= {
            f"{name}_{number}": np.diff(ids, prepend=0).astype(np.uint32)
            for name, ids in basis._asdict().items()
        }
    return pack(_KIND, header, arrays, small=True)


def take_up(search: Search, start: Result) -> list[Floats]:
    """Give the search what still holds of an earlier result. Gives its plan, if that keeps the rules."""
    first = search.formulation.first
    if start._head_start is not None and (work := _read(start._head_start, search.formulation)):
        before = len(search.oracle.cuts)
        search.oracle.recall(work.cuts, work.known)
        search.pool.add(range(before, len(search.oracle.cuts)))
        search.oracle.adopt(work.bases, search.deadline)
        search.points |= {} if work.centre is None else {"start": work.centre}
    plan = _vector(first, start.plan.drop(columns="cost").itertuples(index=False))
    return [plan] if first.allows(plan) else []


def _read(content: bytes, formulation: Formulation) -> _Work | None:
    try:
        archive = Archive(_KIND, content)
        if (version := archive.header["format"]) == HEAD_START_FORMAT:
            centre = archive.header["centre"]
            return _Work(
                *_proofs(archive, formulation),
                _saved_bases(archive, formulation),
                None if centre is None else _vector(formulation.first, centre),
            )
        cause = f"has format {version}, which needs a later mkarns"
    except Exception as error:
        cause = f"is damaged ({error})"
    note(f"start: the result's head start {cause}; only its plan is used")
    return None


def _proofs(archive: Archive, formulation: Formulation) -> tuple[Cuts, list[tuple[Floats, dict[int, float]]]]:
    """The cuts and costs of the scenarios whose LPs are just as they were."""
    earlier = {digest: at for at, digest in enumerate(archive.header["digests"])}
    twins = {at: earlier[one] for at, one in enumerate(digests(formulation.recourse)) if one in earlier}
    tree, count = formulation.first.tree, len(formulation.scenarios)
    if not twins:
        return Cuts.none(tree, count, len(formulation.first.sites)), []
    stored = archive.cuts(tree, len(archive.header["digests"]))
    own, rows = np.nonzero(np.array(list(twins.values()))[:, None] == stored.scenario)
    kept = stored[rows]
    cuts = Cuts.of(tree, count, np.array(list(twins))[own], kept.constant, kept.slopes, kept.feasibility)
    costs = (
        {at: float(row[twin]) for at, twin in twins.items() if not np.isnan(row[twin])}
        for row in archive["costs"]
    )
    return cuts, list(zip(archive["points"], costs, strict=True))


def _saved_bases(archive: Archive, formulation: Formulation) -> dict[int, SavedBases]:
    places, found = {name: at for at, name in enumerate(formulation.scenarios)}, dict[int, SavedBases]()
    for number, (scenario, slot) in enumerate(archive.header["bases"]):
        if (at := places.get(archive.header["scenarios"][scenario])) is not None:
            parts = (archive[f"{name}_{number}"].cumsum(dtype=np.int64) for name in SavedBasis._fields)
            found.setdefault(at, {})[slot] = SavedBasis(*parts)
    names = Names(*(archive[f"names_{name}"] for name in Names._fields))
    return names.translate(found, Names.of(formulation.recourse))


def _vector(first: FirstStage, purchases: _Purchases) -> Floats:
    """As near as the sites and their limits allow. What has no stage here is bought in the first."""
    places: Mapping[tuple[str, ...], int] = {
        name: at for at, site in reversed(list(enumerate(first.sites))) for name in (site, site[:2])
    }
    plan = np.zeros(len(first.sites))
    for *site, units in purchases:
        if (at := places.get(tuple(site), places.get(tuple(site[:2])))) is not None:
            plan[at] += units
    return np.asarray(np.clip(plan, first.fewest, first.most))
