"""A posterior's counts of people, a district at a time, so that few draws are held at once."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fastnaomi.arrays import Floats
from fastnaomi.inference.posterior import Posterior
from fastnaomi.naomi import strata
from fastnaomi.naomi.process import NaomiProcess

Counts = dict[str, Floats]  # rows x draws; population has one column, which broadcasts

_CHUNK_VALUES = 2_000_000
_MOST_HELD_CHUNKS = 10


class Parameters(NamedTuple):
    """Values of the model's parameters: the mode's in the first row, then one draw a row."""

    latent: Floats
    hyper: Floats


def mode_and_draws(post: Posterior) -> Parameters:
    return Parameters(
        latent=np.vstack([post.latent_mode, post.latent]),
        hyper=np.vstack([post.hyper_mode, post.hyper]),
    )


def chunk_size(parameters: Parameters, quantities: int) -> int:
    """How many districts to work out in one go."""
    district_values = strata.STRATA * len(parameters.latent) * max(1, quantities)
    return max(1, _CHUNK_VALUES // district_values)


def can_hold(parameters: Parameters, *, districts: int, quantities: int) -> bool:
    """Whether so many cells' draws are few enough to keep, rather than work out twice."""
    values = districts * strata.STRATA * len(parameters.latent) * quantities
    return values <= _MOST_HELD_CHUNKS * _CHUNK_VALUES


def district_cells(
    model: NaomiProcess,
    parameters: Parameters,
    *,
    time: int,
    districts: Sequence[int],
    quantities: Iterable[str],
    threads: int | None,
) -> Iterator[tuple[int, Counts]]:
    """Each district's index and its 34 cells, in the order given. Population is always there."""
    population = model.frame.cells_at(time)["population"].to_numpy().reshape(-1, strata.STRATA, 1)
    uncertain = sorted(set(quantities) - {"population"})
    step = chunk_size(parameters, len(uncertain))
    for start in range(0, len(districts), step):
        chunk = districts[start : start + step]
        values = {}
        if uncertain:
            values = model.cell_values(
                parameters.latent,
                parameters.hyper,
                districts=np.array(chunk),
                threads=threads,
                quantities=uncertain,
                time=time,
            )
        for i, district in enumerate(chunk):
            cells = {name: values[name][i].reshape(strata.STRATA, -1) for name in uncertain}
            cells["population"] = population[district]
            yield district, cells
