"""The answers to questions, on standard output."""

import json
from collections.abc import Iterable
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from mkarns.cli.display import say_verdict
from mkarns.cli.terminal import say
from mkarns.report.sections.blocks import Block
from mkarns.results.result import Result

_STYLES = {"lead": "bold", "text": "", "warning": "bold red", "aside": "dim"}


def show(summary: dict[str, Any], blocks: Iterable[Block], as_json: bool, result: Result) -> None:
    """With the backcast's verdict on the study of the `result` that was asked about."""
    if as_json:
        print(json.dumps(summary | result._verdict.summary(), allow_nan=False))
        return
    show_blocks(blocks)
    say_verdict(result)


def show_blocks(blocks: Iterable[Block]) -> None:
    for block in (block for block in blocks if block.text):
        if block.kind == "table":
            _table(block)
        elif block.kind in _STYLES:
            say(block.text, _STYLES[block.kind])


def _table(block: Block) -> None:
    table, (headings, *rows) = Table(box=box.SIMPLE_HEAD), block.rows
    for number, heading in enumerate(headings):
        table.add_column(Text(heading), justify="left" if number in block.wordy else "right", overflow="fold")
    for row in rows:
        table.add_row(*map(Text, row))
    Console().print(table)
