"""The parts of a case that its page shows, and those that the terminal does."""

from typing import Any

from mkarns.proposal.case import PortCase
from mkarns.report.case import charts, decision, sections
from mkarns.report.maps.draw import draw_map
from mkarns.report.maps.ground import Outlines
from mkarns.report.sections import Section
from mkarns.report.sections.blocks import Block, as_section


def page_parts(case: PortCase, outlines: Outlines) -> tuple[list[Section], dict[str, Any]]:
    """The sections that have something to say, and the figures that they name."""
    said = {id: list(blocks(case)) for id, (_, blocks) in sections.SECTIONS.items()}
    named = [block.text for blocks in said.values() for block in blocks if block.kind == "chart"]
    figures = {
        name: draw_map(case.results[case.project], outlines) if name == "map" else charts.CHARTS[name](case)
        for name in named
    }
    figures["map"].update_layout(title_text="The project, and the river's main flows in tons a year")
    return [
        as_section(id, sections.SECTIONS[id][0], blocks) for id, blocks in said.items() if blocks
    ], figures


def in_brief(case: PortCase) -> list[Block]:
    return [
        Block("lead", decision.headline(case)),
        Block("text", decision.lead(case)),
        *(Block("warning", line) for line in decision.warnings(case)),
        *(Block("text", f"  {figure} {meaning}") for figure, meaning in decision.tiles(case)),
        Block("text", f"The main doubt. {decision.doubts(case)[0]}"),
        Block("aside", decision.standing(case)),
        *(
            block
            for part in (sections.alternatives, sections.what_ifs)
            for block in part(case)
            if block.kind != "aside"
        ),
    ]
