import dataclasses
import warnings

import numpy as np
import pandas as pd
import pytest

import fastnaomi
from agreement import assert_indicators_need_little_memory
from fastnaomi import FastnaomiWarning, InputError
from fastnaomi.naomi.indicators import indicator_draws
from fastnaomi.naomi.indicators.plausibility import implausible

KEYS = ["area_id", "sex", "age_group", "indicator"]
STATISTICS = ["mean", "se", "median", "mode", "lower", "upper"]


def with_frame(post, **changes):
    frame = dataclasses.replace(post.model.frame, **changes)
    return dataclasses.replace(post, model=fastnaomi.Naomi(frame))


def by_hand(model, latent, hyper, area, sex, age_group):
    """Every indicator's draws for one area, sex and age group, straight from the cells."""
    frame = model.frame
    values = {k: v.reshape(-1, len(latent)) for k, v in model.cell_values(latent, hyper).items()}
    values["population"] = np.tile(frame.cells[["population"]].to_numpy(), len(latent))
    start = frame.cells["age_group"].str[1:4].astype(int).to_numpy()
    districts = [frame.districts[i] for i in frame.members[area]]
    inside = frame.cells["area_id"].isin(districts) & (
        (frame.cells["sex"] == sex) | (sex == "both")
    )
    first = int(age_group[1:4])
    last = int(age_group[5:])

    def total(name):
        weight = 1.0 * ((start >= first) & (start <= last))
        if age_group in ("Y000_000", "Y001_004"):
            column = name.removesuffix("_attend") if "anc" not in name else "population"
            share = np.repeat(frame.infant_shares[column].to_numpy(), 17)
            weight = (start == 0) * (share if last == 0 else 1 - share)
        return (weight * inside.to_numpy()) @ values[name]

    n, hiv, art, new = map(total, ("population", "plhiv", "art", "infections"))
    clients, positive, treated = map(total, ("anc_clients", "anc_plhiv", "anc_already_art"))
    with np.errstate(invalid="ignore"):
        return {
            "population": n,
            "prevalence": hiv / n,
            "plhiv": hiv,
            "art_coverage": art / hiv,
            "art_current_residents": art,
            "art_current": total("art_attend"),
            "untreated_plhiv_num": hiv - art,
            "plhiv_attend": total("plhiv_attend"),
            "untreated_plhiv_attend": total("plhiv_attend") - total("art_attend"),
            "incidence": new / (n - hiv),
            "infections": new,
            "anc_prevalence": positive / clients,
            "anc_art_coverage": treated / positive,
            "anc_clients": clients,
            "anc_plhiv": positive,
            "anc_already_art": treated,
            "anc_known_pos": treated,
            "anc_art_new": positive - treated,
            "anc_tested_pos": positive - treated,
            "anc_tested_neg": clients - positive,
        }


@pytest.fixture(scope="module")
def table(post):
    return post.indicators()


def test_every_statistic_equals_a_direct_sum_over_cells(post, table):
    groups = list(table.groupby(KEYS[:3]))
    rng = np.random.default_rng(1)
    chosen = [groups[i] for i in rng.choice(len(groups), 15, replace=False)]
    ages = ("Y000_000", "Y001_004", "Y015_049")
    chosen += [(key, rows) for key, rows in groups if key[0] == "SIM" and key[2] in ages]
    seen = set()
    for key, rows in chosen:
        draws = by_hand(post.model, post.latent, post.hyper, *key)
        modes = by_hand(post.model, post.latent_mode[None], post.hyper_mode[None], *key)
        for name, found in zip(rows["indicator"], rows[STATISTICS].to_numpy(), strict=True):
            x = draws[name]
            lower, median, upper = np.quantile(x, [0.025, 0.5, 0.975])
            expected = [x.mean(), x.std(ddof=1), median, modes[name][0], lower, upper]
            np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-12 * abs(x.mean()))
            seen.add(name)
    assert len(seen) == 20


def test_rows_are_complete_and_in_naomis_order(post, table):
    assert list(table.columns) == [
        "area_level",
        "area_level_label",
        "area_id",
        "area_name",
        "sex",
        "age_group",
        "age_group_label",
        "calendar_quarter",
        "quarter_label",
        "indicator",
        "indicator_label",
        *STATISTICS,
    ]
    assert len(table) == len(post.model.frame.areas) * (11 * 3 * 33 + 9 * 12)
    assert not table.duplicated(KEYS).any()
    assert table["area_level"].is_monotonic_increasing
    assert table.loc[0, KEYS].tolist() == ["SIM", "both", "Y015_049", "population"]
    assert table.loc[33 + 32, KEYS].tolist() == ["SIM", "female", "Y001_004", "population"]
    assert set(table["sex"][table["indicator"].str.startswith("anc_")]) == {"female"}


def test_threads_change_nothing_and_chunks_only_the_order_of_sums(post, table, monkeypatch):
    for threads in (1, 2):
        pd.testing.assert_frame_equal(post.indicators(threads=threads), table, check_exact=True)
    monkeypatch.setattr("fastnaomi.naomi.draws._CHUNK_VALUES", 1)
    pd.testing.assert_frame_equal(post.indicators(), table, rtol=1e-12, atol=0)


@pytest.mark.parametrize("seed", range(6))
def test_chosen_rows_are_those_of_the_whole_table(post, table, seed):
    rng = np.random.default_rng(seed)
    wanted = {key: list(rng.choice(table[key].unique(), 3)) for key in KEYS}
    wanted["indicator"].append("population")
    found = post.indicators(
        **dict(zip(("areas", "sexes", "age_groups", "indicators"), wanted.values(), strict=True))
    )
    expected = table[table[KEYS].isin(wanted).all(axis=1)].reset_index(drop=True)
    pd.testing.assert_frame_equal(found, expected, rtol=1e-12, atol=0)


def test_without_attendance_everyone_is_treated_at_home(options):
    model = fastnaomi.Naomi.from_options(options, artattend=False)
    post = fastnaomi.fit(model, "eb", draws=5, threads=1)
    area = model.areas[1]
    for name in ("art_current", "untreated_plhiv_attend"):
        _, draws = indicator_draws(
            model, post, name, areas=area, sexes="male", age_groups="Y015_999"
        )
        expected = by_hand(model, post.latent, post.hyper, area, "male", "Y015_999")[name]
        np.testing.assert_allclose(draws[0], expected, rtol=1e-12)
    flows = post.art_attendance()
    assert flows["reside_area_id"].tolist() == flows["attend_area_id"].tolist()
    assert (flows["prop_residents_mean"] == 1).all()


@pytest.mark.parametrize("name", ["art_coverage", "population", "anc_prevalence"])
def test_draws_and_exceedance_equal_a_direct_sum(post, name):
    rows, draws = indicator_draws(post.model, post, name, sexes="female", age_groups="Y015_024")
    expected = np.array(
        [
            by_hand(post.model, post.latent, post.hyper, area, "female", "Y015_024")[name]
            for area in rows["area_id"]
        ]
    )
    np.testing.assert_allclose(draws, expected, rtol=1e-12)
    threshold = expected.mean()
    found = post.exceedance(name, threshold, sexes="female", age_groups="Y015_024")
    assert found["area_id"].tolist() == rows["area_id"].tolist()
    np.testing.assert_array_equal(found["exceedance"], (expected > threshold).mean(axis=1))
    assert 0 < found["exceedance"].mean() < 1


def test_attendance_adds_up_to_the_indicators(post, table):
    flows = post.art_attendance()
    assert len(flows) == 5 + 2 * len(post.model.frame.neighbours)
    everyone = table.query("sex == 'both' and age_group == 'Y000_999'")
    for side, share, indicator in (
        ("reside_area_id", "prop_residents", "art_current_residents"),
        ("attend_area_id", "prop_attendees", "art_current"),
    ):
        totals = everyone[everyone["indicator"] == indicator].set_index("area_id")
        sums = flows.groupby(side)[["artnum_mean", f"{share}_mean"]].sum()
        np.testing.assert_allclose(sums["artnum_mean"], totals.loc[sums.index, "mean"])
        np.testing.assert_allclose(sums[f"{share}_mean"], 1)
        expected = flows["artnum_mode"] / flows[side].map(totals["mode"])
        np.testing.assert_allclose(flows[f"{share}_mode"], expected)


def test_a_share_of_nobody_is_missing(post):
    odd = with_frame(post, infant_shares=post.model.frame.infant_shares.assign(plhiv=0.0))
    rows = {"areas": "SIM", "age_groups": "Y000_000"}
    assert odd.indicators(indicators="art_coverage", **rows)[STATISTICS].isna().all(axis=None)
    assert odd.exceedance("art_coverage", 0.5, **rows)["exceedance"].isna().all()


def test_coverage_above_100_percent_names_only_its_areas(post):
    frame = post.model.frame
    table = post.indicators(indicators="art_coverage")
    table.loc[table["area_id"] == frame.districts[2], "mean"] = 1.2
    (warning,) = implausible(table)
    assert warning.startswith("ART coverage is above 100% at ages 0-4, 5-9")
    assert [area for area in frame.members if f"({area})" in warning] == [frame.districts[2]]


def test_prevalence_above_half_is_warned_of_and_a_usual_fit_is_not(post):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        post.indicators()
    latent = post.latent.copy()
    latent[:, 0] += 4
    with pytest.warns(FastnaomiWarning, match=r"prevalence is above 50%.*\(SIM_2_1\)"):
        dataclasses.replace(post, latent=latent).indicators(indicators="prevalence")


def test_memory_does_not_grow_as_rows_times_draws(post, monkeypatch):
    assert_indicators_need_little_memory(post, monkeypatch, share=1 / 3)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ({"indicators": "prevalance"}, "Did you mean 'prevalence'"),
        ({"areas": ["SIM", "Atlantis"]}, "no area 'Atlantis'"),
        ({"sexes": "women"}, "both, female, male"),
        ({"age_groups": 15}, "no age group '15'"),
        ({"areas": []}, "no area was chosen"),
        ({"indicators": "anc_clients", "sexes": "male"}, "only for sex 'female'"),
        ({"threads": 0}, "threads"),
    ],
)
def test_a_wrong_choice_is_named(post, rows, message):
    with pytest.raises(InputError, match=message):
        post.indicators(**rows)


@pytest.mark.parametrize("threshold", [np.nan, "0.81", None])
def test_a_threshold_must_be_a_number(post, threshold):
    with pytest.raises(InputError, match="threshold"):
        post.exceedance("art_coverage", threshold)
