"""Options, the report behind `fastnaomi check`, and the file behind `fastnaomi init`."""

import json
import pickle
import shutil

import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from fastnaomi.errors import InputError
from fastnaomi.naomi.check import check_inputs
from fastnaomi.naomi.frame import Options, read_frame, scope
from fastnaomi.naomi.starter import write_starting_options

LEAST = {
    "area_scope": "A",
    "area_level": 1,
    "calendar_quarter_t1": "CY2020Q1",
    "survey_prevalence": "S",
}
TEXT = st.text("aé01.,-e \0", max_size=5)
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | TEXT,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(TEXT, inner, max_size=2),
    max_leaves=4,
)


def test_options_may_be_strings():
    written = {"area_level": "2", "artattend": "TRUE", "deff_prev": "1,5", "rng_seed": "7"}
    options = Options.from_dict(LEAST | written | {"prior_scales": {"beta_rho": 2}})
    assert (options.area_level, options.artattend, options.deff_prev) == (2, True, 1.5)
    assert (options.rng_seed, options.no_of_samples, options.max_iterations) == (7, None, None)
    assert (options.prior_scales["beta_rho"], options.prior_scales["beta_alpha"]) == (2, 5)


@settings(max_examples=100, deadline=None, derandomize=True, database=None)
@given(st.sampled_from(sorted(Options.from_dict(LEAST).to_dict())), JSON)
def test_any_option_value_is_refused_by_name_or_survives_saving(name, value):
    try:
        options = Options.from_dict(LEAST | {name: value})
    except InputError as error:
        assert name in str(error)
    else:
        assert (
            Options.from_dict(json.loads(json.dumps(options.to_dict(), allow_nan=False))) == options
        )


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"artatend": True}, "Did you mean 'artattend'?"),
        ({"populaton": "p.csv"}, "Did you mean 'population'?"),
        ({"prior_scales": {"log_sigma_rho": 1}}, "Did you mean 'log_sigma_rho_"),
        ({"no_of_samples": 100_001}, "from 1 to 100000"),
        ({"area_level": 0}, "whole country"),
        ({"area_level": 3}, "2 (District, 5)"),
        ({"area_scope": "Region 1"}, "name of 'SIM_1_1'"),
        ({"calendar_quarter_t1": "2021"}, "CY2016Q1"),
        ({"survey_prevalence": []}, "survey_prevalence is required"),
        ({"survey_art_coverage": "SIM2021PIHA"}, "Did you mean 'SIM2021PHIA'?"),
        ({"survey": "nowhere.csv"}, "nowhere.csv: there is no such file"),
        ({"survey": 3}, "path or a DataFrame"),
        ({"spectrum": None}, "spectrum input is required"),
        ({"calendar_quarter_t1": "CY2023Q1", "include_art_t1": False}, "misses CY2023Q1"),
    ],
)
def test_wrong_options(country, change, words):
    assert words in str(country.error(**change))


def test_options_of_the_full_model_are_noted(country):
    frame = country.frame(calendar_quarter_t2="CY2023Q4", output_aware_plhiv=True, max_iteration=9)
    assert frame.options.max_iterations == 9
    assert any("calendar_quarter_t2, output_aware_plhiv" in note for note in frame.notes)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{\n"a": 1,\n"b": 2,}', "line 3"),
        ("[1]", "not an options file"),
        ('{"a": 1, "a": 2}', "twice"),
        ("[" * 10**5, "nested"),
    ],
    ids=["comma", "list", "repeat", "deep"],
)
def test_broken_options_files(tmp_path, text, words):
    (tmp_path / "options.json").write_text(text)
    assert words in str(check_inputs(tmp_path / "options.json"))


@pytest.mark.parametrize(
    ("area", "change", "words"),
    [
        ("SIM_2_2", {"area_id": "SIM_2_1"}, "same area_id: SIM_2_1"),
        ("SIM_2_2", {"parent_area_id": None}, "exactly one area"),
        ("SIM_2_2", {"parent_area_id": "X"}, "parents X are not in the map"),
        ("SIM_1_1", {"parent_area_id": "SIM_2_1"}, "not one more than"),
        ("SIM_2_2", {"area_level_label": "Ward"}, "several labels"),
        ("SIM_2_2", {"area_name": None}, "feature 5, property area_name"),
    ],
)
def test_wrong_hierarchies(country, area, change, words):
    country.feature(area)["properties"].update(change)
    assert words in str(country.error(areas=country.areas))


@settings(
    max_examples=25,
    deadline=None,
    derandomize=True,
    database=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(data=st.data(), value=JSON)
def test_any_value_in_a_map_gives_a_frame_or_a_problem(country, data, value):
    areas = json.loads(json.dumps(country.areas))
    feature = data.draw(st.sampled_from(areas["features"]))
    part = data.draw(st.sampled_from([feature, feature["properties"], feature["geometry"]]))
    part[data.draw(st.sampled_from(sorted(part)))] = value
    report = check_inputs(country.path, areas=areas, art_number=None, anc_testing=None)
    assert report.ok == (report.frame is not None)


def test_too_many_districts(country, monkeypatch):
    monkeypatch.setattr(scope, "MAX_DISTRICTS", 4)
    assert "limits are 1 and 4 districts" in str(country.error())


def test_every_problem_is_listed_at_once(country):
    country.population.loc[3, "population"] = -1
    country.survey.loc[4, "area_id"] = "SIM_2_9"
    country.survey.loc[6, "sex"] = "femal"
    country.anc_testing.loc[1, "anc_already_art"] = 10**6
    changes = {name: getattr(country, name) for name in ("population", "survey", "anc_testing")}
    changes |= {"artatend": True, "artnum_calendar_quarter_t1": "CY2030Q1"}
    errors = country.errors(**changes)
    assert {(problem.column, problem.rows) for problem in errors} == {
        ("", ()),
        ("population", (4,)),
        ("area_id", (5,)),
        ("sex", (7,)),
        ("anc_already_art", (2,)),
        ("calendar_quarter", ()),
    }
    assert all(problem.file and problem.remedy for problem in errors)
    with pytest.raises(InputError, match="6 problems") as raised:
        country.frame(**changes)
    assert str(pickle.loads(pickle.dumps(raised.value))) == str(raised.value)


def test_the_report_says_what_would_be_fitted_and_left_out(country):
    text = str(check_inputs(country.path, survey_prevalence="SIM2021PHIA", include_art_t1=False))
    fitted, left_out = text.split("Would be fitted")[1].split("Would be left out")
    assert "5 rows of anc_prevalence in 2021" in fitted
    assert "SIM2021DHS" in left_out and "art_number" in left_out
    assert text.endswith("ready to fit, with 1 warning.")


def test_starting_options_come_from_the_content_of_files(country, clean, tmp_path):
    shutil.copy(country.path.parent / "areas.geojson", tmp_path / "carte.json")
    shutil.copy(country.path.parent / "truth.csv", tmp_path)
    (tmp_path / "données").mkdir()
    old_survey = country.survey.assign(survey_id="OLD", survey_mid_calendar_quarter="CY2010Q1")
    country.survey = pd.concat([country.survey, old_survey[:9]])
    for i, name in enumerate(("population", "survey", "anc_testing", "spectrum")):
        getattr(country, name).to_csv(tmp_path / "données" / f"{i}.csv", sep=";", decimal=",")
    country.art_number.to_excel(tmp_path / "TARV.xlsx")
    path, lines = write_starting_options(tmp_path)
    assert "art_number: TARV.xlsx" in lines
    pd.testing.assert_frame_equal(read_frame(path).observations, clean.observations)
    with pytest.raises(InputError, match=r"options\.json"):
        write_starting_options(tmp_path)


def test_starting_options_say_what_is_missing(country, tmp_path):
    with pytest.raises(InputError, match="no input file"):
        write_starting_options(tmp_path)
    country.survey.to_csv(tmp_path / "survey.csv")
    path, lines = write_starting_options(tmp_path)
    assert any(line.startswith("areas: no file") for line in lines)
    assert "areas input is required" in str(check_inputs(path))
