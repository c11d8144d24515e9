"""The generated reference leaves nothing out. The site's strict build checks its links."""

import re

import mkarns as mk
from tests.studies import ROOT
from tools.site.reference import PARTS


def sections(part):
    return {text.split("\n")[0]: text for text in "\n\n".join(["", *PARTS[part]()]).split("\n## ")[1:]}


def test_each_part_has_its_place_on_one_page():
    pages = "".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs").rglob("*.md"))
    assert sorted(re.findall(r"<!-- generated: (\w+) -->", pages)) == sorted(PARTS)


def test_every_public_name_is_there_once():
    names = re.findall(r"mkarns\.(\w+)", "\n".join(PARTS["python"]()))
    assert sorted(names) == sorted(set(mk.__all__) - {"__version__"})


def test_every_table_is_there_and_a_column_has_its_unit_default_and_format():
    tables = sections("tables")
    assert set(tables) == set(mk.generate(2, 2, 1, 1, 1).tables())
    assert re.search(r"`opening_cost`.* Unit: dollars\. If blank: 0\. Since format 4\.", tables["ports"])


def test_commands_come_with_their_arguments_and_defaults_but_no_hidden_option():
    commands = sections("commands")
    assert re.search(r"`STUDY`.*Required.*\n.*`--strategy`.*Default: auto\.", commands["mkarns solve"])
    assert "`--waterway`" in commands["mkarns import ports"]
    assert "--set" not in commands["mkarns import ports"]
