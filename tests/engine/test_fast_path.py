"""The fast path against the plain tape, dense linear algebra and finite differences."""

import os
import pickle
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import fastnaomi
from agreement import assert_equals_plain_tape
from countries import country, random_point
from fastnaomi import _core

SWITCHES = [
    {},
    {"anchor_home_district": False, "rho_paed_15to49f_ratio": False, "rho_paed_x_term": True},
    {"rho_paed_x_term": True, "artattend": False},
    {"include_art_t1": False, "survey_art_coverage": (), "survey_recently_infected": ()},
]


@pytest.mark.filterwarnings("ignore::fastnaomi.FastnaomiWarning")
@pytest.mark.parametrize("seed", range(8))
def test_equals_the_plain_tape_on_random_countries(seed):
    districts = [1, 2, 4, 13, 3, 7, 6, 9][seed]
    model = country(districts, seed + 10, **SWITCHES[seed % 4])
    assert_equals_plain_tape(model, seed)


@pytest.mark.parametrize("districts", [3, 70])  # the larger is ordered by nested dissection
def test_laplace_against_dense_algebra_and_differences(districts):
    objective = country(districts).objective
    _, theta = random_point(objective, 0)
    found = objective.laplace(theta)
    sign, log_det = np.linalg.slogdet(found.precision.toarray() / (2 * np.pi))
    assert sign == 1
    assert found.value == pytest.approx(objective.value(found.mode, theta) + log_det / 2, abs=1e-7)
    assert np.abs(objective.gradient(found.mode, theta)[0]).max() < 1e-4
    for move in 1e-3 * np.random.default_rng(0).normal(size=(3, theta.size)):
        up, down = (objective.laplace(theta + s * move, found.mode).value for s in (1, -1))
        assert (up - down) / 2 == pytest.approx(move @ found.gradient, abs=2e-6)


@pytest.mark.parametrize("districts", [2, 7])
def test_pooled_recency_equals_its_rows(districts):
    model = country(districts)
    rows = model.frame.observations
    recent = (rows["kind"] == "recent_infected").to_numpy()
    assert (rows["y"][recent] == 0).sum() > 4 * districts
    without = fastnaomi.Naomi(replace(model.frame, observations=rows[~recent])).objective
    x, theta = random_point(model.objective, districts)
    chance = model.observation_moments(x[None], theta[None])[0][recent, 0]
    y, m = rows["y"][recent], rows["m"][recent]
    expected = np.log(m + 1) - stats.beta.logpdf(chance, y + 1, m - y + 1)
    found = model.objective.value(x, theta) - without.value(x, theta)
    assert found == pytest.approx(expected.sum(), abs=1e-8)


def test_extreme_log_odds_keep_their_precision():
    model = country(2)
    fast, plain = model.objective, model._objective(plain=True)
    x, theta = random_point(fast, 0)
    for shift in (-60, -20, 2):
        moved = x.copy()
        moved[0] += shift
        assert fast.value(moved, theta) == pytest.approx(plain.value(moved, theta), rel=1e-11)


def test_the_portable_code_gives_the_same_answer(tmp_path):
    objective = country(6).objective
    (tmp_path / "in").write_bytes(pickle.dumps(objective))
    script = """
import pathlib, pickle, fastnaomi, fastnaomi._core
assert not fastnaomi._core.uses_avx2()
post = fastnaomi.fit(pickle.loads(pathlib.Path("in").read_bytes()), s=2, draws=8, refine=False)
pathlib.Path("out").write_bytes(pickle.dumps((post.log_evidence, post.latent)))
"""
    environment = os.environ | {"FASTNAOMI_NO_AVX2": "1"}
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment, check=True)
    log_evidence, latent = pickle.loads((tmp_path / "out").read_bytes())
    here = fastnaomi.fit(objective, s=2, draws=8, refine=False)
    assert log_evidence == pytest.approx(here.log_evidence, abs=1e-4)
    assert_allclose(latent, here.latent, atol=1e-3)


def test_the_factor_has_no_dense_district_block():
    """Four times the districts would be sixteen times the entries if it had."""
    small, large = (country(n).objective._density.costs()["tiles"] for n in (70, 280))
    assert large < 8 * small


def test_the_core_refuses_what_would_read_out_of_bounds():
    model = country(2)
    density, inputs = model.objective._density, model._inputs
    with pytest.raises(ValueError):
        _core.solve_nodes(
            density, thetas=np.zeros((2, 3)), start=np.zeros(3), run_length=1, tolerance=1e-6
        )
    with pytest.raises(ValueError):
        _core.Naomi(replace(inputs, observations=[inputs.observations[0]._replace(cells=[10**6])]))
    with pytest.raises(ValueError):
        _core.Naomi(replace(inputs, observations=[inputs.observations[0]._replace(time=2)]))
    with pytest.raises(ValueError):
        _core.Naomi(replace(inputs, latent_blocks=inputs.latent_blocks | {"us_rho_x": 1}))
    with pytest.raises(ValueError):
        model.cell_values(np.zeros((1, density.latent_size)), np.zeros((1, 24)), districts=[2])
