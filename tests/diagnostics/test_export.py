import numpy as np
import pytest

from fastnaomi.diagnostics import to_arviz
from fastnaomi.errors import InputError
from fastnaomi.inference.posterior import Chains


def test_each_chain_block_and_label_is_in_its_place(make_posterior):
    chains = Chains(2, "converged", *np.ones((3, 7)), 3, tree_depth=np.arange(10))
    post = make_posterior(draws=10, chains=chains)
    tree = to_arviz(post, coords={"b": ("place", ["x", "y", "z"])})
    draws = tree["posterior"]
    assert draws["b"].dims == ("chain", "draw", "place")
    assert draws["a"].dims == ("chain", "draw", "a_dim_0")
    assert draws["b"].sel(chain=1, draw=2, place="z") == post.latent[7, 4]
    assert draws["u"].sel(chain=1, draw=0) == post.hyper[5, 1]
    assert tree["sample_stats"]["tree_depth"].sel(chain=1, draw=4) == 9
    assert draws.attrs["divergences"] == 3


def test_an_approximation_is_one_chain(make_posterior):
    tree = to_arviz(make_posterior(draws=10))
    assert tree["posterior"]["t"].shape == (1, 10)
    assert list(tree.children) == ["posterior"]


@pytest.mark.parametrize(
    ("coords", "message"),
    [
        ({"c": ("d", [1])}, "not a latent block"),
        ({"a": ("d", [1])}, "1 labels for the 2 values"),
        ({"a": ("d", [1, 2]), "b": ("d", [1, 2, 3])}, "two different sets"),
    ],
)
def test_wrong_coords_are_named(make_posterior, coords, message):
    with pytest.raises(InputError, match=message):
        to_arviz(make_posterior(draws=10), coords=coords)
