"""Leave-one-location-out cross-validation."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from fastnaomi import FastnaomiWarning, FitError, InputError, fit
from fastnaomi.keypop import KeyPopModel, cross_validate, simulate, validation


@pytest.fixture(scope="module")
def small():
    made = simulate(6, populations=2, seed=3)
    counts = made.counts.drop(index=[1, 2, 5])  # so that folds differ in size
    return counts, made.edges, KeyPopModel(counts, edges=made.edges)


def test_coverage_uses_the_predictive_quantiles_with_their_ends():
    for tested, p in ((40, 0.3), (5, 0.01), (5, 0.99), (400, 0.5)):
        positive = np.arange(tested + 1.0)
        low, high = stats.binom.ppf([0.005, 0.995], tested, p)
        found = validation.covered(np.full((3, tested + 1), p), positive, 0 * positive + tested)
        assert np.array_equal(found, (low <= positive) & (positive <= high))


def test_a_fold_scores_a_fit_without_its_counts(small):
    counts, edges, model = small
    result = cross_validate(model, effects=["car"], populations=["A"], draws=4000, threads=1)
    fold = result.folds.loc[result.folds["mse"].idxmax()]
    hidden = counts.query("population == 'A' and area == @fold.area")
    rest = KeyPopModel(counts.drop(hidden.index), edges=edges, effects="car")
    rows = hidden.merge(rest.prevalence(fit(rest, draws=4000, threads=1)))
    assert fold["mse"] == pytest.approx(
        np.mean((rows["mean"] - rows["y"] / rows["n"]) ** 2), rel=0.1
    )

    by_cell = result.folds["mse"].repeat(result.folds["cells"])
    assert len(by_cell) == result.table["cells"].item() == (counts["population"] == "A").sum()
    assert result.table["mse"].item() == pytest.approx(by_cell.mean())
    shares = result.folds["cells"] / len(by_cell)
    assert result.table["mse_sd"].item() ** 2 == pytest.approx(
        by_cell.var(ddof=0) / (1 - shares @ shares)
    )


def test_threads_and_processes_give_the_same_folds(small):
    options = {"populations": ["B"], "draws": 200}
    here = cross_validate(small[2], threads=2, **options)
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        there = cross_validate(small[2], executor=pool, **options)
    pd.testing.assert_frame_equal(here.folds, there.folds)
    assert list(here.table["effects"]) == ["mixed", "car", "joint"]


def test_the_joint_model_wins_when_populations_are_closely_related():
    made = simulate(14, populations=2, rho=0.97, missing=0, seed=2)
    model = KeyPopModel(made.counts, edges=made.edges)
    table = cross_validate(model, populations=["A"], draws=300, threads=1).table.set_index(
        "effects"
    )
    assert table.loc["joint", "mse"] < 0.5 * table.loc[["mixed", "car"], "mse"].min()
    assert table.loc["joint", "coverage"] > 0.9


def test_a_failed_refit_is_reported_and_the_rest_kept(small, monkeypatch):
    real, calls = validation.find_mode, []

    def fail_once(objective, **options):
        calls.append(objective)
        if len(calls) == 2:
            raise FitError("no mode")
        return real(objective, **options)

    monkeypatch.setattr(validation, "find_mode", fail_once)
    with pytest.warns(FastnaomiWarning, match="1 of 4 refits"):
        result = cross_validate(small[2], effects=["mixed"], populations=["B"], threads=1)
    assert list(result.folds["warning"]) == ["", "no mode", "", ""]
    assert result.table["folds"].item() == 3


def test_a_population_in_one_area_is_predicted_from_its_prior(small):
    counts, edges, _ = small
    lone = counts[(counts["population"] == "A") | (counts["area"] == counts["area"].iloc[-1])]
    result = cross_validate(KeyPopModel(lone, edges=edges), effects=["mixed"], populations=["B"])
    own = lone[lone["population"] == "B"]
    assert result.table["mse"].item() == pytest.approx(
        np.mean((0.5 - own["y"] / own["n"]) ** 2), rel=0.3
    )


@pytest.mark.parametrize("options", [{"effects": "car"}, {"populations": ["Z"]}, {"executor": 2}])
def test_bad_arguments(small, options):
    with pytest.raises(InputError, match=next(iter(options))):
        cross_validate(small[2], **options)
