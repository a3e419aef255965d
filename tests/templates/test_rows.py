"""Sums of many like terms, which are run as rows, against the plain tape."""

import numpy as np
from numpy.testing import assert_allclose


def test_rows_equal_the_plain_tape_in_any_order_of_calls(extras):
    """Rows keep the results of functions, and must drop them when their part of the point moves."""
    rng = np.random.default_rng(7)
    size = 1301
    data = {"y": 2.0 + rng.poisson(9, size), "x": rng.normal(0, 0.3, size)}
    data["x"][::9] = 0.3  # which ties with a hyperparameter
    data["power"] = rng.choice([2.0, 4.0], size)
    parameters = {"u": np.zeros(size), "a": 0, "b": 0}
    rows, plain = (
        extras.objective(data | {"part": part}, parameters, random="u")
        for part in ("rows", "no rows")
    )
    asks = [
        lambda each, x, theta: each.value(x, theta),
        lambda each, x, theta: np.concatenate(each.gradient(x, theta)),
        lambda each, x, theta: each.hessian(x, theta).data,
        lambda each, x, theta: each.laplace(theta, x).gradient,
    ]
    latents = [np.zeros(size), rng.normal(1, 0.3, size)]  # a whole power is smooth at zero
    hypers = [[0, 0], [0.3, -1], [0.3, -3]]
    for _ in range(40):
        ask, x, theta = (among[rng.integers(len(among))] for among in (asks, latents, hypers))
        assert_allclose(ask(rows, x, theta), ask(plain, x, theta), rtol=1e-7, atol=1e-9)
