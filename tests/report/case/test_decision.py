"""What the first screen of a port's case says."""

import pytest

import mkarns as mk
from mkarns.report.case import decision
from tests.proposal.books import CRANE, SPOUT, STEEL, WITH_CRANE, river, weighed

HOPEFUL = {"equipment": WITH_CRANE, "project": [CRANE], "cargo": [STEEL]}
BORROWED = {"cash_share": 0, "loan_share": 1, "interest_rate": 0}


def test_it_has_the_decision_its_cost_its_gain_and_one_ratio(tmp_path):
    case = weighed(tmp_path, port={"tariff": 4}, money={"grant_share": 0.6, "cash_share": 0.4})
    assert decision.headline(case) == "Build “Spout”."
    assert decision.lead(case).startswith("It is worth $23,000 more than it costs")
    assert decision.lead(case).endswith("The port's own books end $8,000 ahead.")
    assert [figure for figure, _ in decision.tiles(case)] == ["$10,000", "300", "$3,300", "3.30"]
    assert "$4,000 of it by the port" in decision.tiles(case)[0][1]
    assert "has not been tested" in decision.standing(case)


@pytest.mark.parametrize(
    ("study", "sheets", "doubt"),
    [
        (river(links=river().links[2:]), {}, "$300,000 of the gain is an assumed price on demand"),
        (
            river(),
            {"port": {"tariff": 2}, "money": BORROWED},
            "In a usual year, the project's income pays only 60%",
        ),
        (
            river(),
            {"port": {"tariff": 4}, "money": BORROWED},
            "In a lean year, the project's income pays only 90%",
        ),
        (river(), {}, "The port does not earn its own share back: it ends $10,000 behind."),
        (
            river(),
            {"port": {"tariff": 5}, "money": BORROWED | {"ramp_up_years": 1}},
            "While traffic builds up, the project's income is $250 short",
        ),
        (
            river(),
            HOPEFUL | {"port": {"tariff": 6}},
            "Most of the freight is cargo that the port hopes to win. The project pays only if 45%",
        ),
        (river(), {"port": {"tariff": 6}}, "It pays only if shippers' savings from a change of mode count"),
        (river(), {"project": [SPOUT | {"cost": 50_000}]}, "It would pay at a cost of $33,000"),
    ],
)
def test_the_main_doubt(tmp_path, study, sheets, doubt):
    assert decision.doubts(weighed(tmp_path, study, **sheets))[0].startswith(doubt)


def test_a_poor_fit_comes_before_any_other_doubt(tmp_path):
    locks = [mk.Lock(f"lock_{mile}", mile) for mile in (30, 40)]
    study = river().add(locks, [mk.Count(lock, 2020, 9000) for lock in ("narrows", "lock_30", "lock_40")])
    assert "poorly" in decision.doubts(weighed(tmp_path, study))[0]


def test_no_alternative_may_pay(tmp_path):
    case = weighed(tmp_path, project=[SPOUT | {"cost": 40_000}, SPOUT | {"project": "Other", "cost": 50_000}])
    assert decision.headline(case) == "Build none of the alternatives."
    assert decision.lead(case).startswith("The best of them, “Spout”, is worth $7,000 less than it costs")
