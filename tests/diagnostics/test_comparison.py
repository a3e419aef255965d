from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from fastnaomi.diagnostics import compare, compare_exceedance, compare_marginals, point_errors
from fastnaomi.errors import InputError

DOUBLED = {"twice": lambda post: 2 * post.block("a")}


def test_point_errors_by_hand():
    table = pd.DataFrame(
        {
            "group": ["a", "a", "b", "b"],
            "mean": [3.0, -4.0, 1.0, 5.0],
            "reference_mean": [0.0, 0.0, 0.0, 5.0],
            "sd": [2.0, 4.0, 1.0, 0.0],
            "reference_sd": [1.0, 2.0, 0.5, 0.0],
        }
    )
    errors = point_errors(table)
    np.testing.assert_allclose(errors.loc["a"], [12.5**0.5, 3.5, 2.5**0.5, 1.5, 6.5**0.5, 1])
    assert errors.loc["b", "mean_rmse_in_sd"] == 2  # the constant value is left out


def test_marginals_name_every_parameter_and_indicator(make_posterior):
    shift = np.array([0, 0, 1, 1, 1, 0, 0])
    table = compare_marginals(make_posterior(shift), make_posterior(seed=2), indicators=DOUBLED)
    assert list(table["name"][4:]) == ["b[2]", "t", "u", "twice[0]", "twice[1]"]
    np.testing.assert_allclose(table["ks"][:7], shift * (2 * norm.cdf(0.5) - 1), atol=0.04)
    np.testing.assert_allclose(table["sd"][7:], 2, rtol=0.05)
    assert list(table["ad"] > 100) == [False] * 2 + [True] * 3 + [False] * 4


def test_an_undefined_indicator_value_is_nan(make_posterior):
    partly = {"ratio": lambda post: post.block("a") * [1, np.nan]}
    fits = make_posterior(), make_posterior(seed=2)
    assert list(compare_marginals(*fits, indicators=partly)["ks"][-2:].isna()) == [False, True]
    table = compare_exceedance(*fits, indicators=partly, thresholds={"ratio": 0})
    assert list(table["probability"].isna()) == [False, True]


def test_exceedance_is_the_normal_tail(make_posterior):
    table = compare_exceedance(
        make_posterior(0.5), make_posterior(seed=2), thresholds={"twice": 2}, indicators=DOUBLED
    )
    np.testing.assert_allclose(table["probability"], norm.sf(0.5), atol=0.02)
    np.testing.assert_allclose(table["reference_probability"], norm.sf(1), atol=0.02)


def test_compare_measures_a_known_shift_and_stretch(make_posterior):
    fits = {
        "same": make_posterior(seed=2, draws=20000),
        "shifted": make_posterior(0.5, seed=3, draws=20000, seconds=7.0, log_evidence=-3.0),
        "wide": make_posterior(sd=1.5, seed=4, draws=20000),
    }
    table = compare(fits, make_posterior(draws=20000), indicators=DOUBLED, thresholds={"twice": 0})
    expected = {
        "seconds": [0, 7, 0],
        "latent_mean_rmse": [0, 0.5, 0],
        "latent_sd_rmse": [0, 0, 0.5],
        "hyper_mean_rmse": [0, 0.5, 0],
        "latent_ks": [0, 0.197, 0.097],
        "twice_mean_rmse_in_sd": [0, 0.5, 0],
        "twice_sd_rmse_in_sd": [0, 0, 0.5],
        "twice_exceedance_rmse": [0, norm.cdf(0.5) - 0.5, 0],
        "log_evidence": [np.nan, -3, np.nan],
    }
    for column, values in expected.items():
        np.testing.assert_allclose(table[column], values, atol=0.025, err_msg=column)
    assert list(table["latent_mmd_squared"] > 0.01) == [False, True, True]
    assert list(table.index) == list(fits)
    assert "khat" not in table


def test_mistakes_are_named(make_posterior):
    post = make_posterior(draws=50)
    with pytest.raises(InputError, match="different latent blocks"):
        compare({"x": replace(post, latent_blocks={"b": 3, "a": 2})}, post)
    with pytest.raises(InputError, match="must be a dict"):
        compare([post], post)
    with pytest.raises(InputError, match="no indicator_draws"):
        compare({"x": post}, post, indicators=["prevalence"])
    with pytest.raises(InputError, match="not among the indicators"):
        compare({"x": post}, post, thresholds={"twice": 1})
    with pytest.raises(InputError, match="draws x values"):
        compare({"x": post}, post, indicators={"turned": lambda p: p.latent.T})
