"""Survey indicators from individual records."""

import numpy as np
import pandas as pd
import pytest

from fastnaomi.errors import InputError
from fastnaomi.naomi.inputs.records import survey_indicators

SURVEY = {"survey_id": "S", "calendar_quarter": "CY2021Q1"}


@pytest.fixture
def people():
    rng, n = np.random.default_rng(1), 3000
    cluster = rng.integers(50, size=n)
    return pd.DataFrame(
        {
            "area_id": [f"SIM_2_{c % 5 + 1}" for c in cluster],
            "cluster_id": cluster,
            "sex": rng.choice(["female", "male"], n),
            "age": rng.uniform(15, 40, n),
            "weight": rng.lognormal(0, 0.5, n),
            "hiv_status": rng.choice([0, 1, np.nan], n, p=[0.7, 0.2, 0.1]),
            "on_art": rng.choice([True, False], n),
        }
    )


def test_a_case_worked_by_hand(country):
    records = pd.DataFrame(
        {"weight": [1, 1, 2, 0, 5], "hiv_status": ["positive", "Non", "0", "1", "NA"]}
    ).assign(area_id="SIM_2_1", sex="F", age=19.9)
    table = survey_indicators(records, country.areas, **SURVEY, area_ids="SIM")
    ((_, row),) = table.iterrows()
    assert row[["area_id", "age_group", "n_observations", "estimate"]].tolist() == [
        "SIM",
        "Y015_019",
        3,
        0.25,
    ]
    assert row["n_eff_kish"] == pytest.approx(16 / 6)
    assert row["std_error"] == pytest.approx(np.sqrt(1.5 * (0.75**2 + 0.25**2 + 0.5**2)) / 4)


def test_any_areas_sexes_and_ages(country, people):
    table = survey_indicators(
        people, country.areas, **SURVEY, sexes=["both", "male"], age_groups=["15-24", "18+"]
    )
    assert len(table) == 2 * 8 * 2 * 2
    row = table.set_index(["indicator", "area_id", "sex", "age_group"]).loc[
        "art_coverage", "SIM_1_2", "both", "Y015_024"
    ]
    chosen = people[people["area_id"].isin(country.children("SIM_1_2"))].query(
        "age < 25 and hiv_status == 1"
    )
    weight = chosen["weight"]
    assert row["estimate"] == pytest.approx(np.average(chosen["on_art"], weights=weight))
    assert row["n_eff_kish"] == pytest.approx(
        len(weight) / (1 + weight.var(ddof=0) / weight.mean() ** 2)
    )
    assert row["n_clusters"] == chosen["cluster_id"].nunique()
    assert row["ci_lower"] < row["estimate"] < row["ci_upper"]


def test_copies_within_a_cluster_add_no_precision(country, people):
    groups = {"area_ids": ["SIM"], "sexes": ["both"], "age_groups": ["15+"]}
    once = survey_indicators(people, country.areas, **SURVEY, **groups)
    twice = survey_indicators(pd.concat([people, people]), country.areas, **SURVEY, **groups)
    np.testing.assert_allclose(twice["std_error"], once["std_error"])


def test_the_result_is_a_survey_input(country, people):
    table = survey_indicators(people, country.areas, **SURVEY)
    frame = country.frame(
        survey=table, survey_prevalence="S", survey_art_coverage="S", survey_recently_infected=None
    )
    assert (frame.observations["kind"] == "prevalence").sum() == 5 * 2 * 5


@pytest.mark.parametrize(
    ("column", "value"), [("weight", np.nan), ("weight", -1), ("hiv_status", -1), ("area_id", "X")]
)
def test_faulty_records_are_named(country, people, column, value):
    people.loc[9, "hiv_status"] = 1
    people.loc[9, column] = value
    with pytest.raises(InputError, match=f"row 10, column {column}"):
        survey_indicators(people, country.areas, **SURVEY)
