import pandas as pd

import mkarns as mk
from mkarns.results.notebook import result_html
from tests.report.plans import scored
from tests.studies import case, corridor


def shown(result, limits=None):
    figures = {name: getattr(result, name) for name in ("lower_bound", "savings", "plan", "costs")}
    return result_html(result.study, "optimal", **figures, limits=limits)


def test_a_study_shows_its_tons_assets_and_limits_as_text():
    study = corridor(budget=2000).add(mk.Limit("<b>$x$", "ton_miles", 1500, "truck", period=1))
    page = study._repr_html_()
    for part in ("Budget $2,000", ">1,000<", ">200<", "$500", "by truck in period 1", "1,500 ton-miles"):
        assert part in page
    assert "&lt;b&gt;$x$" in page and page.startswith('<div class="tex2jax_ignore')


def test_a_long_table_is_cut_short():
    page = corridor().add(mk.Storage(f"shed{n}", 1, 1) for n in range(99))._repr_html_()
    assert "12 of 100" in page and "shed50" not in page


def test_a_result_shows_its_plan_and_says_when_a_limit_leaves_demand_unmet():
    limits = pd.DataFrame(
        [("<i>", "tons", 50, 50, True, 96, 150), ("loose", "co2_tonnes", 9, 1, False, 0, 0)],
        columns=["limit", "measure", "at_most", "used", "binds", "value", "unmet_tons"],
    )
    page = shown(mk.solve(corridor().change("up", name="Up & away")), limits)
    for part in ("less than $3,400", "Saves $600", "Up &amp; away (up)", "$2,400", "$96.00", "does not bind"):
        assert part in page
    assert page.count("demand unmet") == 1 and "leaving 150 tons" in page and "<i>" not in page


def test_a_plan_that_buys_nothing_or_loses_money_says_so():
    assert "buys nothing" in shown(mk.evaluate(corridor(), {}))
    assert "Costs $500 more" in shown(mk.evaluate(corridor(), {("up", "crane"): 1}))


def test_a_study_shows_its_tree_and_its_projects():
    assert all(part in case("tree")._repr_html_() for part in (">boom_on<", ">2040 to 2051<", ">20%<"))
    page = case("projects").change("terminal", name="<i>")._repr_html_()
    assert "It needs &lt;i&gt;." in page and "own life" in page and "<i>" not in page


def test_a_result_on_a_tree_shows_its_policy_and_its_mean_investment():
    page = scored("tree")._repr_html_()
    assert "<br>If Slump (60% chance), buy nothing more." in page
    assert "Plan: $1,639,389 invested, on average over the paths" in page
    assert ">(a project)<" in scored("projects")._repr_html_()
