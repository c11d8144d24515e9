"""A Griffe extension, which shows the source's docstrings and defaults as a reader of the site needs them."""

import importlib
import re

import griffe

MADE_BY_MKARNS = ("Run", "RunState", "Flows", "Sums", "Purchases")  # so their constructors are private


class ForReaders(griffe.Extension):
    def on_instance(self, *, obj, **_):
        """Lines such as `miles: only the docks...` become a list, where Markdown would run them together."""
        if obj.docstring and not obj.is_module:
            obj.docstring.value = re.sub(r"(?m)^([a-z_]+(?:, [a-z_]+)*): ", r"- `\1`: ", obj.docstring.value)

    def on_attribute_instance(self, *, attr, **_):
        """A value is worth showing only if it is a plain default."""
        call = attr.value if isinstance(attr.value, griffe.ExprCall) else None
        for argument in call.arguments if call else ():
            if isinstance(argument, griffe.ExprKeyword) and argument.name == "default":
                attr.value = argument.value
        if not isinstance(attr.value, str):
            attr.value = None

    def on_class_members(self, *, cls, **_):
        """Attributes with nothing to say of their own share one line, in place of a heading each."""
        if cls.name in MADE_BY_MKARNS and "__init__" in cls.members:
            cls.del_member("__init__")
        if not cls.docstring:
            return
        bare = [one for one in cls.members.values() if one.is_attribute and not one.docstring]
        names = [
            f"`{one.name}={one.value}`" if one.value else f"`{one.name}`"
            for one in bare
            if not one.name.startswith("_") and f"\n    {one.name}:" not in cls.docstring.value
        ]
        for one in bare:
            cls.del_member(one.name)
        if names:
            cls.docstring.value += f"\n\nIt has {', '.join(names)}."

    def on_function_instance(self, *, func, **_):
        """A default that is a private constant is shown by its value, and one left to the strategy as `...`."""
        for parameter in func.parameters:
            if isinstance(name := parameter.default, griffe.ExprName) and name.name.isupper():
                module = importlib.import_module(func.module.path)
                parameter.default = "..." if name.name == "OWN" else repr(getattr(module, name.name))
