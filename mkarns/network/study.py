"""A study: everything that one planning question needs."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import attrs
import networkx as nx
import pandas as pd

from mkarns.errors import InputError, note
from mkarns.fields.columns import keyword_record
from mkarns.network import objects
from mkarns.network.contents import Contents, assets_of, fields_of, main_tables, stored_format, stored_tables
from mkarns.network.edits import editing
from mkarns.network.edits.changes import apply, read_changes
from mkarns.network.from_graph.reading import read_graph
from mkarns.network.graph import build_graph
from mkarns.network.notebook import study_html
from mkarns.network.objects import Row
from mkarns.network.tables import TABLES
from mkarns.network.tabular.frames import read_frames, write_frames

__all__ = [
    "Study",
    "StudyOrGraph",
    "as_study",
    "fields_of",
    "main_tables",
    "require_study",
    "stored_format",
    "stored_tables",
]


@keyword_record
class Study(Contents):
    """The network, the assets on offer, the scenarios and the objective. It never changes: edits copy it."""

    # Python would otherwise iterate with __getitem__(0), __getitem__(1), ...
    __iter__ = None

    def __getitem__(self, id: str) -> Any:
        """The row with this id, from whichever table has it: `study["P02"]`."""
        return editing.row_with_id(self._tables(), id)

    def __contains__(self, id: object) -> bool:
        return any(
            row.id == id for name, table in TABLES.items() if table.id_column for row in getattr(self, name)
        )

    def graph(self) -> nx.MultiDiGraph[str]:
        """A new multimodal graph, which holds all that the model is compiled from. Edited or not, it can be solved."""
        return build_graph(self)

    def tables(self) -> dict[str, pd.DataFrame]:
        """New DataFrames with the names and columns of the files. The settings are `"study"`, by key and value."""
        return write_frames(self)

    @classmethod
    def from_tables(cls, tables: Mapping[str, Any]) -> Study:
        """The study in DataFrames such as `tables` gives, checked as files are. The settings may be a dict."""
        return cls(**read_frames(tables))

    def replace(self, **changes: Any) -> Study:
        """A copy with other settings, or other whole tables."""
        editing.require_fields(Study, changes)
        return attrs.evolve(self, **changes)

    def set(self, changes: Mapping[str, float | str | None]) -> Study:
        """A copy with other values, by key: `study.set({"budget": "4M", "truck.cost_per_ton_mile": "x1.1"})`.

        A key is a setting, `ID.FIELD`, `TABLE.FIELD`, `demand` or `supply`. "x1.1" is a multiple of the present value.
        """
        if not isinstance(changes, Mapping):
            raise InputError(f"expected keys and their values, such as {{'budget': 4e6}}, not {changes!r}")
        changed, notes = apply(self, read_changes(self, changes.items()))
        for message in notes:
            note(message)
        return changed

    def add(self, *rows: Row | Iterable[Row]) -> Study:
        """A copy with more objects. A new mode serves every place that was here before; see `serve`."""
        return self.replace(**editing.add(self._tables(), rows))

    def remove(self, *targets: str | Row | Iterable[str | Row]) -> Study:
        """A copy without these objects or ids, and without the rows that refer to them.

        A shipment outlives its mode, and may then take any.
        """
        return self.replace(**editing.remove(self._tables(), targets))

    def change(self, target: str | Row, /, **changes: Any) -> Study:
        """A copy in which one object has other fields: `study.change("truck", cost_per_ton_mile=0.2)`."""
        return self.replace(**editing.change(self._tables(), target, changes))

    def serve(self, mode: str, places: Iterable[str]) -> Study:
        """A copy in which `mode` serves these counties and ports, and no others."""
        return self.replace(**editing.serve(self._tables(), mode, places))

    def scale(
        self,
        *,
        supply: float = 1.0,
        demand: float = 1.0,
        commodity: str | None = None,
        county: str | None = None,
        scenario: str | None = None,
        period: int | None = None,
    ) -> Study:
        """A copy with supply and demand multiplied, everywhere or only where the other arguments match.

        `demand` also multiplies shipments.
        """
        return self.add(objects.Factor(scenario, commodity, period, supply, demand, county))

    def force(self, port: str, asset: str, units: int = 1) -> Study:
        """A copy in which every plan buys at least `units` of `asset` at `port`."""
        return self.replace(**editing.limit_purchases(self, port, [asset], min_new=units))

    def forbid(self, port: str, asset: str | None = None) -> Study:
        """A copy in which no plan buys `asset` at `port`, or anything at all there."""
        assets = list(assets_of(self)) if asset is None else [asset]
        return self.replace(**editing.limit_purchases(self, port, assets, min_new=0, max_new=0))

    def _tables(self) -> editing.Tables:
        return {name: list(getattr(self, name)) for name in TABLES}

    def _sizes(self) -> dict[str, str]:
        sizes = {name: f"{len(getattr(self, name)):,}" for name in main_tables(self)}
        budget = "no limit" if self.budget is None else f"${self.budget:,.0f}"
        return sizes | {"periods": f"{self.periods:,}", "budget": budget}

    def __repr__(self) -> str:
        return f"Study({self.name!r}, {', '.join(f'{name}: {size}' for name, size in self._sizes().items())})"

    def _repr_html_(self) -> str:
        return study_html(self)


StudyOrGraph: TypeAlias = "Study | nx.MultiDiGraph[str]"


def as_study(source: StudyOrGraph) -> Study:
    """A study as it is, or the study that means the same as a graph."""
    if isinstance(source, nx.Graph):
        return Study(**read_graph(source))
    if not isinstance(source, Study):
        raise InputError(
            f"expected a Study or its graph, not {source!r}; read a folder or workbook with mkarns.load"
        )
    return source


def require_study(study: object) -> None:
    if not isinstance(study, Study):
        raise InputError(f"expected a Study, not {study!r}; read a folder or workbook with mkarns.load")
