import attrs
import pytest

import mkarns as mk
from tests.studies import corridor


def test_variants_are_named_by_their_options_and_answer_to_their_numbers():
    found = mk.compare(corridor(), [mk.Benders(master_gap=0.1), "benders", "auto", "auto"], gap="1%")
    names = ["benders(master_gap=0.1)", "benders(master_gap=None)", "auto", "auto (2)"]
    assert list(found.results) == found.table["strategy"].tolist() == names
    assert found.results["benders"] is found.results[names[0]]
    assert found.results.get("benders (2)") is found.results[names[1]]
    assert "benders (3)" not in found.results


def test_several_studies_give_a_performance_profile(tmp_path):
    found = mk.compare([corridor(), corridor(budget=0)], ["extensive", "benders"])
    assert found.table[["study", "objective"]].to_numpy().tolist() == [
        *[["corridor", pytest.approx(3400)]] * 2,
        *[["corridor (2)", pytest.approx(4000)]] * 2,
    ]
    # Benders takes three times as long on the first study, and does not finish the second.
    ends = zip(found.results.items(), (1, 3, 4, 2), ("optimal",) * 3 + ("time_limit",), strict=True)
    timed = mk.Comparison(
        {key: attrs.evolve(one, seconds=took, status=end) for (key, one), took, end in ends}, {}
    )
    assert timed.profile().to_numpy().tolist() == [
        ["extensive", 1, 1],
        ["benders", 1, 0],
        ["benders", 3, 0.5],
    ]
    assert [(line.name, line.y[-1]) for line in timed.plot().data] == [("extensive", 1), ("benders", 0.5)]
    assert found.plot("convergence").data[3].name == "benders on corridor (2)"
    with pytest.raises(mk.InputError, match="a report is of one study"):
        mk.write_report(found, tmp_path / "page.html")


def test_studies_may_be_given_by_name():
    assert list(mk.compare({"lean": corridor(budget=0).graph()}, ["auto"]).results) == [("lean", "auto")]
    with pytest.raises(mk.InputError, match="study: give at least one"):
        mk.compare([])


def test_a_sweep_plots_its_cost():
    swept = mk.sweep(corridor(), [0, 1000])
    assert (
        swept.plot().to_json()
        == mk.figure(swept, "budget_cost").to_json()
        != swept.plot("water_tons").to_json()
    )
