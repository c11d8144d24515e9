"""What a user's own strategy may have and do."""

import dataclasses
import inspect
import math
import re
from importlib.metadata import version

import pytest

import mkarns as mk
from tests.studies import corridor

PAIR = {("up", "crane"): 1, ("down", "crane"): 1}


class Pairs(mk.Strategy):
    pairs: int = 1

    def search(self, run):
        run.evaluate({(port.id, "crane"): self.pairs for port in run.study.ports})


@dataclasses.dataclass
class DataPairs(mk.Strategy):
    pairs: int = 1
    search = Pairs.search


def test_a_strategy_has_options_of_its_own_and_reads_the_study():
    """With nothing proven, the run keeps the better of these pairs and buying nothing."""
    assert mk.solve(corridor(), Pairs()).objective == pytest.approx(3400)
    assert mk.solve(corridor(), Pairs(pairs=2, gap="1%")).objective == pytest.approx(3600)
    for strategy in (Pairs(), DataPairs()):
        assert mk.solve(corridor(), strategy, pairs=3).objective == pytest.approx(3800)
        assert strategy.pairs == 1
    with pytest.raises(mk.InputError, match="Pairs has no option 'pair'; did you mean 'pairs'"):
        mk.solve(corridor(), Pairs(), pair=3)


def test_some_scenarios_give_cuts_but_no_upper_bound():
    class Some(mk.Strategy):
        def search(self, run):
            lean = run.solve_scenarios(PAIR, scenarios="lean")
            assert (lean.costs.to_dict(), [cut.shares for cut in lean.cuts]) == ({"lean": 400}, [{"lean": 1}])
            assert math.isnan(lean.objective) and run.upper_bound is None
            assert run.solve_scenarios(PAIR, scenarios=["fat"]).objective == run.upper_bound == 3400
            assert repr(run) == "Run(running, 0 iterations, 0 cuts, upper bound $3,400)"
            with pytest.raises(mk.InputError, match="unknown scenario 'fatt'; did you mean 'fat'"):
                run.solve_scenarios(PAIR, scenarios="fatt")

    assert mk.solve(corridor(), Some()).objective == 3400


def test_one_cut_an_iteration_still_rules_plans_out():
    class SingleCut(mk.Strategy):
        def search(self, run):
            for _ in run.iterations():
                run.add_cut(run.average(run.solve_scenarios(run.solve_master()).cuts))

    def terms(flows):
        flows.require(flows.tons("barge") >= 250 * (flows.scenario == "fat"))
        flows.charge(-50 * flows.tons("barge"), "subsidy")

    result = mk.solve(corridor(), SingleCut(), operations=terms)
    assert (result.status, result.objective) == ("optimal", pytest.approx(-6200))


def test_a_gap_may_be_a_percentage():
    assert mk.Guided(gap=" 0.5 %").gap == 0.005
    for bad in ("1", "one%", "100%", "-1%", "nan%"):
        with pytest.raises(mk.InputError, match=r"^gap: "):
            mk.solve(corridor(), gap=bad)


def test_a_time_limit_of_none_lifts_the_strategys_own():
    assert mk.solve(corridor(), mk.Auto(time_limit=1e-9), time_limit=None).status == "optimal"


def test_signatures_are_readable_and_name_the_usual_options():
    things = [getattr(mk, name) for name in mk.__all__]
    things += [
        one for kind in things for name, one in inspect.getmembers(kind, inspect.isfunction) if name[0] != "_"
    ]
    signatures = {
        one: inspect.signature(one)
        for one in things
        if callable(one)
        and "__init__" in dir(one)
        and not (inspect.isclass(one) and issubclass(one, Exception))
    }
    noise = re.compile(r"mkarns\.|ForwardRef|Annotated|Union\[|collections\.abc")
    assert [one for one, signature in signatures.items() if noise.search(str(signature))] == []
    solving = [
        one.parameters for one in signatures.values() if {"strategy", "progress"} <= set(one.parameters)
    ]
    assert len(solving) >= 6 and all({"gap", "time_limit", "operations"} <= set(names) for names in solving)
    assert mk.__version__ == version("mkarns")
