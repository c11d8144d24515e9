"""The facts of format 6: stated, or inferred as earlier releases did."""

import json
import shutil

import attrs
import pytest

import mkarns as mk
from mkarns.analysis.inputs import inputs_of
from mkarns.analysis.standing import chosen_inputs
from mkarns.network.legacy import caveat_of
from mkarns.network.study import as_study, stored_format
from mkarns.plausibility.review import check_plausibility
from tests.studies import CASES, ROOT, corridor

AMPLE = mk.Capacity("down", "crane", 1e12, max_new=0)


def stated():
    """Every fact, each against what would be inferred."""
    study = corridor(caveat="A <b>draft</b>.").change("down", gateway=True).change("grain", land_only=True)
    study = study.change("barge", charges_handling=True).change("lean", era=0).change("fat", era=2040)
    return study.add(mk.Assumption("Quotes", "published", "A vendor", {"prices", "truck_rates"}))


def facts(study):
    return (
        study.caveat,
        [study[port].gateway for port in ("up", "down")],
        [study["grain"].land_only, study["barge"].charges_handling, study["truck"].charges_handling],
        [study[scenario].era for scenario in ("lean", "fat")],
        [row.inputs for row in study.assumptions],
    )


STATED = "A <b>draft</b>.", [False, True], [True, True, False], [0, 2040], [{"prices", "truck_rates"}]


def test_a_stated_gateway_needs_no_capacities():
    study = corridor().change("down", gateway=True)
    assert study.graph().nodes["down"]["assets"] == corridor().add(AMPLE).graph().nodes["down"]["assets"]
    assert (stored_format(study), study.fingerprint != corridor().fingerprint) == (6, True)
    assert corridor().set({"down.gateway": "yes"}) == study


def test_the_graph_decides_the_capacities_of_a_port_that_it_makes_a_gateway():
    graph = corridor().graph()
    graph.nodes["down"]["gateway"] = True
    assert as_study(graph) == corridor().change("down", gateway=True).add(mk.Capacity("down", "crane", 0))


def test_an_inferred_gateway_is_filled_in_and_follows_its_rows():
    study = corridor().add(AMPLE)
    assert (study["up"].gateway, study["down"].gateway, stored_format(study)) == (False, True, 1)
    assert study.replace(capacities=[]) == corridor() == attrs.evolve(corridor(), ports=study.ports)
    assert not study.add(mk.Equipment("belt", 1, 1))["down"].gateway
    tables = corridor().tables() | {"capacities": study.tables()["capacities"]}
    assert mk.Study.from_tables(tables)["down"].gateway


def test_a_fact_that_is_implied_changes_neither_fingerprint_nor_format():
    implied = corridor().add(AMPLE)
    said = implied.replace(
        ports=[mk.Port(*attrs.astuple(port)[1:6], gateway=port.id == "down") for port in implied.ports]
    )
    assert (said, said.fingerprint, stored_format(said)) == (implied, implied.fingerprint, 1)
    denied = implied.change("down", gateway=False)
    assert (denied["down"].gateway, stored_format(denied)) == (False, 6)


def test_facts_that_only_describe_keep_the_fingerprint():
    assert stated().change("down", gateway=False).fingerprint == corridor().fingerprint


def test_a_stored_build_gets_its_facts_as_it_loads():
    study = mk.load(ROOT / "tests" / "stored" / "build-2")
    assert [port.gateway for port in study.ports] == [port.name.endswith("(gateway)") for port in study.ports]
    assert [row.era for row in study.scenarios] == [int(row.id[:4]) for row in study.scenarios]
    assert [mode.id for mode in study.modes if mode.charges_handling] == ["barge"]
    assert stored_format(study) == 5


def test_a_build_states_only_what_its_rows_imply(built):
    assert any(port.gateway for port in built.ports) and stored_format(built) == 5


@pytest.mark.parametrize("name", ["study", "study.xlsx"])
def test_stated_facts_come_back_from_files(tmp_path, name):
    assert facts(mk.load(mk.save(stated(), tmp_path / name))) == STATED


def test_and_from_frames_the_graph_and_a_result(tmp_path):
    assert facts(mk.Study.from_tables(stated().tables())) == facts(as_study(stated().graph())) == STATED
    result = mk.evaluate(stated(), {})
    assert facts(mk.load_result(mk.save_result(result, tmp_path)).study) == STATED
    assert caveat_of(result.study) == STATED[0]


def test_a_result_of_an_earlier_format_holds_no_fact(tmp_path):
    stored = json.loads(
        (mk.save_result(mk.evaluate(corridor().add(AMPLE), {}), tmp_path) / "result.json").read_text()
    )
    assert (
        "caveat" not in stored["study"]["settings"] and "gateway" not in stored["study"]["tables"]["ports"][0]
    )


def test_a_study_stored_in_format_6_still_opens():
    """This file is never regenerated."""
    study = mk.load(ROOT / "tests" / "stored" / "format-6" / "study.xlsx")
    assert (facts(study), study.fingerprint) == (
        STATED,
        "f6fc5a429c907c44718ea676b50c52a73fcc598167630a2a8b9364ec3ba3d911",
    )


def test_an_older_study_may_have_its_own_column_of_that_name(tmp_path):
    file = shutil.copytree(CASES / "tiny", tmp_path / "tiny") / "ports.csv"
    header, *rows = file.read_text().splitlines()
    file.write_text("\n".join([f"{header},Gateway", *(f"{row},yes" for row in rows)]))
    with pytest.warns(mk.InputWarning) as notes:
        assert not any(port.gateway for port in mk.load(file.parent).ports)
    assert "gateway is read only with format = 6" in str(notes[0].message)


def test_a_mode_may_be_named_gateway_while_no_port_is_stated_to_be_one(tmp_path):
    study = corridor().add(mk.Mode("gateway", "land", 1), AMPLE).serve("gateway", ["farm", "up"])
    assert mk.load(mk.save(study, tmp_path / "study")) == study == mk.Study.from_tables(study.tables())
    with pytest.raises(mk.InputError, match="'gateway' is a column of counties or ports"):
        study.change("up", gateway=True)


def test_the_analyses_go_by_stated_facts():
    study = stated().change("barge", cost_per_ton=1).add(mk.Assumption("Prices", "assumed", "Of fuel", set()))
    table = chosen_inputs(study, inputs_of(study), None, 0.2).set_index("input")
    assert set(table.index[table["standing"] == "published"]) == {"prices", "truck_rates"}
    assert {"growth", "handling_charge"} <= set(table.index)
    with pytest.warns(mk.InputWarning, match="no input 'price'; did you mean 'prices'"):
        chosen_inputs(study.add(mk.Assumption("A", "assumed", "B", {"price"})), inputs_of(study), None, 0.2)


def test_a_commodity_that_is_meant_for_land_needs_no_equipment(recwarn):
    check_plausibility(stated().replace(compatibility=[]))
    assert not any("no equipment handles" in str(one.message) for one in recwarn)
    check_plausibility(corridor(compatibility=[]))
    assert any("no equipment handles" in str(one.message) for one in recwarn)
