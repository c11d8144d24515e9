"""A solve that starts from an earlier result."""

import io
import json
import zipfile
from functools import cache

import attrs
import pytest

import mkarns as mk
from mkarns.solvers.recourse.paths import cold
from mkarns.solvers.recourse.simplex import program
from tests.literal import Literal
from tests.solvers.strategies.test_properties import as_if_large
from tests.studies import (
    ROOT,
    case,
    corridor,
    limited_study,
    random_study,
    shipping_study,
    staged_corridor,
    staged_study,
    units,
)
from tests.tiers import seeds, slow

EXACT = {"strategy": "guided", "gap": 1e-7}


def with_new_port(study):
    """On a river with branches, it needs a reach too."""
    port = study.ports[0]
    new = attrs.evolve(port, id="A new port", latitude=port.latitude + 0.2, river_mile=port.river_mile + 7)
    return study.add(new, *([mk.Reach(port.id, new.id, 7)] if study.waterways else []))


def with_rates(study, times):
    return study.set({"modes.*.cost_per_ton_mile": f"x{times}"})


CHANGES = {
    "a new port": with_new_port,
    "a port less": lambda study: study.remove(study.ports[-1].id),
    "cheaper rates": lambda study: with_rates(study, 0.7),
    "dearer rates": lambda study: with_rates(study, 1.3),
    "less demand in one scenario": lambda study: study.scale(demand=0.6, scenario=study.scenarios[0].id),
    "cheaper equipment": lambda study: study.set({"equipment.cost": "x0.6"}),
}


def assert_optimal(result):
    optimum = Literal(result.study).optimum()
    assert result.status == "optimal"
    assert result.lower_bound <= optimum * (1 + 1e-8) <= result.objective * (1 + 2e-8)


@cache
def base():
    return mk.solve(case("harvest"), **EXACT)


@pytest.fixture
def pivots(monkeypatch):
    """The variables that each solve of a scenario LP brought into its basis."""
    counts, optimise = [], program.optimise

    def counting(tableau, *arguments):
        before, status = tableau.basic.copy(), optimise(tableau, *arguments)
        counts.append((tableau.basic & ~before).sum())
        return status

    monkeypatch.setattr(program, "optimise", counting)
    return counts


@pytest.mark.parametrize("kind", [random_study, *slow(shipping_study, limited_study, staged_study)])
@pytest.mark.parametrize("seed", seeds(3, quick=1))
def test_a_what_if_ends_at_its_own_optimum(kind, seed, monkeypatch):
    if seed % 2:
        as_if_large(monkeypatch)
    earlier = mk.solve(study := kind(seed), **EXACT)
    for change in list(CHANGES.values())[seed % 3 :: 3]:
        assert_optimal(mk.solve(change(study), start=earlier, **EXACT))


@pytest.mark.parametrize("strategy", ["auto", "extensive", "benders-ki-po", "guided"])
@pytest.mark.slow
def test_any_study_will_do_as_a_start(strategy):
    for study, other in (
        (corridor(), base()),
        (staged_corridor(), mk.solve(corridor())),
        (corridor(), mk.solve(staged_corridor())),
    ):
        assert_optimal(mk.solve(study, strategy, gap=1e-7, start=other))


def test_the_first_plan_is_the_earlier_one():
    study = with_rates(case("harvest"), 1.05)
    first = mk.solve(study, "guided", start=base(), max_iterations=1)
    assert first.objective <= mk.evaluate(study, base()).objective * (1 + 1e-9)


@pytest.mark.slow
def test_an_earlier_plan_that_breaks_the_new_rules_is_not_kept():
    assert_optimal(result := mk.solve(case("harvest").replace(budget=2e5), start=base(), **EXACT))
    assert result.investment_cost <= 2e5 < base().investment_cost


@pytest.mark.slow
def test_cuts_are_reused_where_they_still_hold():
    study = case("harvest")
    again = mk.solve(study.replace(name="the same numbers"), start=base(), **EXACT)
    assert units(again) == units(base())
    assert again.iterations <= base().iterations / 3
    # With less demand, the old cuts of that scenario would prove a bound far above the new optimum.
    less = mk.solve(CHANGES["less demand in one scenario"](study), start=base(), **EXACT)
    assert less.lower_bound <= less.objective < 0.99 * base().lower_bound
    assert_optimal(less)


@pytest.mark.parametrize("many_rows", [0, 10**9])
@pytest.mark.parametrize("change", [with_new_port, lambda study: with_rates(study, 1.01)])
def test_bases_are_reused_through_a_saved_result(change, many_rows, pivots, tmp_path, monkeypatch):
    monkeypatch.setattr(cold, "_MANY_ROWS", many_rows)

    class Nothing(mk.Strategy):
        def search(self, run):
            run.evaluate({})

    earlier = mk.load_result(mk.save_result(mk.solve(case("harvest"), Nothing()), tmp_path))
    pivots.clear()
    alone, cold_pivots = mk.solve(change(case("harvest")), Nothing()), sum(pivots)
    pivots.clear()
    assert mk.solve(alone.study, Nothing(), start=earlier).objective == pytest.approx(
        alone.objective, rel=1e-9
    )
    assert sum(pivots) < cold_pivots / 10


def from_the_future(content):
    changed = io.BytesIO()
    with zipfile.ZipFile(changed, "w") as archive:
        archive.writestr("head-start.json", json.dumps({"format": 2}))
    return changed.getvalue()


@pytest.mark.parametrize(
    ("spoil", "words"),
    [(lambda content: content[:-99], "is damaged"), (from_the_future, "needs a later mkarns")],
)
def test_a_head_start_that_cannot_be_read_leaves_the_plan(spoil, words, tmp_path):
    file = mk.save_result(mk.solve(corridor()), tmp_path) / "head-start.zip"
    file.write_bytes(spoil(file.read_bytes()))
    with pytest.warns(mk.InputWarning, match=f"{words}.*only its plan is used"):
        assert_optimal(mk.solve(corridor(), start=mk.load_result(tmp_path), **EXACT))


@pytest.mark.parametrize("folder", ["format-1", "format-4", "head-start-1"])
def test_a_stored_result_will_do_as_a_start(folder):
    earlier = mk.load_result(ROOT / "tests" / "stored" / folder)
    assert (earlier._head_start is not None) == (folder == "head-start-1")
    assert_optimal(mk.solve(earlier.study, start=earlier, **EXACT))


def test_a_start_must_be_one_result():
    with pytest.raises(mk.InputError, match="start: expected a Result, not a str; load_result"):
        mk.solve(corridor(), start="run")
    with pytest.raises(mk.InputError, match="not a Sweep; take one of its results"):
        mk.solve(corridor(), start=mk.sweep(corridor(), [0]))


def test_the_command_line_starts_from_a_folder_and_may_save_over_it(cli):
    mk.save(corridor(), "corridor")
    cli("solve", "corridor", "--out", "run")
    cli("solve", "corridor", "--set", "crane.cost=x0.5", "--start", "run", "--out", "run", "--gap", "1e-7")
    assert_optimal(result := mk.load_result("run"))
    assert result.objective < mk.solve(corridor()).objective
