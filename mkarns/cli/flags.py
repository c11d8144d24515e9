"""Flags take no value, so the help shows no type after them."""

from typing import Any

from typer.core import TyperGroup


class PlainFlags(TyperGroup):
    """The top command. It sees to every command below it too, and to their `--help`."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        _hide_types(self, ctx)
        return super().parse_args(ctx, args)


def _hide_types(command: Any, context: Any) -> None:
    for parameter in command.get_params(context):
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    for below in getattr(command, "commands", {}).values():
        _hide_types(below, context)
