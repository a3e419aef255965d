import dataclasses
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fastnaomi
from countries import country, random_point


@pytest.fixture
def objective():
    return country().objective


@pytest.mark.parametrize("method", ["value", "gradient", "hessian"])
def test_bad_arguments_are_named(objective, method):
    call, x, theta = getattr(objective, method), objective.latent_start, objective.hyper_start
    with pytest.raises(fastnaomi.InputError, match=rf"x must have shape \({x.size},\), not \(3,\)"):
        call(x[:3], theta)
    with pytest.raises(fastnaomi.InputError, match=r"theta must have shape \(24,\), not \(1, 24\)"):
        call(x, theta[None])
    with pytest.raises(fastnaomi.InputError, match=r"x\[4\] is nan"):
        call(np.where(np.arange(x.size) == 4, np.nan, x), theta)
    with pytest.raises(fastnaomi.InputError, match=r"theta\[1\] \(log_sigma_rho_x\) is inf"):
        call(x, np.where(np.arange(24) == 1, np.inf, theta))
    with pytest.raises(fastnaomi.InputError, match="numbers"):
        call("text", theta)


def test_a_failed_inner_solve_has_a_cause(objective):
    with pytest.raises(fastnaomi.InnerSolveError, match="not finite") as raised:
        objective.laplace(objective.hyper_start, np.full(objective.latent_size, 1e200))
    assert raised.value.cause == "not_finite"
    assert pickle.loads(pickle.dumps(raised.value)).cause == "not_finite"


def test_results_do_not_depend_on_earlier_calls(objective):
    x, theta = random_point(objective, 1)
    first = objective.laplace(theta), objective.hessian(x, theta)
    objective.laplace(theta + 0.5)
    spoiled = objective.hessian(x, theta)
    spoiled.data[:] = 0
    spoiled.eliminate_zeros()
    assert_array_equal(objective.laplace(theta).gradient, first[0].gradient)
    assert_array_equal(objective.hessian(x, theta).toarray(), first[1].toarray())


def test_threads_may_share_an_objective(objective):
    thetas = [random_point(objective, seed)[1] for seed in range(8)]
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda theta: objective.laplace(theta).value, thetas))
    assert together == [objective.laplace(theta).value for theta in thetas]


def test_fixing_and_pickling_keep_the_function(objective):
    x, theta = random_point(objective, 2)
    held = {objective.hyper_names[k]: theta[k] for k in (1, 20)}
    fixed, free = pickle.loads(pickle.dumps(objective.fix(held))), np.delete(theta, [1, 20])
    assert fixed.value(x, free) == objective.value(x, theta)
    expected = np.delete(objective.laplace(theta).gradient, [1, 20])
    assert_allclose(fixed.laplace(free).gradient, expected, atol=1e-9)
    with pytest.raises(fastnaomi.InputError, match="did you mean 'log_sigma_rho_x'"):
        objective.fix({"log_sigma_rhox": 0})


def test_the_mode_is_found_under_very_wide_priors(objective):
    wide = [np.log(2.5) if "sigma" in name else 0 for name in objective.hyper_names]
    from_wide = fastnaomi.fit(objective, "eb", draws=2, start=wide)
    assert_allclose(from_wide.hyper_mode, fastnaomi.fit(objective, "eb").hyper_mode, atol=1e-3)


@pytest.mark.parametrize("term", [False, True])
def test_prior_draws_follow_the_objectives_prior(term):
    """The score of a density has mean zero under its own draws, and x . score has mean -1."""
    frame = country(4, rho_paed_x_term=term).frame
    model = fastnaomi.Naomi(dataclasses.replace(frame, observations=frame.observations[:0]))
    latent, hyper = model.prior_draws(3000, seed=1)
    slopes = [model.objective.gradient(x, theta) for x, theta in zip(latent, hyper, strict=True)]
    for values in (np.array([s[1] for s in slopes]), latent * [s[0] for s in slopes] - 1):
        assert np.abs(values.mean(axis=0) / values.std(axis=0)).max() < 4.5 / np.sqrt(3000)
