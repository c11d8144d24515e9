import copy
import tomllib

import numpy as np
import pandas as pd
import pytest

import mkarns as mk
from tests.studies import case, corridor, limited_study, nasty_study
from tests.tiers import seeds


def faults(tables):
    with pytest.raises(mk.InputError) as error:
        mk.Study.from_tables(tables)
    return [str(problem) for problem in error.value.problems]


@pytest.mark.filterwarnings("ignore:the plan breaks")
@pytest.mark.parametrize("seed", seeds(6))
def test_a_random_study_comes_back_equal(seed):
    assert mk.Study.from_tables(limited_study(seed).tables()) == limited_study(seed)


@pytest.mark.filterwarnings("error")
def test_odd_studies_come_back_equal():
    noted = corridor().add(mk.Assumption("Rates", "assumed", "A guess"), mk.Mode("zone", "land", 1))
    bare = corridor().remove("up", "down", "crane", "truck", "barge")
    for study in (
        nasty_study(),
        noted,
        bare,
        case("every-rule"),
        case("shipments").replace(supply=[], demand=[]),
    ):
        back = mk.Study.from_tables(study.tables())
        assert (back, back.assumptions) == (study, study.assumptions)


def test_the_frames_have_useful_types_and_take_new_rows():
    tables = case("tiny").tables()
    assert tables["counties"]["county"][0] == "05003"
    assert tables["counties"]["truck"].dtype == bool
    assert list(map(str, tables["demand"].dtypes[["tons", "period"]])) == ["float64", "Int64"]
    tables["limits"].loc[0, ["limit", "measure", "at_most"]] = "cap", "tons", 5
    assert mk.Study.from_tables(tables) == case("tiny").add(mk.Limit("cap", "tons", 5))


def test_saved_files_may_be_read_by_pandas(tmp_path):
    study = case("every-rule")
    folder = mk.save(study, tmp_path / "study")
    settings = {"study": tomllib.loads((folder / "study.toml").read_text())}
    assert (
        mk.Study.from_tables({f.stem: pd.read_csv(f, dtype=str) for f in folder.glob("*.csv")} | settings)
        == study
    )
    sheets = pd.read_excel(
        mk.save(study, tmp_path / "study.xlsx"), sheet_name=None, dtype=object, engine="openpyxl"
    )
    assert mk.Study.from_tables(sheets) == study
    with pytest.warns(mk.InputWarning, match="leading zeros"):
        guessed = mk.Study.from_tables({f.stem: pd.read_csv(f) for f in folder.glob("*.csv")} | settings)
    assert guessed.graph().number_of_edges() == study.graph().number_of_edges()


def test_ids_may_be_whole_numbers_of_any_type():
    tables = corridor().tables()
    tables["scenarios"]["scenario"] = [2011, 2012]
    tables["demand"]["scenario"] = [2011.0, 2012.0]
    tables["supply"]["scenario"] = np.nan
    assert [row.scenario for row in mk.Study.from_tables(tables).demand] == ["2011", "2012"]


@pytest.mark.parametrize(
    "recast",
    [
        lambda frame: frame.convert_dtypes(),
        lambda frame: frame.astype("category"),
        lambda frame: frame.astype(object).map(lambda v: np.float64(v) if isinstance(v, float) else v),
        lambda frame: frame.set_index(frame.columns[0]),
        lambda frame: frame.set_index(list(frame.columns[:2]), drop=False),
        lambda frame: frame.set_axis([7] * len(frame)).rename(columns=str.upper),
    ],
)
def test_types_and_indexes_do_not_matter_and_are_left_alone(recast):
    tables = {name: recast(frame) for name, frame in case("every-rule").tables().items()}
    before = copy.deepcopy(tables)
    assert mk.Study.from_tables(tables) == case("every-rule")
    assert tables.keys() == before.keys() and all(tables[name].equals(before[name]) for name in before)


def test_an_unnamed_index_of_text_gives_the_ids():
    scenarios = pd.DataFrame({"probability": {"lean": 0.5, "fat": 0.5}})
    assert mk.Study.from_tables(corridor().tables() | {"scenarios": scenarios}) == corridor()


def test_every_fault_comes_at_once_with_its_place():
    tables = corridor().tables()
    tables["study"] = {"periods": 1, "shortage_penalty": np.int64(5), "budjet": 1, "budget": pd.NA}
    tables["demand"].loc[1, "county"] = "mil"
    tables["ports"]["river_mile"] = [pd.Timestamp(0), None]
    tables["supply"] = tables["supply"].rename(columns={"tons": "tons (metric)"})
    tables["equipment"] = tables["equipment"][["equipment", "cost", "cost", "capacity"]]
    tables["links"] = tables["links"].rename(columns={"one_way": "one_wya"})
    tables |= {"limit": pd.DataFrame(), "locks": [1]}
    starts = [
        "demand, row 2, column county: unknown id 'mil'",
        "equipment, column cost: this column appears twice",
        "limit: unknown table; did you mean 'limits'?",
        "links, column one_wya: unknown column; did you mean 'one_way'?",
        "locks: must be a DataFrame",
        "ports, row 1, column river_mile: Timestamp(",
        "ports, row 2, column river_mile: is missing",
        "study: budjet: unknown key; did you mean 'budget'?",
        "supply, column tons (metric): tons must be in short tons",
    ]
    assert [fault[: len(start)] for fault, start in zip(faults(tables), starts, strict=True)] == starts


def test_a_missing_table_is_named():
    tables = corridor().tables()
    del tables["demand"], tables["study"]
    assert [fault.split(";")[0] for fault in faults(tables)] == [
        "demand: this table is missing",
        "study: the settings are missing",
    ]
    assert "expected a dict of DataFrames" in faults(tables["supply"])[0]
