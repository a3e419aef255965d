"""Leave-one-location-out cross-validation of the three models."""

from __future__ import annotations

import functools
import warnings
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import betainc

from fastnaomi.arguments import known_name, thread_count, whole_number
from fastnaomi.arrays import Bools, Floats
from fastnaomi.errors import FastnaomiWarning, FitError, InputError
from fastnaomi.inference.fit import MAX_DRAWS
from fastnaomi.inference.mode.curvature import doubts
from fastnaomi.inference.mode.outer import find_mode
from fastnaomi.inference.progress import progress_bar
from fastnaomi.inference.quadrature.importance import sample_by_importance
from fastnaomi.io.tables import listing
from fastnaomi.keypop.model import KeyPopModel
from fastnaomi.keypop.parameters import EFFECTS
from fastnaomi.translation import message
from fastnaomi.waiting import as_completed

_TAIL = 0.005


@dataclass(frozen=True, eq=False)
class CrossValidation:
    table: pd.DataFrame  # population, effects, folds, cells, mse, mse_sd, coverage, coverage_sd
    folds: pd.DataFrame  # population, area, effects, cells, mse, coverage, warning


def cross_validate(
    model: KeyPopModel,
    *,
    effects: Sequence[str] = EFFECTS,
    populations: Sequence[str] | None = None,
    draws: int = 1000,
    seed: int = 1,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> CrossValidation:
    """Hide each population in each area in turn, refit each kind of effects, and score the hidden.

    The refits keep the model's other options. The result is the same on any threads or executor.
    """
    if not isinstance(model, KeyPopModel):
        raise InputError(f"cross_validate needs a KeyPopModel, not {type(model).__name__}")
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError("executor must be a concurrent.futures executor")
    kinds = _some_of(effects, EFFECTS, "effects")
    names = model.populations if populations is None else populations
    draws = whole_number(draws, "draws", 2, MAX_DRAWS)
    seed = whole_number(seed, "seed", 0, 2**63 - 1)
    counts = model._data.counts
    scored = counts[counts["population"].isin(_some_of(names, model.populations, "populations"))]
    places = sorted(set(zip(scored["population"], scored["area"], strict=True)))
    light = model._variant("mixed", counts)  # the cheapest to send, and to rebuild on a worker
    fold = functools.partial(_fold, light, kinds=kinds, draws=draws, seed=seed)

    with (
        nullcontext(executor) if executor else ThreadPoolExecutor(thread_count(threads)) as pool,
        progress_bar(len(places), "folds", progress) as advance,
    ):
        tasks = [pool.submit(fold, population, area) for population, area in places]
        try:
            for done, task in enumerate(as_completed(tasks), 1):
                task.result()
                if advance:
                    advance(done)
        finally:
            for task in tasks:
                task.cancel()
    folds = pd.DataFrame([row for task in tasks for row in task.result()])

    if len(doubtful := folds[folds["warning"] != ""]):
        which = listing(
            (f"{r.population} in {r.area} ({r.effects})" for r in doubtful.itertuples()), 5
        )
        warnings.warn(
            message(
                "{count} of {total} refits were doubtful or failed: {which}. The table "
                "leaves out those that failed; the folds' warning column has each "
                "cause.",
                count=len(doubtful),
                total=len(folds),
                which=which,
            ),
            FastnaomiWarning,
            stacklevel=2,
        )
    return CrossValidation(_summarise(folds), folds)


def covered(prevalence: Floats, positive: Floats, tested: Floats) -> Bools:
    """Whether each count is within its central 99% predictive interval, ends included.

    `prevalence` is draws x cells. The binomial step is summed exactly, not simulated.
    """

    def at_most(count: Floats) -> Floats:
        inner = betainc(np.maximum(tested - count, 1), np.maximum(count + 1, 1), 1 - prevalence)
        return np.select([count < 0, count >= tested], [0.0, 1.0], inner.mean(axis=0))

    return (at_most(positive) >= _TAIL) & (at_most(positive - 1) < 1 - _TAIL)


def _fold(
    model: KeyPopModel, population: str, area: str, *, kinds: Sequence[str], draws: int, seed: int
) -> list[dict[str, Any]]:
    counts = model._data.counts
    is_hidden = (counts["population"] == population) & (counts["area"] == area)
    hidden = counts[is_hidden]
    positive = hidden["y"].to_numpy(float)
    tested = hidden["n"].to_numpy(float)
    place = [model.populations.index(population), model.areas.index(area)]
    own_seed = int(np.random.default_rng([seed, *place]).integers(2**63))
    rows = []
    for kind in kinds:
        row = {"population": population, "area": area, "effects": kind, "cells": len(hidden)}
        rest = model._variant(kind, counts[~is_hidden])
        try:
            mode = find_mode(rest.objective)
            found = sample_by_importance(
                rest.objective, mode, draws=draws, seed=own_seed, threads=1, progress=False
            )
        except FitError as error:
            rows.append(row | {"mse": np.nan, "coverage": np.nan, "warning": str(error)})
            continue
        prevalence = rest._draws(found.latent, population, hidden["area"], hidden["year"].tolist())
        scores = {
            "mse": np.mean((prevalence.mean(axis=0) - positive / tested) ** 2),
            "coverage": covered(prevalence, positive, tested).mean(),
            "warning": " ".join(
                [
                    *doubts(mode.convergence),
                    *(each.message for each in found.findings),
                    *rest._laplace_doubts(),
                ]
            ),
        }
        rows.append(row | scores)
    return rows


def _summarise(folds: pd.DataFrame) -> pd.DataFrame:
    """Means and standard deviations across folds, weighted by their numbers of hidden cells."""
    rows = []
    for (population, kind), group in folds.groupby(["population", "effects"], sort=False):
        scored = group.dropna(subset="mse")
        cells = scored["cells"].to_numpy()
        row = {"population": population, "effects": kind, "folds": len(cells), "cells": cells.sum()}
        for score in ("mse", "coverage"):
            values = scored[score].to_numpy()
            row[score] = np.average(values, weights=cells) if len(cells) else np.nan
            row[f"{score}_sd"] = np.cov(values, aweights=cells) ** 0.5 if len(cells) > 1 else np.nan
        rows.append(row)
    return pd.DataFrame(rows)


def _some_of(chosen: Sequence[str], known: Sequence[str], name: str) -> list[str]:
    listed = isinstance(chosen, Iterable) and not isinstance(chosen, str)
    found = (
        [known[known_name(item, known, f"choice of {name}")] for item in chosen] if listed else []
    )
    if not found:
        raise InputError(f"{name} must be a list of some of {listing(known)}, not {chosen!r}")
    return list(dict.fromkeys(found))
