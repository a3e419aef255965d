"""Choosing quarters and calibrations, and what is refused or warned of, on a simulated country."""

import dataclasses
import gc

import numpy as np
import pandas as pd
import pytest

import fastnaomi
from agreement import assert_indicators_need_little_memory
from countries import country
from fastnaomi import FastnaomiWarning, InputError
from fastnaomi.naomi import strata
from fastnaomi.naomi.calibration import cache
from full_fits import simulated_fit

pytestmark = pytest.mark.filterwarnings("ignore::fastnaomi.FastnaomiWarning")

STEMS = ("plhiv", "artnum", "aware", "infections")
NO_LEVELS = {f"spectrum_{stem}_calibration_level": "none" for stem in STEMS}
ADULTS = {"sexes": "both", "age_groups": "Y015_049"}


@pytest.fixture(scope="module")
def post():
    return simulated_fit()


@pytest.fixture(scope="module")
def table(post):
    return post.indicators()


def with_frame(post, **changes):
    frame = dataclasses.replace(post.model.frame, **changes)
    return dataclasses.replace(post, model=fastnaomi.Naomi(frame))


def with_totals(post, **columns):
    return with_frame(post, spectrum_totals=post.model.frame.spectrum_totals.assign(**columns))


def kinds(post):
    return {finding.kind for finding in post.model.calibration_findings(post)}


def test_each_time_point_has_its_indicators(post, table):
    names = table.groupby("calendar_quarter")["indicator"].agg(set)
    assert list(names.index) == list(post.model.frame.quarters)
    assert [len(one) for one in names] == [25, 25, 25, 20]
    assert all("aware" in name for name in names.iloc[0] - names.iloc[3])

    options = dataclasses.replace(post.model.frame.options, output_aware_plhiv=False)
    without = with_frame(post, options=options)
    expected = table[~table["indicator"].str.contains("aware")].reset_index(drop=True)
    pd.testing.assert_frame_equal(without.indicators(), expected)
    with pytest.raises(InputError, match="output_aware_plhiv"):
        without.indicators(indicators="aware_plhiv_prop")


@pytest.mark.parametrize("seed", range(6))
def test_chosen_rows_are_those_of_the_whole_table(post, table, seed):
    rng = np.random.default_rng(seed)
    keywords = {
        "calendar_quarter": "calendar_quarters",
        "indicator": "indicators",
        "area_id": "areas",
        "age_group": "age_groups",
    }
    wanted = {key: list(rng.choice(table[key].unique(), 2)) for key in keywords}
    wanted["indicator"].append("plhiv_attend" if seed % 2 else "infections")
    found = post.indicators(**{keywords[key]: names for key, names in wanted.items()})
    expected = table[table[list(wanted)].isin(wanted).all(axis=1)].reset_index(drop=True)
    pd.testing.assert_frame_equal(found, expected, rtol=1e-10)


def test_chunks_and_threads_change_nothing(post, table, monkeypatch):
    pd.testing.assert_frame_equal(post.indicators(threads=1), table, check_exact=True)
    monkeypatch.setattr("fastnaomi.naomi.draws._CHUNK_VALUES", 1)
    pd.testing.assert_frame_equal(post.calibrate().indicators(), table, rtol=1e-8)
    monkeypatch.setattr("fastnaomi.naomi.indicators.full_counts._MOST_HELD_VALUES", 0)
    pd.testing.assert_frame_equal(post.indicators(), table, rtol=1e-8)


def test_memory_does_not_grow_as_rows_times_draws(post, monkeypatch):
    assert_indicators_need_little_memory(post, monkeypatch, share=1 / 8)


def test_uncalibrated_places_of_care_are_the_engines(post):
    model = post.model
    cells = {"areas": model.areas, "sexes": strata.SEXES, "age_groups": strata.FIVE_YEAR_GROUPS}
    quarter = model.frame.quarters[2]
    labels, draws = model.indicator_draws(
        post, "unaware_plhiv_attend", calendar_quarters=quarter, calibrated=False, **cells
    )
    districts = [model.areas.index(area) for area in labels["area_id"].unique()]
    expected = model.cell_values(
        post.latent, post.hyper, districts, quantities=["unaware_attend"], time=3
    )
    np.testing.assert_allclose(draws, expected["unaware_attend"].reshape(draws.shape), rtol=1e-11)


@pytest.mark.parametrize("calibrated", [True, False])
def test_statistics_and_exceedance_come_from_the_same_draws(post, calibrated):
    rows = {"calendar_quarters": post.model.frame.quarters[1], "calibrated": calibrated, **ADULTS}
    _, draws = post.model.indicator_draws(post, "art_coverage", **rows)
    found = post.indicators(indicators="art_coverage", **rows)
    np.testing.assert_allclose(found["mean"], draws.mean(axis=1))
    threshold = float(np.median(draws))
    chances = post.exceedance("art_coverage", threshold, **rows)["exceedance"]
    np.testing.assert_array_equal(chances, (draws > threshold).mean(axis=1))


def test_calibrating_again_leaves_the_first_posterior_as_it_was(post, table):
    raw = post.indicators(calibrated=False)
    none = post.calibrate(**NO_LEVELS)
    assert none.latent is post.latent
    pd.testing.assert_frame_equal(none.indicators(), raw)
    pd.testing.assert_frame_equal(post.indicators(), table)
    again = none.calibrate(**dict.fromkeys(NO_LEVELS, " Subnational"))
    pd.testing.assert_frame_equal(again.indicators(), table)

    antenatal = table["indicator"].str.startswith("anc_")
    pd.testing.assert_frame_equal(table[antenatal], raw[antenatal])
    assert not np.allclose(table["mean"], raw["mean"], rtol=0.01, equal_nan=True)


def test_a_count_whose_level_is_none_keeps_its_mean(post):
    partly = post.calibrate(spectrum_infections_calibration_level="none")
    found, raw = (
        partly.indicators(indicators="infections", calibrated=flag, **ADULTS)["mean"]
        for flag in (True, False)
    )
    np.testing.assert_allclose(found, raw, rtol=1e-10)


def test_rs_tables_have_the_same_resident_means_and_no_draws(post, table):
    r = post.calibrate(calibration_tables="r")
    names = ["plhiv", "art_current_residents", "infections", "unaware_plhiv_num"]
    keys = ["area_id", "calendar_quarter", "indicator", "sex", "age_group"]
    both = r.indicators(indicators=names, **ADULTS).merge(table, on=keys)
    assert len(both) == 14 * table["area_id"].nunique()
    np.testing.assert_allclose(both["mean_x"], both["mean_y"], rtol=1e-8)
    pd.testing.assert_frame_equal(r.art_attendance(), post.art_attendance(calibrated=False))
    with pytest.raises(InputError, match="no draws"):
        r.exceedance("prevalence", 0.1)
    with pytest.raises(InputError, match="no draws"):
        r.model.indicator_draws(r, "prevalence")
    raw = post.exceedance("prevalence", 0.1, calibrated=False, **ADULTS)
    pd.testing.assert_frame_equal(r.exceedance("prevalence", 0.1, calibrated=False, **ADULTS), raw)


def test_a_calibration_is_worked_out_once_and_freed_with_its_posterior(post):
    gc.collect()
    before = set(cache._KNOWN)
    other = post.calibrate(calibrate_method="proportional")
    first = cache.calibration_of(other.model, other)
    assert cache.calibration_of(other.model, other) is first
    del other
    gc.collect()
    assert set(cache._KNOWN) == before


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"calibrate_methd": "logistic"}, "Did you mean 'calibrate_method'"),
        ({"calibrate_method": "raking"}, "calibrate_method cannot be 'raking'"),
        ({"spectrum_population_calibration": "none"}, "needs a new fit"),
    ],
)
def test_a_wrong_option_is_named(post, options, message):
    with pytest.raises(InputError, match=message):
        post.calibrate(**options)


def test_a_wrong_request_is_named(post):
    last = post.model.frame.quarters[3]
    with pytest.raises(InputError, match="no calendar quarter 'CY1999Q1'"):
        post.indicators(calendar_quarters="CY1999Q1")
    with pytest.raises(InputError, match=f"aware_plhiv_num cannot be had for {last}"):
        post.indicators(indicators="aware_plhiv_num", calendar_quarters=last)
    with pytest.raises(InputError, match="attendance is estimated only for"):
        post.art_attendance(calendar_quarters=last)
    with pytest.raises(InputError, match="True, False or None"):
        post.indicators(calibrated="no")
    with pytest.raises(InputError, match="every calibration level is 'none'"):
        post.calibrate(**NO_LEVELS).indicators(calibrated=True)


def test_part_of_a_region_and_the_simplified_model_are_refused(post):
    part = with_frame(post.calibrate(**NO_LEVELS), whole_regions=False)
    simplified = fastnaomi.fit(country(), "eb", draws=2, threads=1)
    for fit, cause in ((part, "part of a Spectrum region"), (simplified, "simplified model")):
        with pytest.raises(InputError, match=cause):
            fit.calibrate(spectrum_plhiv_calibration_level="national")
        with pytest.raises(InputError, match=cause):
            fit.indicators(calibrated=True)
        assert not kinds(fit)


def test_a_target_beyond_its_room_warns_with_the_people_lost(post):
    totals = post.model.frame.spectrum_totals
    crowded = with_totals(post, art=totals["plhiv"] * 2, unaware=0.0)
    crowded = crowded.calibrate(calibrate_method="proportional")
    lost = totals["plhiv"][totals["time"] == 2].sum()
    when = post.model.frame.quarters[1]
    with pytest.warns(FastnaomiWarning, match=rf"people on ART.* -{lost:.0f} \({when}\)"):
        crowded.indicators(**ADULTS)
    assert "calibration_missed" not in kinds(post)


def test_lowering_coverage_from_nearly_everyone_warns(post):
    latent = post.latent.copy()
    latent[:, post.latent_blocks["beta_rho"]] += 6  # the intercept of coverage
    high = dataclasses.replace(post, latent=latent)
    with pytest.warns(FastnaomiWarning, match="lowers ART coverage from above 97%"):
        high.indicators(**ADULTS)
    with pytest.warns(FastnaomiWarning, match="lowers ART coverage from above 97%"):
        high.exceedance("art_coverage", 0.95, **ADULTS)
    left = high.calibrate(spectrum_artnum_calibration_level="none")
    assert "calibration_high_coverage" not in kinds(left)


def test_a_projected_prevalence_of_one_warns_and_is_calibrated_into_its_room(post):
    cells = post.model.frame.cells.copy()
    cells.loc[(cells["time"] == 3) & (cells["area_id"] == post.model.areas[1]), "population"] /= 500
    emptied = with_frame(post, cells=cells)
    with pytest.warns(FastnaomiWarning, match=rf"reaches 100%.*\({post.model.areas[1]}\)"):
        emptied.indicators(calibrated=False, **ADULTS)
    _, draws = emptied.model.indicator_draws(emptied, "prevalence")
    assert 0.99 < draws.max() <= 1 + 1e-12


def with_saturated_draws(post, count):
    """400 draws. At T3 one cell has fewer people than its `count` highest draws have with HIV."""
    latent = np.repeat(post.latent, 10, axis=0)
    many = dataclasses.replace(post, latent=latent, hyper=np.repeat(post.hyper, 10, axis=0))
    many.block("beta_rho")[:count, 0] += 1.5
    plhiv = many.model.cell_values(many.latent, many.hyper, time=3)["plhiv"].reshape(-1, 400)[7]
    assert plhiv[:count].min() > plhiv[count:].max()
    cells = post.model.frame.cells.copy()
    cells.loc[cells.index[cells["time"] == 3][7], "population"] = 0.99 * plhiv[:count].min()
    return with_frame(many, cells=cells)


def test_a_projected_prevalence_of_one_is_a_finding_only_in_enough_draws(post, tmp_path):
    assert "projected_prevalence" in kinds(with_saturated_draws(post, 4))
    rare = with_saturated_draws(post, 3)
    assert "projected_prevalence" not in kinds(rare)
    (note,) = [text for text in rare.verdict.reasons if "reaches 100%" in text]
    assert f"({post.model.areas[0]}), at {post.model.frame.quarters[2]}." in note
    assert note not in rare.verdict.concerns
    rare.save(tmp_path / "fit.npz")
    assert note in fastnaomi.load(tmp_path / "fit.npz").verdict.reasons


def test_a_failed_draw_leaves_estimates_missing_and_the_fit_can_be_saved(post, tmp_path):
    latent = post.latent.copy()
    latent[3, 0] = np.nan
    failed = dataclasses.replace(post, latent=latent)
    failed.save(tmp_path / "fit.npz")
    found = fastnaomi.load(tmp_path / "fit.npz").indicators(indicators="plhiv", **ADULTS)
    assert found["mean"].isna().all()
    assert found["mode"].notna().all()
