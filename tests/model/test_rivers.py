"""Charges at locks, shifts to water, gateways, and the locks in results."""

import json
import random
from functools import cache

import attrs
import pandas as pd
import pytest

import mkarns as mk
from mkarns.network.study import as_study
from tests.literal import Literal
from tests.studies import ROOT, corridor, counted_river, shipping_study, staged_study, units
from tests.tiers import seeds

STORED = ROOT / "tests" / "stored"


@cache
def charged_study(seed):
    """A random study with charges at its locks and on its reaches, and with ore that shifts to corn."""
    study, r = shipping_study(seed), random.Random(f"charges {seed}")
    branches = [
        ("p0", "l0"),
        ("l0", "p1"),
        ("p0", "fork"),
        ("fork", "l1"),
        ("l1", "p2"),
        ("p1", "p2"),
        ("fork", "p1"),
    ]
    branches += [(port.id, "fork") for port in study.ports[3:]]
    return study.change("ore", shifts_to="corn").replace(
        locks=[attrs.evolve(lock, cost_per_ton=r.uniform(0, 1.5)) for lock in study.locks],
        waterways=[
            mk.Reach(*ends, r.uniform(20, 120), r.choice([0, 0, 0.7])) for ends in branches if seed % 3
        ],
        scenarios=[attrs.evolve(row, shift=r.choice([0, 0.3, 1])) for row in study.scenarios],
        links=[*study.links, mk.Link("p1", "p2", "barge", 60, locks=r.choice([None, {"l0", "l1"}]))],
    )


@pytest.mark.parametrize("seed", seeds(3, quick=1))
def test_charges_and_shifts_give_the_literal_models_optimum(seed):
    study = charged_study(seed)
    assert mk.solve(study, gap=1e-7).objective == pytest.approx(Literal(study).optimum(), rel=1e-6)


@pytest.mark.parametrize("seed", seeds(4))
def test_charges_and_shifts_outlast_the_graph_and_its_edits(seed):
    study = charged_study(seed)
    graph = study.graph()
    assert as_study(graph) == study
    graph.edges["p0", "p2", "barge"]["miles"] += 5
    for tons in list(graph.graph["shipments"].values())[:: 1 + seed]:
        tons *= 1.5
    again = as_study(graph).graph()
    for *ends, edge in graph.edges(keys=True, data=True):
        assert again.edges[tuple(ends)]["cost_per_ton"] == pytest.approx(edge["cost_per_ton"])
    for lane, tons in graph.graph["shipments"].items():
        assert again.graph["shipments"].get(lane, 0 * tons) == pytest.approx(tons)


def test_a_route_is_the_cheapest_and_a_whole_cost_has_no_charge():
    """At $0.02 a mile, the way by the lock is 20 miles shorter, and so $0.40 cheaper before its charge."""
    reaches = [("up", "gate", 50), ("gate", "down", 50), ("up", "bend", 60), ("bend", "down", 60)]
    study = corridor(locks=[mk.Lock("gate", 50)], waterways=[mk.Reach(*row) for row in reaches])

    def edge(study):
        found = study.graph().edges["up", "down", "barge"]
        return found["miles"], round(found["cost_per_ton"], 9), found["locks"]

    assert edge(study.change("gate", cost_per_ton=0.3)) == (100, 2.3, ("gate",))
    assert edge(dear := study.change("gate", cost_per_ton=0.5)) == (120, 2.4, ())
    assert edge(dear.add(mk.Link("up", "down", "barge", 90, locks={"gate"}))) == (90, 2.3, ("gate",))
    assert edge(dear.add(mk.Link("up", "down", "barge", 90, 7, locks={"gate"}))) == (90, 7, ("gate",))


def test_a_shift_goes_with_its_scenario_and_can_be_moved():
    """The farm's 100 tons go by truck at $20, but in the fat year a fifth may take the barge at $4."""
    study = corridor(
        supply=[], demand=[], capacities=[mk.Capacity(port, "crane", 999) for port in ("up", "down")]
    )
    study = study.add(
        mk.Commodity("trucked", 0, shifts_to="grain"), mk.Shipment("farm", "mill", "trucked", 100)
    )
    study = study.change("fat", shift=0.2)
    assert mk.solve(study).scenario_costs["total"].tolist() == pytest.approx([2000, 1680])
    assert {row.shift for row in mk.sample_scenarios(study, 20).scenarios} == {0, 0.2}
    assert mk.reduce_scenarios(study, 2).change("fat", shift=0.2) == mk.reduce_scenarios(study, 2)
    assert mk.solve(study.remove("grain")).objective == pytest.approx(2000)
    scarce = study.set({"capacities.capacity": 0, "crane.cost": 10})
    savings = mk.sensitivity(scarce, inputs={"shift": 0.5}).cases["saving"].tolist()
    assert savings == pytest.approx([140, 60, 220])


def test_a_gateway_handles_equipment_that_is_added_later():
    study = (
        corridor().change("down", name="Down (gateway)").add(mk.Capacity("down", "crane", 1e12, max_new=0))
    )
    study = study.add(
        *(mk.Commodity("steel", 0), mk.Equipment("magnet", 100, 400), mk.Compatibility("magnet", "steel")),
        mk.Shipment("mill", "farm", "steel", 200),
    )
    for same in (study, study.graph(), study.forbid("down")):
        result = mk.solve(same)
        assert units(result)["up", "magnet"] == 1
        assert set(result.plan["port"]) == {"up"}
        assert result.objective == pytest.approx(Literal(study).optimum())
    assert as_study(study.graph()) == study
    assert ("up", "magnet") not in units(mk.solve(study.add(mk.Capacity("down", "magnet", 0, max_new=0))))


def test_a_result_gives_each_locks_tons_use_and_worth(cli, tmp_path):
    """The lock passes 150 of the fat year's 300 tons. One more saves $15, half of the time."""
    study = corridor(capacities=[mk.Capacity(port, "crane", 999) for port in ("up", "down")])
    study = study.add(
        mk.Lock("gate", 50, 34.5, -92.5, 150),
        mk.Lock("free", 70, cost_per_ton=1),
        mk.Lock("beyond", 120, capacity=9),
    )
    result = mk.solve(study)
    assert result.summary()["locks"] == [
        {
            "lock": "gate",
            "river_mile": 50,
            "tons": 125,
            "capacity": 150,
            "utilisation": 1,
            "binds": 0.5,
            "value": 7.5,
        },
        {
            "lock": "free",
            "river_mile": 70,
            "tons": 125,
            "capacity": None,
            "utilisation": None,
            "binds": 0,
            "value": 0,
        },
        {
            "lock": "beyond",
            "river_mile": 120,
            "tons": 0,
            "capacity": 9,
            "utilisation": 0,
            "binds": 0,
            "value": 0,
        },
    ]
    assert "$7.50 a ton" in cli("solve", mk.save(study, "study"), "--out", "study").stdout
    assert (tmp_path / "study" / "lock_totals.csv").exists()
    pd.testing.assert_frame_equal(mk.load_result("study").locks, result.locks)
    assert "$7.50 a ton" in result.report("page.html").read_text(encoding="utf-8")
    tip, *_ = next(trace for trace in mk.figure(result, "map").data if trace.name == "Locks").hovertext
    assert "125 tons a year<br>At most 100.0% full" in tip
    stored = json.loads((tmp_path / "study" / "result.json").read_text())
    del stored["sha256"], stored["tables"]["lock_values"]  # as a release stored it
    (tmp_path / "old.json").write_text(json.dumps(stored))
    assert [row["value"] for row in mk.load_result("old.json").summary()["locks"]] == [None, 0, 0]


@pytest.mark.parametrize("seed", seeds(4, quick=1))
def test_a_locks_worth_is_what_more_capacity_saves_in_the_literal_model(seed):
    study, lock = (
        staged_study(seed).set({"capacities.capacity": 600, "capacities.min_new": 0}),
        f"l{seed % 2}",
    )
    study = study.change(lock, capacity=10 * (seed % 4))
    more = study.change(lock, capacity=10 * (seed % 4) + 1e-3)
    before, after = (Literal(one, {}).optimum() for one in (study, more))
    worth = mk.evaluate(study, {}).locks.set_index("lock")["value"][lock]
    assert worth == pytest.approx((before - after) / 1e-3, rel=1e-3, abs=1e-3)


def test_an_older_study_keeps_its_own_columns_under_the_new_names(tmp_path):
    study = corridor().add(mk.Lock("gate", 50))
    folder = mk.save(study, tmp_path / "study")
    (folder / "scenarios.csv").write_text("scenario,probability,shift\nlean,0.5,night\nfat,0.5,day\n")
    (folder / "locks.csv").write_text("lock,river_mile,cost\ngate,50,9000000\n")
    with pytest.warns(mk.InputWarning) as notes:
        assert mk.load(folder) == study
    assert "shift is read only with format = 5" in " ".join(str(note.message) for note in notes)
    (folder / "locks.csv").write_text("lock,river_mile,cost_per_ton\ngate,50,0.25\n")
    with pytest.warns(mk.InputWarning):
        charged = mk.load(folder)
    assert charged == study.change("gate", cost_per_ton=0.25)
    assert "format = 5" in (mk.save(charged, tmp_path / "again") / "study.toml").read_text()


def stored_river():
    study = counted_river(300_000, 200_000, 100_000).change("lock_1", capacity=250_000, cost_per_ton=0.25)
    study = study.add(
        mk.Commodity("trucked", 0, shifts_to="grain"), mk.Shipment("farm_1", "mill", "trucked", 1000)
    )
    return study.change("base", shift=0.1).add(
        mk.Count("lock_1", 2019, 2e5, "grain", 2017, "sea", 0.9, "A survey")
    )


def test_files_stored_in_format_5_still_open():
    """These files are never regenerated."""
    study, result = (
        mk.load(STORED / "format-5" / "study.xlsx"),
        mk.load_result(STORED / "format-5" / "result.json"),
    )
    assert study == result.study == stored_river()
    pd.testing.assert_frame_equal(result.locks, mk.solve(study).locks)
    assert result.locks["value"][0] > 0
