import numpy as np
import pytest

from fastnaomi.inference.posterior import Convergence, Posterior


@pytest.fixture
def make_posterior():
    """Builds a posterior of independent normals: blocks a (2) and b (3), hyperparameters t, u."""

    def make(mean=0.0, sd=1.0, *, draws=4000, seed=1, **fields):
        values = mean + sd * np.random.default_rng(seed).normal(size=(draws, 7))
        defaults = {
            "method": "made up",
            "latent": values[:, :5],
            "hyper": values[:, 5:],
            "latent_blocks": {"a": 2, "b": 3},
            "hyper_names": ("t", "u"),
            "latent_mode": np.zeros(5),
            "hyper_mode": np.zeros(2),
            "hyper_hessian": np.eye(2),
            "convergence": Convergence(True, True, True, 0.0, 1, (), ""),
        }
        return Posterior(**defaults | fields)

    return make
