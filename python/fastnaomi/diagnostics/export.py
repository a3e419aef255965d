"""A posterior in the layout that ArviZ reads."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from fastnaomi import __version__
from fastnaomi.errors import FastnaomiError, InputError

if TYPE_CHECKING:
    import xarray as xr

    from fastnaomi.inference.posterior import Posterior


def to_arviz(
    post: Posterior, *, coords: Mapping[str, tuple[str, Sequence[Any]]] | None = None
) -> xr.DataTree:
    """The draws as an xarray DataTree, with a variable for each block and hyperparameter.

    `coords` gives blocks a dimension name and labels; by default the model does. Any other block
    gets the dimension `<block>_dim_0`. Draws of an approximation form one chain.
    """
    try:
        import xarray as xr
    except ImportError:
        raise FastnaomiError("to_arviz needs xarray: pip install 'fastnaomi[arviz]'") from None

    if coords is None:
        coords = post.model.latent_coords() if hasattr(post.model, "latent_coords") else {}
    for block in coords:
        if block not in post.latent_blocks:
            raise InputError(f"coords names {block!r}, which is not a latent block")
    count = post.chains.count if post.chains else 1
    shape, dims = (count, len(post.latent) // count), ("chain", "draw")
    draws = {dim: list(range(size)) for dim, size in zip(dims, shape, strict=True)}
    labels: dict[str, list[Any]] = dict(draws)
    variables: dict[str, Any] = {}
    for block, size in post.latent_blocks.items():
        dim, names = coords.get(block, (f"{block}_dim_0", range(size)))
        if len(names) != size:
            raise InputError(f"coords gives {len(names)} labels for the {size} values of {block}")
        if labels.setdefault(dim, list(names)) != list(names):
            raise InputError(f"coords gives the dimension {dim!r} two different sets of labels")
        variables[block] = ((*dims, dim), post.block(block).reshape(*shape, size))
    for column, name in enumerate(post.hyper_names):
        variables[name] = (dims, post.hyper[:, column].reshape(shape))

    attrs: dict[str, Any] = {
        "inference_library": "fastnaomi",
        "inference_library_version": __version__,
        "method": post.method,
        "sampling_time": post.seconds,
    }
    if post.log_evidence is not None:
        attrs["log_evidence"] = post.log_evidence
    if post.chains is not None:
        attrs["divergences"] = post.chains.divergences
    depth = post.chains.tree_depth if post.chains else None
    by_draw = {"log_proposal": post.log_proposal, "tree_depth": depth}
    known = {name: (dims, np.reshape(v, shape)) for name, v in by_draw.items() if v is not None}
    groups = {"posterior": xr.Dataset(variables, labels, attrs)}
    if known:
        groups["sample_stats"] = xr.Dataset(known, draws)
    return xr.DataTree.from_dict(groups)
