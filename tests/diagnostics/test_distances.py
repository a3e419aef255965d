import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from fastnaomi.diagnostics import anderson_darling, ks_distance, mmd
from fastnaomi.errors import InputError

tied_samples = st.lists(st.integers(-5, 5), min_size=2, max_size=30)


def test_ks_between_shifted_normals_is_the_closed_form():
    rng = np.random.default_rng(1)
    shifts = np.array([0.0, 0.5, 2.0])
    found = ks_distance(rng.normal(size=(40000, 3)) + shifts, rng.normal(size=(30000, 3)))
    np.testing.assert_allclose(found, 2 * stats.norm.cdf(shifts / 2) - 1, atol=0.012)


@settings(max_examples=50, derandomize=True, deadline=None)
@given(tied_samples, tied_samples)
def test_ks_is_scipys_even_with_ties(first, second):
    expected = stats.ks_2samp(first, second, method="asymp").statistic
    assert ks_distance(first, second)[0] == pytest.approx(expected)


def test_anderson_darling_of_separate_pairs_by_hand():
    # F - G is 1/2, 1, 1/2 where H is 1/4, 1/2, 3/4, and nm/(n + m) is 1.
    assert anderson_darling([1, 2], [3, 4])[0] == pytest.approx((4 / 3 + 4 + 4 / 3) / 4)


def test_anderson_darling_has_its_null_mean_and_five_percent_point():
    rng = np.random.default_rng(1)
    found = anderson_darling(rng.normal(size=(150, 4000)), rng.normal(size=(250, 4000)))
    assert found.mean() == pytest.approx(1, abs=0.04)
    assert np.mean(found > 2.492) == pytest.approx(0.05, abs=0.012)


@settings(max_examples=50, derandomize=True, deadline=None)
@given(tied_samples, tied_samples)
def test_anderson_darling_is_symmetric_and_depends_on_order_alone(first, second):
    assert anderson_darling(first, second) == pytest.approx(
        anderson_darling(np.exp(second), np.exp(first))
    )


@pytest.mark.parametrize("shift", [0.0, 1.0])
def test_mmd_between_normals_is_the_closed_form(shift):
    even = stats.norm.ppf(stats.qmc.Halton(6, seed=2).random(1000))  # little Monte Carlo error
    found = mmd(even[:, :3] + shift, even[:900, 3:])
    width = found.bandwidth**2
    exact = 2 * (width / (width + 4)) ** 1.5 * (1 - np.exp(-3 * shift**2 / (width + 4)))
    assert found.squared == pytest.approx(exact, rel=0.02, abs=0.002)
    if shift == 0:
        assert width == pytest.approx(2 * stats.chi2(3).median(), rel=0.05)


def test_mmd_of_two_pairs_by_hand():
    found = mmd([0, 1], [3, 4])  # squared distances 1, 1, 4, 9, 9, 16
    kernel = np.exp(-np.array([1, 4, 9, 16]) / 6.5)
    assert found.squared == pytest.approx(kernel @ [2, -0.5, -1, -0.5])


def test_mmd_sees_a_correlation_that_the_marginals_hide():
    rng = np.random.default_rng(3)
    apart = rng.normal(size=(1000, 2))
    assert mmd(apart[:, [0, 0]], rng.normal(size=(1000, 2))).squared > 0.02


@pytest.mark.parametrize("measure", [ks_distance, anderson_darling, mmd])
def test_bad_draws_are_refused(measure):
    with pytest.raises(InputError, match="3 columns and reference 2"):
        measure(np.ones((5, 3)), np.ones((5, 2)))
    with pytest.raises(InputError, match="not finite"):
        measure([1, 2], [1, np.nan])
    with pytest.raises(InputError, match="2 or more"):
        measure([1], [1, 2])
