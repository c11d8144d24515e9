"""A stored result checks itself as it loads."""

import json
import random

import attrs
import pytest

import mkarns as mk
from mkarns.files.integrity import require_sums
from tests.studies import ROOT, corridor, solved_staged
from tests.tiers import seeds
from tests.wide import wide_study

STORED = ROOT / "tests" / "stored"


@pytest.fixture(scope="module", params=["result", "sweep"])
def saved(request, tmp_path_factory):
    found = mk.solve(corridor()) if request.param == "result" else mk.sweep(corridor(), [0, 1000])
    return (mk.save_result(found, tmp_path_factory.mktemp("run")) / "result.json").read_text()


def numbers(holder):
    """Each number within, as what holds it and its key there."""
    for key, value in holder.items() if isinstance(holder, dict) else enumerate(holder):
        if isinstance(value, dict | list):
            yield from numbers(value)
        elif type(value) in (int, float):
            yield holder, key


def load(stored, folder, **layout):
    (folder / "result.json").write_text(json.dumps(stored, **layout))
    return mk.load_result(folder)


@pytest.mark.parametrize("seed", seeds(8, quick=8))
def test_any_changed_number_is_refused(saved, seed, tmp_path):
    stored = json.loads(saved)
    holder, key = random.Random(seed).choice(list(numbers(stored)))
    holder[key] += 1
    with pytest.raises(mk.InputError, match="is damaged"):
        load(stored, tmp_path)


def test_a_copy_that_was_only_indented_loads(saved, tmp_path):
    assert "3400" in repr(load(json.loads(saved), tmp_path, indent=2)).replace(",", "")


def test_a_result_stored_with_its_digest_still_opens():
    assert mk.load_result(STORED / "digest-1").objective == 3400


@pytest.mark.parametrize(
    ("table", "key", "row", "cause"),
    [
        ("ledger", "cost", 0, "its ledger does not add up"),
        ("ledger", "cost", -1, "its ledger does not add up"),
        ("flows", "cost", 0, "its tables do not add up"),
        ("plan", "units", 0, "its plan's units"),
        (None, None, "empty_plan_cost", "its ledger does not add up"),
        (None, None, "lower_bound", "its bound is above"),
    ],
)
def test_a_result_of_a_release_is_held_to_its_own_sums(tmp_path, table, key, row, cause):
    stored = json.loads((STORED / "format-4" / "result.json").read_bytes())
    assert "sha256" not in stored
    (stored["tables"][table][key] if table else stored)[row] += 1000
    with pytest.raises(mk.InputError, match=cause):
        load(stored, tmp_path)


@pytest.mark.parametrize("seed", seeds(3, quick=1))
def test_those_sums_hold_for_any_true_result(seed):
    for result in (solved_staged(seed), mk.solve(wide_study(seed), gap=0.01)):
        require_sums(result)
        with pytest.raises(ValueError, match="do not add up"):
            require_sums(attrs.evolve(result, objective=result.objective * 1.001))
