"""The bundled Illinois against its page, and against its counts."""

import json

import pytest

import mkarns as mk
from mkarns.network.labels import lock_labels
from mkarns.report.facts import amount
from tests.public import ordinary_years
from tests.studies import ROOT

PAGE = " ".join((ROOT / "docs" / "illinois.md").read_text(encoding="utf-8").split())


@pytest.mark.slow
def test_the_page_gives_the_commands_answer_and_the_model_gives_the_counts(cli):
    said = cli("solve", "illinois").stdout
    assert f"`mkarns solve illinois` says: **{said.splitlines()[0]}**" in PAGE
    assert "Backcast: Fair fit." in said
    study, found = mk.load("illinois"), json.loads(cli("backcast", "illinois", "--json").stdout)
    assert found["lock_error"] <= 0.20
    assert f"{len(study.shipments):,} shipments, and {len(study.scenarios)} scenarios" in PAGE
    # The backcast reads its tons off the cheapest routes. These are from the scenarios' own LPs.
    today = ordinary_years(study)
    solved, names = mk.evaluate(today, {}).locks, lock_labels(study)
    for row, tons in zip(found["locks"], solved["tons"], strict=True):
        assert tons == pytest.approx(row["modelled_tons"], rel=1e-3)
        assert tons == pytest.approx(row["observed_tons"], rel=5e-3)
        expected = next(
            line for line in said.splitlines() if line.strip().startswith(names[row["lock"]])
        ).split()[-1]
        cells = names[row["lock"]], amount(row["observed_tons"]), amount(row["modelled_tons"]), expected
        assert f"| {' | '.join(cells)} |" in PAGE
