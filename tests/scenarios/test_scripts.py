"""What each script in scenarios/ finds, against the literal model or a study that can be worked out on paper."""

import re
import runpy

import pytest

import mkarns as mk
from tests.literal import Literal
from tests.studies import ROOT, corridor, units

pytestmark = pytest.mark.usefixtures("small_studies")


@pytest.fixture
def run(request, tmp_path, monkeypatch, capsys):
    """Runs the script that the test is named after. Gives what it printed, and its variables."""

    def run_script(study=None):
        script = ROOT / "scenarios" / f"{request.node.name.removeprefix('test_')}.py"
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr("sys.argv", [script.name, *([str(mk.save(study, "study"))] if study else [])])
        names = runpy.run_path(str(script))
        return capsys.readouterr().out, names

    return run_script


@pytest.fixture(scope="module")
def optimum(stand_ins):
    return Literal(mk.load(stand_ins / "arkansas")).optimum()


def dollars(pattern, said):
    return [
        int(figure.replace(",", ""))
        for figure in re.search(pattern.replace("N", r"([-+\d,]+)"), said).groups()
    ]


def assert_proves(said, change):
    """The true change lies in the printed interval, which tells it from none."""
    low, high = dollars(r"proven change: N to N\)", said)
    assert low - 1 <= change <= high + 1
    assert "exceeds the gaps" in said


def assert_brackets(table, optimum, gap):
    assert set(table["status"]) == {"optimal"}
    assert (table["lower_bound"] <= optimum + 0.01).all()
    assert table["objective"].between(optimum - 0.01, optimum / (1 - gap)).all()


def test_every_script_has_a_test():
    assert [
        path.name for path in (ROOT / "scenarios").glob("*.py") if f"test_{path.stem}" not in globals()
    ] == []


def test_case_study(run, tmp_path):
    """At $250 a crane, each of three pairs pays. The mean year needs only two, and a lean one only one."""
    said, names = run(corridor(budget=1500).change("crane", cost=250))
    assert names["sweep"].table["objective"].tolist() == pytest.approx([2900, 2600, 2300, 2300, 2300])
    assert (dollars(r"vss +N +N", said), dollars(r"evpi +N +N", said)) == ([300, 300], [500, 500])
    assert "budget of $1,500" in (tmp_path / "case_study.html").read_text(encoding="utf-8")


def test_custom_constraint(run):
    """A sixth of the budget is two cranes at Pine Bluff. So a second pair costs only $500 more, and saves $800."""
    said, _ = run(corridor(budget=6000).change("down", name="Pine Bluff"))
    assert_proves(said, 2000 + (400 + 2800) / 2 - 3400)


def test_custom_strategy(run, optimum):
    said, names = run()
    assert said.startswith("Result(halfway: optimal")
    assert names["result"].lower_bound <= optimum + 0.01 <= names["result"].objective + 0.02


def test_many_scenarios(run):
    said, names = run(corridor())
    assert (len(names["many"].scenarios), len(names["result"].study.scenarios)) == (200, 10)
    true = Literal(names["many"], units(names["result"])).optimum()
    cost, saving = dollars(r"On all 200: +\$N, saving \$N", said)
    assert (cost, cost + saving) == pytest.approx((true, Literal(names["many"], {}).optimum()), abs=1)
    assert saving > 0


def test_new_mode(run, optimum):
    said, names = run()
    electric = names["study"].add(names["electric"])  # there are fewer than ten counties
    assert_proves(said, Literal(electric).optimum() - optimum)
    assert "electric_truck" in said


def test_new_port(run, optimum):
    said, names = run()
    assert_proves(
        said, Literal(names["study"].add(names["ozark"], names["donated_line"])).optimum() - optimum
    )


def test_risk_aversion(run):
    """The fat year then has three quarters of the weight, so all three pairs of cranes pay."""
    said, names = run(corridor())
    assert units(names["cautious"]) == {("up", "crane"): 3, ("down", "crane"): 3}
    assert_proves(said, 3000 + (400 + 1200) / 2 - 3400)


def test_spring_flood(run):
    """The flood closes the river for all of a lean year. A pair of cranes then saves $1,500, and costs $2,000."""
    said, _ = run(corridor(periods=2).change("up", river_mile=150).change("crane", cost=1000))
    assert_proves(said, 8000 - 7000)
    assert dollars(r"the old plan would cost \$N more", said) == [500]


def test_strategy_comparison(run, optimum, tmp_path):
    said, names = run()
    assert_brackets(names["comparison"].table, optimum, 0.01)
    assert said.count(" optimal ") == 7 and (tmp_path / "convergence.html").exists()


def test_tributary(run, optimum):
    said, names = run()
    assert_proves(said, Literal(names["branched"]).optimum() - optimum)
    assert names["branched"].graph().edges["des_arc", "P02", "barge"]["miles"] == 143 + 22


def test_trust_region(run, optimum):
    said, names = run()
    assert_brackets(names["comparison"].table, optimum, 0.01)
    assert names["comparison"].results["benders+TrustRegion"].history["radius"].tolist()[:2] == [8, 16]
    assert "benders+ParetoCuts+TrustRegion" in said


def test_subsidy(run):
    """A pair of cranes now saves $1,800 where it is used, so the two that only the fat year needs still do not pay."""
    said, _ = run(corridor())
    assert_proves(said, -200)
    assert "The studies differ in the charges and requirements that were added." in said
    assert dollars(r"subsidy costs \$N, and moves N more", said) == [200, 0]


def test_water_share(run):
    """Cranes are too dear, so 12% of the 100 or 300 tons by truck are missed, at $5."""
    said, names = run(corridor().change("crane", cost=5000))
    assert_proves(said, 120)
    assert names["result"].charges["cost"].tolist() == pytest.approx([180, 60])


def test_container_on_barge(run):
    """A ton costs 1 + 2.7 + 1 by tow. One pair of cranes saves $15.30 on each of 100 tons, and costs $1,000."""
    study = corridor(equipment=[], compatibility=[]).add(
        *(mk.Equipment(name, 500, 200) for name in ("crane_forklift", "bulk_line")),
        mk.Commodity("ore", 0),
        mk.Compatibility("crane_forklift", "grain"),
        mk.Compatibility("bulk_line", "ore"),
    )
    said, _ = run(study)
    assert_proves(said, 1000 - 1530)
    assert "The tow carries 100 tons a year." in said


def test_second_chamber(run):
    room = [mk.Capacity(port, "crane", 1e4) for port in ("up", "down")]
    said, names = run(corridor(capacities=room).add(mk.Lock("lock", 50)))
    assert_proves(said, Literal(names["offered"].study).optimum() - Literal(names["queued"]).optimum())
    assert "At $1,600, a second chamber at lock is built." in said


def test_value_of_waiting(run):
    said, names = run(corridor())
    low, high = dollars(r"worth from \$N to \$N", said)
    true = Literal(names["study"], alike=True).optimum() - Literal(names["study"]).optimum()
    assert 0 < low - 1 <= true <= high + 1
