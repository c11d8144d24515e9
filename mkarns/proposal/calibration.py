"""Make a study's base year give the tons that a port moves today. There are three steps, each for what the last left.

1. Shipments through the port are scaled, as a river's build scales them to any count.
2. Freight that still comes in excess, such as pooled freight, is capped. The cap grows with each scenario's demand.
3. Tons that the study cannot explain are held: they take up room at the port, and never shift.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import attrs
import pandas as pd

from mkarns.analysis.base_year import lane_of
from mkarns.network.labels import labels
from mkarns.network.links import mode_edges
from mkarns.network.objects import Count, Limit, Link
from mkarns.network.study import Study
from mkarns.network.tonnage import demanded, sorted_ids
from mkarns.proposal.charges import TARIFF, Charge, as_operations
from mkarns.proposal.matching import Kind, Matched
from mkarns.proposal.names import unused
from mkarns.proposal.today import as_modelled, this_year, tons_by_cargo
from mkarns.solvers.session import score
from mkarns.sources import fitting

CLOSE_SHARE, _CLOSE_TONS = 0.02, 1.0  # a smaller miss is left alone
_MOST_ROUNDS = 8
_ANY_YEAR = 2000  # a count must be of some year that is over


class Calibrated(NamedTuple):
    """`charge` is the port's tariff on the study's own freight. `PortCase` describes the `table`."""

    study: Study
    charge: Charge
    table: pd.DataFrame


def calibrate(matched: Matched, tariff: float) -> Calibrated:
    study, port = matched.study, matched.port
    handled = sorted({row.commodity for row in study.compatibility})
    charge, names = Charge(TARIFF, port, handled, tariff), labels(row.id for row in study.commodities)
    # By commodity, or by name if the study lacks it.
    kinds = {id: Kind(names[id], id, ()) for id in handled} | {_key(kind): kind for kind, _ in matched.today}
    today = (
        pd.Series({_key(kind): tons for kind, tons in matched.today}, dtype=float)
        .reindex(list(kinds))
        .fillna(0)
    )
    held, capped = 0 * today, list[str]()
    slack = (CLOSE_SHARE * today).clip(lower=_CLOSE_TONS)

    def run(study: Study) -> tuple["pd.Series[float]", pd.DataFrame]:
        """The port's tons by kind, and its use of each asset in each period."""
        year = this_year(study)
        year = year.add(_caps(year, year, port, (today - held)[capped]))
        result = score(year, {}, operations=as_operations([charge]))
        tons = pd.Series(tons_by_cargo(result, port), dtype=float).reindex(today.index, fill_value=0.0)
        return tons, result.utilisation[result.utilisation["port"] == port]

    believed, use = run(study)
    tons, shipped = believed, sorted({row.commodity for row in study.shipments}.intersection(handled))
    if ((tons - today).abs() > slack)[shipped].any():
        study = _scaled(study, port, {id: today[id] for id in shipped}, tariff)
        tons, use = run(study)

    # A cap leaves room that other cargo may take. Held tons leave less, so the rest may fall short in a busy period.
    roomy = study
    for _ in range(_MOST_ROUNDS):
        miss = tons + held - today
        if (miss > slack).any():
            capped += list(miss.index[miss > slack].difference(capped))
        elif (miss < -slack).any():
            held = held.mask(miss < -slack, today - tons)
            by_asset = use.groupby("asset")["used"]
            study = _reserved(roomy, port, [(kinds[key], held[key]) for key in kinds], by_asset.mean())
            left = {row.asset: row.capacity for row in study.capacities if row.port == port}
            if all(peak <= left.get(str(asset), 0) * (1 + 1e-9) for asset, peak in by_asset.max().items()):
                break
        else:
            break
        tons, use = run(study)

    table = pd.DataFrame({"today": today, "believed": believed, "modelled": tons, "held": held})
    table = table[table.max(axis=1) >= 1]
    table = table.assign(capped=table.index.isin(capped)).rename(index=lambda key: kinds[key].name)
    study = study.add(_caps(study, this_year(study), port, (today - held)[capped])) if capped else study
    return Calibrated(study, charge, table.rename_axis("cargo").reset_index())


def _key(kind: Kind) -> str:
    return kind.commodity or kind.name


def _caps(study: Study, year: Study, port: str, tons: "pd.Series[float]") -> Iterator[Limit]:
    """On what leaves the port, as a tariff is. The `tons` are those of the base `year`."""
    if tons.empty:
        return
    commodities, taken = sorted_ids(study.commodities), {row.id for row in study.limits}
    base = demanded(year).sum(axis=(0, 1))
    for scenario, demand in zip(sorted_ids(study.scenarios), demanded(study).sum(axis=1), strict=True):
        for number, commodity in enumerate(commodities):
            if commodity in tons:
                taken.add(id := unused("today's tons", taken))
                grown = tons[commodity] * demand[number] / base[number]
                yield Limit(id, "tons", grown, commodity=commodity, origin=port, scenario=scenario)


def _scaled(study: Study, port: str, wanted: Mapping[str, float], tariff: float) -> Study:
    """The other counts still hold, if the study was calibrated to them. The fit sees the tariff as part of a link."""
    year, is_calibrated = this_year(study), any(row.uncalibrated_tons is not None for row in study.shipments)
    tolled = [
        Link(
            *ends,
            mode.id,
            edge.miles,
            edge.cost_per_ton + tariff,
            True,
            edge.co2_grams_per_ton,
            set(edge.locks),
        )
        for mode in study.modes
        if mode.kind == "water"
        for ends, edge in mode_edges(study, mode).items()
        if port in ends
    ]
    water = {link.mode for link in tolled}
    draft = year.replace(
        shipments=fitting.unscaled(year.shipments, wanted),
        counts=[
            *(row for row in year.counts if is_calibrated and row.place != port),
            *(Count(port, _ANY_YEAR, tons, commodity) for commodity, tons in wanted.items()),
        ],
        links=[
            *(
                row
                for row in year.links
                if row.mode not in water or port not in (row.origin, row.destination)
            ),
            *tolled,
        ],
    )
    scales = fitting.calibrate(draft).scales
    return study.replace(
        shipments=[attrs.evolve(row, tons=row.tons * scales.get(lane_of(row), 1)) for row in study.shipments]
    )


def _reserved(study: Study, port: str, held: Sequence[tuple[Kind, float]], used: "pd.Series[float]") -> Study:
    """Without the capacity that held tons take. Each kind takes its equipment's spare room in proportion."""
    left = {row.asset: row.capacity for row in study.capacities if row.port == port}
    for kind, tons in sorted(held, key=lambda pair: len(pair[0].equipment)):
        spare = {
            id: max(left[id] - used.get(id, 0), 1e-9 * left[id]) for id in kind.equipment if left.get(id)
        }
        for id, room in spare.items():
            left[id] = max(left[id] - as_modelled(study, id, tons) * room / sum(spare.values()), 0)
    return study.replace(
        capacities=[
            attrs.evolve(row, capacity=left[row.asset]) if row.port == port else row
            for row in study.capacities
        ]
    )
