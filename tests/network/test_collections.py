"""Wherever a list is taken, an array, a Series, an Index or a set is too."""

import numpy as np
import pandas as pd
import pytest

import mkarns as mk
from tests.studies import case

LOCKS = [mk.Lock(name, 50) for name in "abcdef"]
EDITS = {
    "serve": lambda study, kind: study.serve("rail", kind(["P02", "05003"])),
    "serve nowhere": lambda study, kind: study.serve("rail", kind([])),
    "remove": lambda study, kind: study.remove(kind(["P02", "05003"]), "rail"),
    "remove each": lambda study, kind: study.remove(*kind(["P02", "05003"])),
    "add": lambda study, kind: study.add(kind(LOCKS)),
    "replace": lambda study, kind: study.replace(locks=kind(LOCKS)),
    "modes": lambda study, kind: study.change("P27", modes=kind(["truck", "barge"])),
    "forbid": lambda study, kind: study.forbid(*kind(["P02"]), *kind(["tank_farm"])),
}


@pytest.fixture(params=[np.array, pd.Series, pd.Index, set])
def kind(request):
    return request.param


@pytest.mark.parametrize("edit", EDITS)
def test_an_edit_takes_any_collection(edit, kind):
    study = case("tiny").add(mk.Storage("tank_farm", 1, 1))
    edited = EDITS[edit](study, kind)
    assert edited == EDITS[edit](study, list) != study
    ids = [mode for port in edited.ports for mode in port.modes]
    ids += [name for site in edited.capacities for name in (site.port, site.asset)]
    assert set(map(type, ids)) == {str}


def test_generate_takes_numpys_numbers():
    assert mk.generate(*np.array([2, 3, 2, 2, 2]), seed=np.int64(1)) == mk.generate(2, 3, 2, 2, 2, seed=1)


def test_a_wrong_id_is_named_plainly(kind):
    with pytest.raises(mk.InputError, match="the study has no 'P99'"):
        case("tiny").remove(kind(["P02", "P99"]))
    with pytest.raises(mk.InputError, match="expected one id from ports"):
        case("tiny").forbid(kind(["P02", "P05"]))


@pytest.mark.parametrize("modes", [np.array({"truck"}), pd.DataFrame({"truck": ["rail"]})])
def test_what_only_looks_like_a_list_is_refused(modes):
    with pytest.raises(mk.InputError, match="not a set of mode ids"):
        mk.County("a", 35, -92, modes=modes)
