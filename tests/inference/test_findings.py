"""What a fit finds out about its own reliability, and what it mends."""

import dataclasses
import functools
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

import fastnaomi
from countries import country
from fastnaomi import fit
from fastnaomi.inference.flatness import marginal_shapes
from fastnaomi.inference.mode.bfgs import minimise
from fastnaomi.inference.mode.outer import find_mode
from fastnaomi.inference.posterior import Finding
from fastnaomi.inference.quadrature import tied as tied_method
from fastnaomi.inference.quadrature.shelf import survey_shelf
from fastnaomi.inference.ties import tie
from full_fits import case_model
from shared_data import SHARED, needs_shared
from toy_models import toy

pytestmark = pytest.mark.filterwarnings("ignore::fastnaomi.FastnaomiWarning")
NO_COVERAGE_SURVEY = {
    "survey_prevalence": "SIM2021DHS",
    "survey_art_coverage": (),
    "survey_recently_infected": (),
}


@functools.cache
def _template():
    return fastnaomi.compile(Path(__file__).with_name("shelves.cpp"))


def shelf(observed, sd, fold=False):
    data = {"observed": observed, "sd": sd, "fold": int(fold)}
    parameters = {"level": np.full(1, 0.1), "log_scale": 0.0}
    return _template().objective(data, parameters, random=["level"])


def levels(post):
    assert set(post.warnings) == {finding.message for finding in post.findings}
    return {finding.kind: finding.level for finding in post.findings}


def shelf_moments(observed, sd):
    """Of the level, by brute force."""
    level, log_scale = np.meshgrid(np.linspace(-40, 40, 4001), np.linspace(-2, 2, 201))
    scale = 5 * np.exp(log_scale)
    squares = ((special.expit(level) - observed) / sd) ** 2 + (level / scale) ** 2
    weights = np.exp(-(squares + (log_scale / 0.2) ** 2) / 2) / scale
    mean = np.average(level, weights=weights)
    return mean, np.sqrt(np.average((level - mean) ** 2, weights=weights))


def test_findings_are_saved_with_the_fit(tmp_path):
    post = fit(country(2), "eb", draws=10, threads=1)
    findings = (
        Finding(kind="first", level="caution", message="One thing."),
        Finding(kind="second", level="doubtful", message="Another."),
    )
    dataclasses.replace(post, findings=findings).save(tmp_path / "fit.npz")
    assert fastnaomi.load(tmp_path / "fit.npz").findings == findings


def test_a_tie_integrates_to_the_untied_density():
    objective = toy("schools")
    at = objective.laplace([0.5, 0.2])
    tied = tie(objective, [3], at)
    values = at.mode[3] + np.linspace(-6, 6, 61)
    density = [np.exp(at.value - tied.laplace([0.5, 0.2, value]).value) for value in values]
    assert np.trapezoid(density, values) == pytest.approx(1, abs=1e-8)


def test_a_tied_gradient_matches_differences():
    objective = country(2).objective
    tied = tie(objective, [2, 3, 20], objective.laplace(objective.hyper_start))
    theta = tied.hyper_start + 0.1
    slopes = [
        (tied.laplace(theta + h).value - tied.laplace(theta - h).value) / 2e-4
        for h in 1e-4 * np.eye(theta.size)[-5:]
    ]
    assert_allclose(tied.laplace(theta).gradient[-5:], slopes, atol=1e-4)


def test_only_a_shelf_counts_as_wide():
    def widening(objective):
        at = objective.laplace(objective.hyper_start)
        return marginal_shapes(objective, at, [0], threads=1).widths[0]

    assert widening(toy("schools")) == 1
    assert widening(shelf(0.6, 0.03)) == 1
    assert widening(shelf(0.8, 0.1)) > 2


def test_a_shelfs_coordinate_is_normal_under_its_marginal():
    objective = shelf(0.8, 0.1)
    at = objective.laplace(objective.hyper_start)
    surveyed = survey_shelf(tie(objective, [0], at), spread=0.6, threads=1)
    level = np.linspace(-40, 40, 8001)
    weights = np.exp(-(((special.expit(level) - 0.8) / 0.1) ** 2 + (level / 5) ** 2) / 2)
    scores = np.linspace(-2, 2, 9)
    values, slopes, curves = surveyed.at(scores)
    below = np.interp(values, level, np.cumsum(weights) / weights.sum())
    assert_allclose(special.ndtri(below), scores, atol=0.35)
    above, under = surveyed.at(scores + 1e-5), surveyed.at(scores - 1e-5)
    assert_allclose((above[0] - under[0]) / 2e-5, slopes, rtol=1e-6)
    assert_allclose((above[1] - under[1]) / 2e-5, curves, atol=1e-6)


def test_chains_take_over_where_no_normal_fits_along_the_shelf(monkeypatch):
    monkeypatch.setattr(tied_method, "_MOST_MISFIT", 0)
    mean, sd = shelf_moments(0.8, 0.1)
    post = fit(shelf(0.8, 0.1), "variational")
    assert post.log_evidence is None
    assert post.latent.mean() == pytest.approx(mean, abs=0.2 * sd)
    assert not post.warnings


def test_a_poor_normal_is_owned_up_to_where_chains_would_take_too_long(monkeypatch):
    monkeypatch.setattr(tied_method, "_MOST_MISFIT", 0)
    monkeypatch.setattr(tied_method, "_LONGEST_CHAINS_SECONDS", 0)
    assert levels(fit(shelf(0.8, 0.1), "variational")) == {"flat_intercept": "caution"}


@pytest.mark.parametrize("method", ["variational", "pca-aghq"])
def test_a_flat_intercept_is_integrated(method):
    mean, sd = shelf_moments(0.8, 0.1)
    post = fit(shelf(0.8, 0.1), method)
    assert abs(post.latent_mode[0] - mean) > 0.5 * sd
    assert post.latent.mean() == pytest.approx(mean, abs=0.2 * sd)
    assert post.latent.std() == pytest.approx(sd, rel=0.25)
    assert post.hyper.shape == (1000, 1)
    assert not post.warnings


@pytest.mark.parametrize(
    "options",
    [
        {"method": "eb"},
        {"method": "eb", "refine": True},
        {"method": "aghq", "refine": False},
        {"method": "importance"},
    ],
)
def test_a_method_that_misses_a_flat_intercept_says_so(options):
    post = fit(shelf(0.8, 0.1), **options)
    assert levels(post) == {"flat_intercept": "doubtful"}
    assert "level" in post.warnings[0]
    assert post.verdict.level == "doubtful"


def test_the_search_is_not_drawn_into_a_singular_hessian():
    """As the scale grows, the level's mode splits in two, and there H is singular."""
    post = fit(shelf(0.45, 1.0, fold=True), "eb")
    assert post.convergence.ok
    assert abs(post.hyper_mode[0]) < 0.5
    assert "flat_intercept" in levels(post)


def test_a_search_with_no_end_gives_up_with_finite_values():
    @dataclasses.dataclass
    class Point:
        theta: np.ndarray
        value: float
        gradient: np.ndarray

    def evaluate(theta, near):
        assert np.isfinite(theta).all()
        gap = 1 - theta[0]
        return Point(theta, np.log(gap), np.array([-1 / gap])) if gap > 0 else None

    for growth in (100, np.inf):
        search = minimise(evaluate, evaluate(np.zeros(1), None), 250, most_growth=growth)
        assert not search.converged
        assert search.iterations < 100


@pytest.mark.parametrize("method", ["pca-aghq", "variational", "importance"])
def test_a_failed_search_stops_before_any_nodes(method):
    post = fit(country(), method, max_iterations=2, draws=10)
    assert np.all(post.hyper == post.hyper_mode)
    assert levels(post)["search"] == "doubtful"


def test_unrefined_art_counts_are_mentioned():
    assert levels(fit(country(), "eb", draws=2)) == {"unrefined": "caution"}
    assert levels(fit(country(), s=1, draws=2, refine=False)) == {"unrefined": "caution"}
    assert not fit(country(), s=1, draws=50).warnings
    assert not fit(country(), "eb", draws=50, refine=True).warnings
    assert not fit(country(include_art_t1=False, artattend=False), "eb", draws=2).warnings


def test_refinement_does_not_depend_on_the_number_of_draws():
    few, many = (fit(country(2), "eb", draws=n, refine=True) for n in (2, 40))
    assert np.isin(few.latent[:, 0], many.latent[:, 0]).all()


def test_refinement_keeps_a_gaussian_target():
    options = {"draws": 20_000, "fixed": {"a": 1, "b": 0}}
    plain, refined = (fit(toy("schools"), "eb", refine=r, **options).latent for r in (False, True))
    assert not np.allclose(plain, refined)
    assert_allclose(refined.mean(axis=0), plain.mean(axis=0), atol=0.03)
    assert_allclose(refined.std(axis=0), plain.std(axis=0), rtol=0.025)


def test_refinement_keeps_the_full_models_shift_in_coverage(tmp_path):
    """Left to refinement, this intercept falls two thirds of a standard deviation back."""
    path = fastnaomi.simulate_country(tmp_path, 5, seed=15, model="full")
    model = fastnaomi.Naomi.from_options(path)
    change = fit(model, draws=256).block("beta_alpha_t2")[:, 0]
    corrected = fit(model, "importance", draws=400).block("beta_alpha_t2")[:, 0]
    assert change.mean() == pytest.approx(corrected.mean(), abs=0.35 * corrected.std())


def test_even_the_sampler_says_when_the_data_barely_settle_coverage():
    post = fit(country(1, **NO_COVERAGE_SURVEY), "exact", target_ess=40, chains=2, time_budget=10)
    message = next(f.message for f in post.findings if f.kind == "barely_settled")
    assert "No survey of ART coverage" in message


def national(post, indicator, ages):
    rows = {"areas": ["SIM"], "sexes": ["both"], "age_groups": [ages]}
    return post.model.indicator_draws(post, indicator, **rows)[1]


@needs_shared
def test_low_prevalence_without_a_survey_of_coverage():
    """The expected values are those of a long run of the exact sampler."""
    post = fit(fastnaomi.Naomi.from_options(SHARED / "faults/low/options.json"), s=2)
    assert national(post, "art_coverage", "Y015_999").mean() == pytest.approx(0.938, abs=0.018)
    assert national(post, "plhiv", "Y015_999").mean() == pytest.approx(18_200, abs=400)
    assert levels(post) == {"barely_settled": "caution"}


@needs_shared
def test_the_full_models_flat_change_in_coverage_needs_no_chains():
    """The expected values are those of a converged run of the exact sampler."""
    post = fit(case_model("default"))
    change = post.block("beta_alpha_t2")[:, 0]
    assert change.mean() == pytest.approx(4.40, abs=0.2)
    assert change.std() == pytest.approx(1.33, rel=0.15)
    assert len(np.unique(post.hyper, axis=0)) <= 128
    assert not post.findings


@needs_shared
def test_a_search_from_a_given_start_finds_the_better_latent_mode():
    objective = case_model("switches").objective
    usual = find_mode(objective).laplace
    assert find_mode(objective, usual.theta).laplace.value == pytest.approx(usual.value, abs=1e-6)


@needs_shared
def test_a_concentrated_epidemic_converges():
    model = fastnaomi.Naomi.from_options(SHARED / "faults/concentrated/options.json")
    post = fit(model)
    assert post.convergence.ok
    assert national(post, "prevalence", "Y015_049").mean() == pytest.approx(0.002, abs=0.0006)
    assert national(post, "art_coverage", "Y015_999").mean() == pytest.approx(0.73, abs=0.1)
