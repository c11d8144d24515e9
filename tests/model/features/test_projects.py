"""Projects on the corridor, where the ports save $16 on each ton: 100 in a lean year, and 300 in a fat one."""

import pytest

import mkarns as mk
from tests.studies import corridor, staged_corridor, units

ROOM = [mk.Capacity(port, "crane", 1000) for port in ("up", "down")]


def chambers(*rows):
    """The lock passes 100 tons. Each 100 more save $800 in the mean."""
    return corridor(capacities=ROOM).add(mk.Lock("lock", 50, capacity=100), *rows)


def built(study, strategy="auto", **options):
    return mk.solve(study, strategy, **options).projects["project"].tolist()


@pytest.mark.parametrize("strategy", ["extensive", "guided", "benders"])
def test_a_project_waits_for_the_one_it_needs_and_excludes_its_rivals(strategy):
    effects = [mk.Effect(name, "lock", 100) for name in ("a", "b")]
    study = chambers(mk.Project("a", 100), mk.Project("b", 200), *effects)
    assert built(study, strategy) == ["a", "b"]
    assert built(study.change("a", group="g").change("b", group="g"), strategy) == ["a"]
    assert built(study.change("b", cost=1450).change("a", needs="b"), strategy) == ["a", "b"]
    assert built(study.change("b", cost=1550).change("a", needs="b"), strategy) == []
    assert built(study.replace(budget=250), strategy) == ["a"]


def test_a_project_is_a_row_of_the_plan_and_shows_in_the_capacity_it_adds_to():
    study = chambers(mk.Project("wide", 300, 20, name="Wide lock"), mk.Effect("wide", "lock", 150))
    result = mk.solve(study.add(mk.Disruption("lock", 0.8)))
    assert units(result) == {("", "wide"): 1}
    assert result.projects.to_numpy().tolist() == [["wide", "Wide lock", 300]]
    assert (result.investment_cost, dict(result.costs.to_numpy())["upkeep"]) == (300, 20)
    assert result.lock_use["capacity"].tolist() == [200, 200]
    assert result.locks[["binds", "value"]].iloc[0].tolist() == pytest.approx([0.5, 0.5 * 0.8 * 16])


def test_a_new_link_is_a_limit_that_a_project_lifts():
    study = corridor().add(
        mk.Mode("spur", "land", 0.01, links="listed"),
        mk.Link("farm", "mill", "spur", 100),
        mk.Limit("shut", "tons", 0, "spur"),
        mk.Project("spur_line", 1000),
        mk.Effect("spur_line", "shut", 250),
    )
    result = mk.solve(study, "guided")
    assert result.objective == pytest.approx(1000 + (100 + 250 + 50 * 20) / 2)
    assert result.limits[["at_most", "binds", "value"]].iloc[0].tolist() == pytest.approx([250, 0.5, 19 / 2])
    assert mk.solve(study.set({"spur_line.shut.adds": 1e12}), "guided").objective == pytest.approx(1200)
    assert study.remove("spur").effects == ()


def terminals():
    effects = [mk.Effect("docks", port, 200, "crane") for port in ("up", "down")]
    return corridor().change("up", opening_cost=5000).add(mk.Project("docks", 900), effects)


def test_a_project_opens_no_port_and_a_constraint_names_it_as_an_asset():
    assert mk.solve(terminals()).objective == pytest.approx(900 + 2400)
    assert built(terminals(), constraints=lambda buy: buy.units(asset="docks") == 0) == []
    assert built(terminals(), constraints=lambda buy: buy.spend() <= 899) == []


def test_a_plan_depends_on_a_project_and_on_the_ports_that_it_adds_to():
    assert mk.port_dependence(terminals())[["group", "invested", "extra_cost"]].to_numpy().tolist() == [
        ["docks", 900, pytest.approx(700)]
    ]
    assert mk.port_dependence(terminals(), groups={"upstream": ["up"]})["extra_cost"][0] == pytest.approx(700)


def test_each_thing_is_charged_over_its_own_life():
    study = terminals().replace(discount_rate=0, asset_life_years=10).change("crane", life_years=2)
    result = mk.evaluate(study.change("docks", life_years=30), {("", "docks"): 1, ("up", "crane"): 1})
    assert dict(result.costs.to_numpy()[:2]) == pytest.approx({"investment": 30 + 250, "opening": 500})
    assert mk.appraise(result, discount_rate=0).residual == pytest.approx(900 * 2 / 3 - 4 * 500)
    assert mk.evaluate(result.study.graph(), result.plan).objective == result.objective


def test_with_stages_a_project_is_built_once_and_kept():
    study = staged_corridor(capacities=ROOM).add(
        mk.Lock("lock", 50, capacity=100), mk.Project("wide", 900), mk.Effect("wide", "lock", 100)
    )
    assert units(mk.solve(study)) == {("", "wide", "later"): 1}
    with pytest.raises(mk.InputError, match="the project 'wide' can be built only once"):
        mk.evaluate(study, {("", "wide", "now"): 1, ("", "wide", "later"): 1})


def test_a_given_plan_is_told_which_rule_it_breaks():
    study = chambers(mk.Project("a", 1), mk.Project("b", 1, needs="a"), mk.Effect("b", "lock", 1))
    with pytest.warns(mk.InputWarning, match="breaks the rule that 'b' needs 'a'"):
        mk.evaluate(study, {("", "b"): 1})
    assert study.remove("a").projects == study.remove("a").effects == ()


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (
            [mk.Project("a", 1, needs="b"), mk.Project("b", 1, needs="a")],
            "need each other: 'a' needs 'b' needs 'a'",
        ),
        ([mk.Project("a", 1, needs="a")], "the project needs itself"),
        (
            [mk.Project("a", 1, group="g"), mk.Project("b", 1, needs="a", group="g")],
            "'b' needs 'a', but at most one",
        ),
        ([mk.Effect("p", "lok", 1)], "unknown id 'lok': it is not in ports or locks or limits"),
        ([mk.Effect("p", "up", 1)], "say which equipment or storage the project adds to at 'up'"),
        ([mk.Effect("p", "lock", 1, "crane")], "'lock' is a lock, which has no assets"),
        ([mk.Lock("open", 9), mk.Effect("p", "open", 1)], "the lock 'open' has no capacity to add to"),
        ([mk.Limit("lock", "tons", 1), mk.Effect("p", "lock", 1)], "'lock' is both a lock and a limit"),
    ],
)
def test_bad_input_is_named(rows, cause):
    with pytest.raises(mk.InputError, match=cause):
        chambers(mk.Project("p", 1), *rows)


@pytest.mark.parametrize(
    ("study", "doubt"),
    [
        (chambers(mk.Project("idle", 1)), "no row of effects adds anything for the project 'idle'"),
        (
            chambers(mk.Project("a", 999, group="Lock"), mk.Effect("a", "lock", 1)),
            "'Lock' has only one project",
        ),
        (chambers().change("crane", life_years=3), "the life_years of 'crane' have no effect on the plan"),
    ],
)
def test_a_row_that_can_have_no_effect_is_a_doubt(study, doubt):
    with pytest.warns(mk.InputWarning, match=doubt):
        assert mk.solve(study).objective == pytest.approx(2400)


def test_saving_replaces_a_studys_projects_but_not_notes_of_that_name(tmp_path):
    folder, notes = mk.save(corridor(), tmp_path / "study"), "project,cost\ndock,5\n"
    (folder / "projects.csv").write_text(notes)
    assert (mk.save(corridor(), folder, overwrite=True) / "projects.csv").read_text() == notes
    (folder / "projects.csv").unlink()
    for study in [corridor().add(mk.Project("a", 1), mk.Rate("barge"), mk.Carry("barge"))] * 2 + [corridor()]:
        assert mk.load(mk.save(study, folder, overwrite=True)) == study
