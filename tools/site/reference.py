"""The generated parts of the reference, as Markdown: tables, a port's workbook, commands and Python names."""

import inspect
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import attrs
import typer

import mkarns
from mkarns.cli.commands import app
from mkarns.fields.rules import cells
from mkarns.network.reference import ColumnEntry, column_entry, reference
from mkarns.proposal.form import SHEETS, purpose

# A public name goes under the first heading that has the start of its module's name.
SECTIONS = {
    "Solving": ("solvers.session", "results", "model", "solvers.problems"),
    "Studies": ("network", "sources"),
    "Analyses": ("analysis",),
    "One port": ("proposal",),
    "Files and reports": ("files", "report"),
    "Strategies": ("solvers",),
    "Errors": ("errors",),
}


def tables() -> Iterator[str]:
    for table in reference():
        yield f"## {table.name}\n\n{table.meaning}"
        facts = [table.need + (f", since format {table.since}." if table.since > 1 else ".")]
        if table.key:
            facts.append(f"No two rows have the same {', '.join(f'`{name}`' for name in table.key)}.")
        if table.kind == "Study":
            facts.append("They are in `study.toml`, or in a sheet with the columns `key` and `value`.")
        else:
            fields = ", ".join(inspect.signature(getattr(mkarns, table.kind)).parameters)
            facts.append(f"In Python, a row is `mkarns.{table.kind}({fields})`.")
        yield " ".join(facts)
        yield _table(("Name", "Meaning"), (_column(column, table.since) for column in table.columns))


def workbook() -> Iterator[str]:
    for name, kind in SHEETS.items():
        yield f"### {name}\n\n{purpose(kind)}"
        yield _table(("Name", "Meaning"), (_column(column_entry(cell.name, cell), 1) for cell in cells(kind)))


def _column(column: ColumnEntry, table_since: int) -> tuple[str, str]:
    details = [f"Takes {column.allowed}."]
    if column.unit and column.unit != column.allowed:
        details.append(f"Unit: {column.unit}.")
    details.append("**Required.**" if column.required else f"If blank: {column.default}.")
    if column.since > table_since:
        details.append(f"Since format {column.since}.")
    return f"`{column.name}`", f"{column.meaning}<br><small>{' '.join(details)}</small>"


def commands(name: str = "mkarns", command: Any = None) -> Iterator[str]:
    command = command or typer.main.get_command(app)
    shown = [one for one in command.params if not getattr(one, "hidden", False)]
    yield f"## {name}\n\n{command.help}"
    if shown:
        yield _table(("Takes", "Meaning"), map(_parameter, shown))
    for word, below in sorted(getattr(command, "commands", {}).items()):
        yield from commands(f"{name} {word}", below)


def _parameter(one: Any) -> tuple[str, str]:
    if one.param_type_name == "argument":
        usage = f"`{one.metavar or one.name.upper()}`"
    else:
        usage = " ".join(f"`{word}`" for word in (*one.opts, *one.secondary_opts, one.metavar) if word)
    meaning = [one.help or "", "**Required.**" if one.required else ""]
    if one.default is not None and one.default is not False:
        meaning.append(f"Default: {str(one.default).replace(',', ', ')}.")
    return usage, " ".join(filter(None, meaning))


def python() -> Iterator[str]:
    """Instructions for mkdocstrings. The classes of rows link to their tables, which explain the fields."""
    rows = {table.kind: table.name for table in reference() if table.kind != "Study"}
    names = sorted(set(mkarns.__all__) - {*rows, "__version__"}, key=lambda name: (name[0].isupper(), name))
    for heading in SECTIONS:
        yield f"## {heading}"
        yield from (_entry(name) for name in names if _section(name) == heading)
        if heading == "Studies":
            links = (f"[`mkarns.{kind}`](tables.md#{table})" for kind, table in sorted(rows.items()))
            yield f"### Rows\n\n{', '.join(links)}"


def _section(name: str) -> str:
    module = getattr(getattr(mkarns, name), "__module__", "mkarns.sources").removeprefix("mkarns.")
    return next(heading for heading, starts in SECTIONS.items() if module.startswith(starts))


def _entry(name: str) -> str:
    """A class shows what it inherits from private bases. What a public base has is shown there."""
    if not inspect.isclass(kind := getattr(mkarns, name)):
        return f"::: mkarns.{name}"
    elsewhere = {
        member
        for base in kind.__mro__[1:]
        if base.__name__ in mkarns.__all__ or base.__module__ == "builtins"
        for member in dir(base)
    }
    if kind is mkarns.Study:
        elsewhere |= set(attrs.fields_dict(kind))
    hidden = "|".join(["_.*", *sorted(member for member in elsewhere if not member.startswith("_"))])
    return f"::: mkarns.{name}\n    options:\n      filters: ['!^({hidden})$']"


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = (header, ["---"] * len(header), *rows)
    return "\n".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines)


PARTS = {"tables": tables, "workbook": workbook, "commands": commands, "python": python}
