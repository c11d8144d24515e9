"""The walk-through for one port, followed on the bundled river: its commands, its tables and the figures it quotes."""

import html
import re
import shlex
from pathlib import Path

import pytest

from tests.examples import examples
from tests.proposal.books import fill, typed_in
from tests.studies import ROOT

PAGE = ROOT / "docs" / "port.md"


@pytest.mark.slow
def test_the_walk_through_gives_the_figures_that_it_quotes(cli):
    propose, weigh = (shlex.split(code)[1:] for _, code in examples(PAGE))
    cli(*propose)
    fill(propose[-1], **typed_in(PAGE))
    said = " ".join(cli(*weigh).stdout.split())
    text = PAGE.read_text(encoding="utf-8")
    assert " ".join(re.findall(r"(?m)^> (.*)", text)) in said
    page = html.unescape(Path("little-rock-case/report.html").read_text(encoding="utf-8"))
    read = text.partition("## 4.")[2].partition("## 6.")[0]
    quoted = re.findall(r"-?\$[\d,.]*\dM?|-?\d+\.\d\d\b|\d+,\d{3}", read)
    assert len(quoted) == 15
    assert [figure for figure in quoted if figure not in page] == []
    what_ifs = re.findall(r"\| (\S+) \|\n", read.partition("## 5.")[2])
    assert re.search(".*".join(map(re.escape, what_ifs)), said.partition("As expected")[2])
    assert Path("little-rock-case/appraisal.xlsx").exists()
