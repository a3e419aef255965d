"""A compiled template, and the objective that it makes with data."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from fastnaomi import _core
from fastnaomi.arguments import whole_number
from fastnaomi.arrays import Floats
from fastnaomi.errors import FastnaomiWarning, InputError
from fastnaomi.objective import Objective
from fastnaomi.templates.inputs import Inputs, read_inputs
from fastnaomi.templates.library import Goal, Run, load_library
from fastnaomi.templates.r_data import read_r
from fastnaomi.templates.recorded import Recorded
from fastnaomi.templates.sources import Sources, read_sources

if TYPE_CHECKING:
    import pandas as pd

    from fastnaomi.inference.posterior import Posterior


def compile(path: str | os.PathLike[str]) -> Template:
    """Build a TMB template, or find it in the cache. A compiler error is an InputError."""
    sources = read_sources(path)
    load_library(sources)
    return Template(sources)


class Template:
    """A template that has compiled. `compile` makes these."""

    def __init__(self, sources: Sources) -> None:
        self._sources = sources

    def objective(
        self,
        data: Mapping[str, Any] | str | os.PathLike[str],
        parameters: Mapping[str, ArrayLike] | str | os.PathLike[str],
        *,
        random: str | Iterable[str] = (),
        fixed: str | Iterable[str] = (),
        map: Mapping[str, Any] | None = None,
        normalize: str | None = None,
    ) -> TemplateObjective:
        """Record the template with its data, at the starting values in `parameters`.

        Either may be the path of an .rds or .RData file. `random` names the latent parameters, and
        `fixed` the parameters or single values, such as "beta[0]", to hold at their starting
        values. The others are hyperparameters. x and theta follow the order of `parameters`, with
        arrays read column by column.

        `map` gives a parameter a label for each value. Values with one label are one free value,
        and None holds a value at its start. `normalize` names an integer in the data that, at 0,
        makes the template return after a prior that lacks its normalising constant.
        """
        inputs = read_inputs(
            _from_file(data),
            _from_file(parameters),
            random=random,
            fixed=fixed,
            ties={} if map is None else map,
        )
        if normalize is not None:
            if not isinstance(normalize, str):
                raise InputError(f"normalize must name the template's flag, not be {normalize!r}")
            inputs = inputs.with_flag(normalize, 1)
        objective = TemplateObjective(self._sources, inputs)
        _warn([*objective._recorded.run.warnings, *objective._recorded.doubts().values()])
        return objective

    def __repr__(self) -> str:
        return f"<Template {self._sources.main}>"


def _from_file(given: Any) -> Any:
    if not isinstance(given, str | os.PathLike):
        return given
    content = read_r(given)
    if not isinstance(content, dict):
        raise InputError(f"{given} must hold a list with names")
    return content


def _warn(messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(message, FastnaomiWarning, stacklevel=3)


def _density(recorded: Recorded) -> _core.Density:
    return recorded.density


class TemplateObjective(Objective):
    """An objective that also gives its template's reports. Its pickle holds the source and data."""

    def __init__(self, sources: Sources, inputs: Inputs) -> None:
        super().__init__(
            _density,
            (Recorded(sources, inputs),),
            latent_blocks=inputs.latent_blocks,
            hyper_names=inputs.hyper_names,
            latent_start=inputs.start[: inputs.latent_size],
            hyper_start=inputs.start[inputs.latent_size :],
        )

    def report(self, x: ArrayLike, theta: ArrayLike) -> dict[str, Any]:
        """What the template passes to REPORT at one point. A scalar has shape ()."""
        run = self._run(Goal.REPORT, x, theta)
        _warn(run.warnings)
        return dict(run.reports)

    def simulate(self, x: ArrayLike, theta: ArrayLike, *, seed: int = 1) -> dict[str, Any]:
        """The same as `report`, but the template's SIMULATE blocks run too."""
        run = self._run(Goal.SIMULATE, x, theta, whole_number(seed, "seed", 0, 2**63 - 1))
        _warn(run.warnings)
        return dict(run.reports)

    def sdreport(self, post: Posterior, *, parameters: bool = False) -> pd.DataFrame:
        """What the template passes to ADREPORT, at the mode of a fit of this objective.

        There is a row for each value, with columns `name`, `estimate` and `se`, the delta method's
        standard error. It counts the uncertainty of both x and theta. With `parameters`, rows for
        theta and then x come first.
        """
        from fastnaomi.templates.delta import standard_errors

        if (post.latent_blocks, post.hyper_names) != (self.latent_blocks, self.hyper_names):
            raise InputError("sdreport needs a fit of this objective, but the parameters differ")
        run = self._recorded.adreport_at(np.concatenate([post.latent_mode, post.hyper_mode]))
        names = self._recorded.inputs.names() if parameters else None
        table, doubts = standard_errors(self, post, run, names)
        _warn(doubts)
        return table

    @property
    def _recorded(self) -> Recorded:
        return self._args[0]

    def _run(self, goal: Goal, x: ArrayLike, theta: ArrayLike, seed: int = 0) -> Run:
        point = np.concatenate([self._latent(x), self._hyper(theta)])
        return self._recorded.library.run(goal, point, seed)

    def _doubts_at(self, points: Sequence[Floats]) -> dict[str, str]:
        return self._recorded.doubts_at(points)

    def _likely_causes(self, cause: str) -> str:
        return self._recorded.likely_causes(cause)
