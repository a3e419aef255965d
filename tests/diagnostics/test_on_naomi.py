"""The diagnostics and their plots on real fits of a small simulated country."""

from dataclasses import replace

import numpy as np
import pytest

import fastnaomi
from fastnaomi import diagnostics
from fastnaomi.diagnostics import plots
from fastnaomi.errors import InputError
from fastnaomi.inference.posterior import Chains
from fastnaomi.naomi.simulate import simulate_country

FIXED = {"OmegaT_raw": 0.0}


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return fastnaomi.Naomi.from_options(simulate_country(tmp_path_factory.mktemp("five"), 5))


@pytest.fixture(scope="module")
def eb(model):
    return fastnaomi.fit(model, "eb", draws=200, refine=False, fixed=FIXED)


@pytest.fixture(scope="module")
def grid(model):
    return fastnaomi.fit(model, "pca-aghq", s=2, draws=200, refine=False, fixed=FIXED)


def dots(ax):
    return np.asarray(ax.lines[0].get_xdata())


def test_scree_and_loadings_are_the_spectrum_of_the_covariance(grid):
    variances, vectors = np.linalg.eigh(np.linalg.inv(grid.hyper_hessian))
    scree, loadings = diagnostics.scree(grid), diagnostics.loadings(grid)
    np.testing.assert_allclose(scree["variance"], variances[::-1], rtol=1e-6)
    assert scree["cumulative_share"][2] == pytest.approx(variances[-2:].sum() / variances.sum())
    assert list(scree["points"][:3]) == [3, 3, 1]
    assert abs(loadings[1] @ vectors[:, -1]) == pytest.approx(1)
    assert list(loadings.index) == [name for name in grid.hyper_names if name not in FIXED]


def test_standardised_loadings_are_those_of_the_correlation(model):
    post = fastnaomi.fit(model, "pca-aghq", s=1, standardise=True, draws=2, refine=False)
    covariance = np.linalg.inv(post.hyper_hessian)
    sds = np.sqrt(np.diag(covariance))
    leading = np.linalg.eigh(covariance / np.outer(sds, sds))[1][:, -1]
    assert abs(diagnostics.loadings(post)[1] @ leading) == pytest.approx(1)


def test_evidence_runs_from_laplaces_formula_to_that_of_the_fit(grid):
    table = diagnostics.evidence_by_grid(grid, s=[0, 2])
    mode = np.delete(grid.hyper_mode, grid.hyper_names.index("OmegaT_raw"))
    volume = -np.linalg.slogdet(grid.hyper_hessian / (2 * np.pi))[1] / 2
    laplace = volume - grid.objective.laplace(mode).value
    np.testing.assert_allclose(table["log_evidence"], [laplace, grid.log_evidence], atol=2e-3)
    np.testing.assert_allclose(
        plots.evidence(table).axes[0].lines[0].get_ydata(), table["log_evidence"]
    )


def test_grid_plots_show_the_grid(grid, eb):
    shares = plots.scree(grid).axes[0].lines[0].get_ydata()
    np.testing.assert_allclose(shares, diagnostics.scree(grid)["cumulative_share"])
    image = plots.loadings(grid).axes[0].images[0].get_array()
    np.testing.assert_allclose(image, diagnostics.loadings(grid))
    last = plots.nodes(grid, grid).axes[-1]
    assert last.get_xlabel() == grid.hyper_names[-1]
    assert np.mean(last.lines[1].get_xdata()) == pytest.approx(grid.hyper_mode[-1], abs=0.02)
    with pytest.raises(InputError, match="has no grid"):
        plots.scree(replace(eb, grid=None))


def test_compare_takes_naomis_indicators_by_default(eb, grid):
    table = diagnostics.compare({"eb": eb, "itself": grid}, grid)
    errors = table.filter(like="rmse")
    assert {"incidence_mean_rmse_in_sd", "art_coverage_exceedance_rmse"} <= set(errors)
    assert (errors.loc["itself"] == 0).all()
    assert 0 < table["prevalence_mean_rmse_in_sd"]["eb"] < 0.5
    assert table["khat"].notna().all()
    widths = [bar.get_width() for bar in plots.comparison(table).axes[1].patches]
    np.testing.assert_allclose(widths, table["latent_mean_rmse"])


def test_comparison_plots_show_their_tables(eb, grid):
    table = diagnostics.compare_marginals(eb, grid, indicators=["prevalence"])
    assert table["name"].iloc[-1] == "prevalence[SIM_2_5, male, Y015_049]"
    np.testing.assert_allclose(dots(plots.distances(table).axes[0]), table["ks"])
    ratios = dots(plots.point_estimates(table).axes[1])
    assert ratios[0] == pytest.approx(eb.latent[:, 0].std() / grid.latent[:, 0].std())
    chances = diagnostics.compare_exceedance(eb, grid, thresholds={"art_coverage": 0.7})
    np.testing.assert_allclose(
        dots(plots.exceedance(chances).axes[0]), chances["reference_probability"]
    )
    steps = dots(plots.marginal({"eb": eb, "grid": grid}, "beta_rho[1]").axes[1])
    assert steps.max() == eb.block("beta_rho")[:, 1].max()
    result = diagnostics.mmd(eb.latent, grid.latent)
    means = [line.get_xdata()[0] for line in plots.mmd(result).axes[0].lines]
    assert means[0] - means[1] == pytest.approx(result.squared)
    with pytest.raises(InputError, match="compare_marginals"):
        plots.distances(chances)


def test_check_plots_show_their_results(grid):
    table = diagnostics.contraction(grid)
    assert table.set_index("name")["contraction"]["u_rho_x[0]"] > 0.9
    np.testing.assert_allclose(dots(plots.contraction(table).axes[0]), table["contraction"])
    pit = diagnostics.coverage(grid)
    panels = plots.coverage(pit).axes
    assert len(panels) == 6
    gap = (pit["pit"][pit["kind"] == pit["kind"].iloc[0]] <= 0.5).mean() - 0.5
    assert panels[0].lines[1].get_ydata()[100] == pytest.approx(gap)
    result = diagnostics.psis(grid)
    heaviest = plots.psis(result).axes[1].lines[0].get_ydata()[0]
    assert heaviest == pytest.approx(1 / np.exp(result.log_ratios - result.log_ratios.max()).sum())


def test_chain_plots_find_the_slowest_parameter(grid):
    draws = np.hstack([grid.latent, grid.hyper])
    draws[:, 1] = np.sort(draws[:, 1])
    chains = Chains(2, "draws", *diagnostics.chain_summary(draws.reshape(2, 100, -1)), 3)
    post = replace(grid, latent=draws[:, : grid.latent.shape[1]], chains=chains)
    np.testing.assert_allclose(dots(plots.chains(post).axes[0]), chains.rhat)
    first = plots.traces(post).axes[0]
    assert first.get_title("left") == "beta_rho[1]"
    np.testing.assert_allclose(first.lines[1].get_ydata(), draws[100:, 1])
    with pytest.raises(InputError, match="has no chains"):
        diagnostics.chain_table(grid)


def test_arviz_export_names_the_districts(model, eb):
    draws = diagnostics.to_arviz(eb)["posterior"]
    found = draws["u_rho_x"].sel(area_id=model.areas[3], chain=0)
    np.testing.assert_array_equal(found, eb.block("u_rho_x")[:, 3])
