"""An answer as sentences and tables, which the page and the terminal both show."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, NamedTuple

from mkarns.errors import InputError
from mkarns.network.contents import assets_of
from mkarns.network.labels import labels, port_labels, project_labels
from mkarns.network.objects import NO_PORT
from mkarns.network.stages import in_time_order
from mkarns.network.study import Study
from mkarns.report import words
from mkarns.report.sections import Section
from mkarns.results.result import Result


class Block(NamedTuple):
    """A sentence or two, unless it is a table or a chart. Their `text` is an id on the page.

    A table's first row has the headings. Its columns hold figures, but for those that are `wordy`.
    """

    kind: Literal["lead", "text", "warning", "aside", "table", "chart"]
    text: str
    rows: Sequence[Sequence[str]] = ()
    wordy: Sequence[int] = ()


def table(
    id: str, headings: Sequence[str], rows: Iterable[Sequence[str]], wordy: Sequence[int] = (0,)
) -> Block:
    body = list(rows)
    return Block("table", id if body else "", [headings, *body], wordy)


def as_section(
    id: str, title: str, blocks: Iterable[Block], figures: Mapping[str, Any] | None = None
) -> Section:
    names = {"id": id, "title": title, "blocks": [block for block in blocks if block.text]}
    return Section("sections/blocks.html", names, figures or {})


def between(low: float, high: float) -> str:
    """A proven interval. It is one figure if its ends read the same."""
    ends = words.money(abs(low) if -0.5 < low <= 0 else low), words.money(high)
    return ends[0] if ends[0] == ends[1] else " to ".join(ends)


def site_labels(study: Study, sites: Iterable[tuple[str, str]]) -> dict[tuple[str, str], str]:
    """Such as "Bulk line at Pine Bluff", or "Project: Rail spur"."""
    ports, assets, projects = port_labels(study), labels(assets_of(study)), project_labels(study)
    return {
        (port, asset): f"Project: {projects[asset]}"
        if port == NO_PORT
        else f"{assets[asset]} at {ports[port]}"
        for port, asset in sites
    }


def first_years(study: Study) -> dict[str, int]:
    return {stage.id: stage.first_year for stage in in_time_order(study)}


def require_same_study(name: str, fingerprint: str, result: Result) -> None:
    if fingerprint != result.study.fingerprint:
        raise InputError(
            f"{name}: it is of another study than the report's result, so the two cannot share a page"
        )
