"""Inputs that contradict each other or Spectrum, in small simulated countries of both models."""

import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import fastnaomi
from fastnaomi.translation import translate

pytestmark = pytest.mark.filterwarnings("ignore::fastnaomi.FastnaomiWarning")
DISTRICT = "SIM_2_3"
HIV_COLUMNS = ["hivpop", "artpop", "artpop_dec31", "infections"]


def assert_translated(text):
    french = translate(re.sub(r"the \w+ DataFrame", "b.csv", text), "fr")
    assert not set(french.split()) & {"the", "is", "are", "and", "for", "of", "with"}, french


class Country:
    def __init__(self, path):
        self.path = path
        self.inputs = json.loads(path.read_text())["inputs"]
        self.clean = fastnaomi.check_inputs(path)

    def table(self, name):
        return pd.read_csv(self.path.parent / self.inputs[name])

    def scaled(self, name, columns, factor, area=None):
        table = self.table(name)
        chosen = True if area is None else table["area_id"] == area
        table[columns] = table[columns].mul(np.where(chosen, factor, np.ones(len(table))), axis=0)
        return {name: table}

    def check(self, **changes):
        report = fastnaomi.check_inputs(self.path, **changes)
        assert report.ok, report.errors
        for warning in report.warnings:
            assert_translated(str(replace(warning, file=warning.file and "a.csv")))
        return report

    def warning(self, words, **changes):
        (found,) = [one for one in self.check(**changes).warnings if words in one.message]
        return found

    def fit(self, **changes):
        model = fastnaomi.Naomi.from_options(self.path, **changes)
        return fastnaomi.fit(model, "eb", draws=20, threads=1)


@pytest.fixture(scope="module", params=["simplified", "full"])
def country(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param)
    return Country(fastnaomi.simulate_country(folder, 5, model=request.param))


def at_first(post, indicator, ages, area="SIM"):
    rows = {"areas": area, "sexes": "both", "age_groups": ages, "calibrated": False}
    return post.indicators(indicators=indicator, **rows)["mode"][0]


@pytest.mark.parametrize("model", ["simplified", "full"])
@pytest.mark.parametrize(("districts", "seed"), [(2, 2), (3, 3), (8, 4), (20, 5)])
def test_clean_countries_raise_no_alarm(tmp_path, model, districts, seed):
    path = fastnaomi.simulate_country(tmp_path, districts, seed=seed, model=model)
    assert not fastnaomi.check_inputs(path).warnings


@pytest.mark.parametrize(
    ("name", "column", "factor"),
    [
        ("art_number", "art_current", 0),
        ("art_number", "art_current", 0.05),
        ("art_number", "art_current", 10),
        ("population", "population", 0.1),
    ],
)
def test_an_art_count_at_odds_with_its_district_names_it(country, name, column, factor):
    report = country.check(**country.scaled(name, [column], factor, DISTRICT))
    (found,) = [one for one in report.warnings if "its population and the surveys" in one.message]
    assert f"({DISTRICT})" in found.message and "art_number" in found.file


def test_the_implied_number_with_hiv_is_near_that_of_a_fit_to_the_surveys(country):
    found = country.warning(
        "surveys imply about", **country.scaled("art_number", ["art_current"], 0, DISTRICT)
    )
    implied = float(found.message.split("about ")[1].split()[0].replace(",", ""))
    frame = country.clean.frame
    surveys = frame.observations.query("kind in ('prevalence', 'art_coverage')")
    post = fastnaomi.fit(fastnaomi.Naomi(replace(frame, observations=surveys)), "eb", threads=1)
    fitted = at_first(post, "plhiv", "Y015_999", DISTRICT)
    assert implied == pytest.approx(fitted, rel=0.25)


def test_a_city_that_treats_its_neighbours_is_let_be(country):
    changes = country.scaled("art_number", ["art_current"], 1.5, DISTRICT)
    assert not [one for one in country.check(**changes).warnings if DISTRICT in one.message]


@pytest.fixture(scope="module")
def hub(tmp_path_factory):
    """Its District 85 treats nearly eight times its own people with HIV."""
    folder = tmp_path_factory.mktemp("hub")
    return Country(fastnaomi.simulate_country(folder, 116, seed=1, model="full"))


def test_a_small_district_that_treats_its_neighbours_is_only_noted(hub):
    assert not hub.clean.warnings
    (note,) = [note for note in hub.clean.notes if "clients from neighbouring" in note]
    assert "(SIM_2_85) has 27,202 adults on ART" in note
    assert_translated(note)


@pytest.mark.parametrize("doubt", ["no travel", "no ANC", "out of reach"])
def test_travel_excuses_a_count_only_if_it_is_the_likely_cause(hub, doubt):
    changes = {
        "no travel": {"artattend": False, "artattend_t2": False},
        "no ANC": {"anc_testing": hub.table("anc_testing").query("area_id != 'SIM_2_85'")},
        "out of reach": hub.scaled("art_number", ["art_current"], 2, "SIM_2_85"),
    }
    assert "(SIM_2_85)" in hub.warning("its population and the surveys", **changes[doubt]).message


@pytest.mark.parametrize("share", [1, 0])
def test_an_impossible_anc_prevalence_names_the_district_and_both_figures(country, share):
    anc = country.table("anc_testing")
    rows = anc["area_id"] == DISTRICT
    anc.loc[rows, ["anc_known_pos", "anc_already_art", "anc_known_neg"]] = 0
    anc.loc[rows, "anc_tested_pos"] = share * anc["anc_tested"]
    found = country.warning("ANC prevalence", anc_testing=anc)
    assert f"({DISTRICT}) has an ANC prevalence of {share:.1%}" in found.message
    assert "the surveys imply about" in found.message


def test_too_many_antenatal_women_for_the_population(country):
    changes = country.scaled("population", ["population"], 0.1, DISTRICT)
    assert DISTRICT in country.warning("births", **changes).message


def test_art_totals_are_compared_with_spectrum_and_with_the_people_with_hiv(country):
    report = country.check(**country.scaled("art_number", ["art_current"], 3))
    rows = report.frame.observations.query("kind == 'art_number' and time == 1")
    totals = report.frame.spectrum_totals.query("time == 1")
    text = "\n".join(report.frame.warnings)
    assert f"{rows['y'].sum():,.0f} people on ART, but the population and the surveys" in text
    assert f"{country.inputs['spectrum']} has {totals['art'].sum():,.0f}" in text


def test_another_countrys_projection_is_noticed_without_scaling(country):
    changes = country.scaled("spectrum", ["totpop", *HIV_COLUMNS], 3)
    found = country.warning("population of", spectrum_population_calibration="none", **changes)
    totals = country.clean.frame.spectrum_totals.query("time == 1")
    assert f"{3 * totals['population'].sum():,.0f}" in found.message
    assert f"{totals['population_raw'].sum():,.0f}" in found.message


@pytest.mark.parametrize(
    ("columns", "factor", "words"),
    [
        (HIV_COLUMNS, 0, "nobody with HIV"),
        (["infections"], 0, "no new infections"),
        (HIV_COLUMNS, 0.1, "the surveys found"),
    ],
)
def test_a_projection_without_the_countrys_epidemic(country, columns, factor, words):
    assert "spectrum" in country.warning(words, **country.scaled("spectrum", columns, factor)).file


def test_the_data_can_move_a_coverage_that_spectrum_puts_at_100_percent(country):
    spectrum = country.table("spectrum")
    for column in ("artpop", "artpop_dec31"):
        spectrum[column] = spectrum[column].mask(spectrum["age"] < 15, 1.1 * spectrum["hivpop"])
    assert "at ages 0-4, 5-9, 10-14." in country.warning("100%", spectrum=spectrum).message
    usual = at_first(country.fit(), "art_coverage", "Y000_014")
    post = country.fit(spectrum=spectrum)
    assert at_first(post, "art_coverage", "Y000_014") == pytest.approx(usual, abs=0.1)
    assert any("reaches 100%" in text for text in post.verdict.concerns)


@pytest.mark.parametrize("zero", [f"area_id == '{DISTRICT}'", "age_group == 'Y000_014'"])
def test_zero_art_counts_are_named_and_left_out(country, zero):
    art = country.table("art_number")
    rows = art.query(zero).index
    art.loc[rows, "art_current"] = 0
    found = [one for one in country.check(art_number=art).warnings if "of zero" in one.message]
    assert found and all(one.rows and {*one.rows} <= {*(rows + 1)} for one in found)
    post = country.fit(art_number=art)
    kept = country.clean.frame.observations.query(f"not (kind == 'art_number' and {zero})")
    pd.testing.assert_frame_equal(post.model.frame.observations, kept.reset_index(drop=True))
    assert post.convergence.ok and np.isfinite(post.latent).all()
    assert any("count of zero" in text for text in post.verdict.concerns)


@pytest.mark.parametrize("written", ["{q}", "Q{q}", "t{q}", "CY{year}Q{q}"])
def test_a_year_and_a_quarter_make_a_date(country, written):
    art = country.table("art_number")
    dates = art.pop("calendar_quarter")
    art["year"] = dates.str[2:6].astype(int)
    art["quarter"] = [written.format(year=date[2:6], q=2) for date in dates]
    joined = art.drop(columns=["year", "quarter"]).assign(calendar_quarter=dates.str[:7] + "2")
    options = {"artnum_calendar_quarter_t1": joined["calendar_quarter"].min()}
    if country.clean.frame.options.model == "full":
        options["artnum_calendar_quarter_t2"] = joined["calendar_quarter"].max()
    ours, wanted = (country.check(art_number=one, **options).frame for one in (art, joined))
    pd.testing.assert_frame_equal(ours.observations, wanted.observations)
    art.loc[0, "quarter"] = "5"
    (error,) = fastnaomi.check_inputs(country.path, art_number=art, **options).errors
    assert (error.rows, error.column) == ((1,), "quarter")


def test_an_effective_sample_cannot_exceed_the_sample(country):
    survey = country.table("survey")
    survey["n_eff_kish"] = survey["n_observations"] + 0.4
    assert not country.check(survey=survey).warnings
    survey["n_eff_kish"] = 80 * survey["n_observations"]
    report = country.check(survey=survey)
    assert {one.column for one in report.warnings} == {"n_eff_kish"}
    plain = country.check(survey=survey.assign(n_eff_kish=survey["n_observations"]))
    pd.testing.assert_frame_equal(report.frame.observations, plain.frame.observations)


def test_a_concentrated_epidemic_fits_and_raises_no_alarm(country):
    rarity = 0.02
    survey = country.table("survey").query("indicator == 'prevalence'")
    art = country.scaled("art_number", ["art_current"], rarity)["art_number"].round()
    positives = ["anc_known_pos", "anc_already_art", "anc_tested_pos"]
    changes = {
        "survey": survey.assign(estimate=rarity * survey["estimate"]),
        "art_number": art,
        **country.scaled("anc_testing", positives, rarity),
        **country.scaled("spectrum", HIV_COLUMNS, rarity),
        "survey_art_coverage": [],
        "survey_recently_infected": [],
    }
    assert not country.check(**changes).warnings
    post = country.fit(**changes)
    usual = at_first(country.fit(), "prevalence", "Y015_049")
    assert post.convergence.ok
    assert at_first(post, "prevalence", "Y015_049") == pytest.approx(rarity * usual, rel=0.3)


def test_notes_and_warnings_about_the_model_are_translated(country):
    unused = {"survey_art_coverage": [], "survey_recently_infected": [], "include_art_t1": False}
    report = country.check(anc_prevalence_year1=None, **unused)
    assert report.warnings
    for note in report.notes:
        if note.startswith(("Fitted", "Left out", "Calibration")):
            assert_translated(note)


def test_incidence_without_recency_data_is_said_to_be_spectrums(country, tmp_path):
    fastnaomi.write_package(country.fit(survey_recently_infected=[]), tmp_path, report=False)
    assert "The level is Spectrum's" in (tmp_path / "README.md").read_text()
