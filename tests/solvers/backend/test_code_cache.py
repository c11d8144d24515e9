"""Whatever is wrong with the compile cache costs time, and nothing else."""

import importlib
import sys

import numba
import pytest

from mkarns.solvers.backend import code_cache
from mkarns.solvers.backend.compiling import compiled

CALLEE = """
from mkarns.solvers.backend.compiling import inner

@inner
def step(x):
    return x + {}
"""
CALLER = """
from mkarns_callee import step
from mkarns.solvers.backend.compiling import compiled

@compiled
def twice(x):
    return step(step(x))
"""


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Gives a function that imports two modules afresh, as a new process would, and calls the compiled one."""

    def run(x=1):
        for name in ("mkarns_caller", "mkarns_callee"):
            sys.modules.pop(name, None)
        twice = importlib.import_module("mkarns_caller").twice
        return twice(x), "cached" if twice.stats.cache_hits else "compiled"

    (tmp_path / "mkarns_callee.py").write_text(CALLEE.format(1))
    (tmp_path / "mkarns_caller.py").write_text(CALLER)
    (tmp_path / "mkarns").symlink_to(code_cache._ROOT / "mkarns")
    monkeypatch.setattr(code_cache, "_ROOT", tmp_path)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.syspath_prepend(tmp_path)
    assert run() == (3, "compiled")
    return run


def flip(content):
    return (
        content[: len(content) // 4]
        + bytes([content[len(content) // 4] ^ 1])
        + content[len(content) // 4 + 1 :]
    )


@pytest.mark.parametrize("kind", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", [None, lambda _: b"", lambda content: content[: len(content) // 2], flip])
def test_a_missing_or_damaged_file_is_made_again(start, tmp_path, kind, damage):
    (file,) = tmp_path.glob(f"__pycache__/*.{kind}")
    file.write_bytes(damage(file.read_bytes())) if damage else file.unlink()
    assert [start(), start()] == [(3, "compiled"), (3, "cached")]


def test_an_index_that_points_at_other_code_is_not_believed(start, tmp_path):
    assert start(0.5) == (2.5, "compiled")
    for_ints, for_floats = sorted(tmp_path.glob("__pycache__/*.nbc"))
    for_floats.write_bytes(for_ints.read_bytes())
    assert start(0.5) == (2.5, "compiled")


def test_an_edit_of_a_function_that_it_calls_takes_effect(start, tmp_path):
    (tmp_path / "mkarns_callee.py").write_text(CALLEE.format(5))
    assert [start(), start()] == [(11, "compiled"), (11, "cached")]


def test_it_runs_where_nothing_can_be_saved(start, tmp_path):
    for file in tmp_path.glob("__pycache__/*.nb?"):
        file.unlink()
        file.mkdir()
    assert [start(), start()] == [(3, "compiled"), (3, "compiled")]


def test_it_runs_with_no_place_for_a_cache():
    exec("def half(x): return x / 2", names := {})
    assert compiled(names["half"])(3) == 1.5
