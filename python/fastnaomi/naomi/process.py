"""The C++ model of one frame: its objective, and the people that a draw stands for."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from fastnaomi import _core
from fastnaomi._core import NaomiCells
from fastnaomi.arguments import thread_count
from fastnaomi.arrays import Floats, Ints
from fastnaomi.naomi import parameters
from fastnaomi.naomi.engine import EngineInputs, build_density, engine_inputs
from fastnaomi.naomi.frame import Frame
from fastnaomi.naomi.strata import AGES, SEXES
from fastnaomi.objective import Objective

_AWARENESS = ("unaware", "unaware_attend")  # the full model's alone
QUANTITIES = tuple(name for name in _core.CellQuantity.__members__ if name not in _AWARENESS)


class NaomiProcess:
    """Methods take latent values and hyperparameters with one draw a row. `time` is 1 for T1."""

    def __init__(self, frame: Frame) -> None:
        self.frame = frame

    @property
    def areas(self) -> list[str]:
        """The districts' ids, in the order of the latent blocks."""
        return list(self.frame.districts)

    @property
    def hyperparameters(self) -> tuple[parameters.Hyperparameter, ...]:
        return parameters.table(self.frame.options.model).hyperparameters

    @cached_property
    def objective(self) -> Objective:
        return self._objective(plain=False)

    def cell_values(
        self,
        latent: Floats,
        hyper: Floats,
        districts: Sequence[int] | Ints | None = None,
        threads: int | None = None,
        quantities: Sequence[str] = QUANTITIES,
        time: int = 1,
    ) -> dict[str, Floats]:
        """Counts of people, each as districts x sexes x age groups x draws."""
        chosen = range(len(self.frame.districts)) if districts is None else districts
        values = self._cells.values(
            latent,
            hyper,
            time=time,
            quantities=[_core.CellQuantity.__members__[name] for name in quantities],
            districts=[int(index) for index in chosen],
            threads=thread_count(threads),
        )
        shape = (len(quantities), len(chosen), len(SEXES), AGES, values.shape[1])
        return dict(zip(quantities, values.reshape(shape), strict=True))

    def attendance(self, latent: Floats, hyper: Floats, time: int = 1) -> tuple[Ints, Floats]:
        """Pairs of home and attended district, and the people on ART in each, by draw."""
        return self._flows(latent, hyper, time=time, shares=False)

    def attendance_shares(
        self, latent: Floats, hyper: Floats, time: int = 1
    ) -> tuple[Ints, Floats]:
        """The same pairs, and the share of the home's people who attend there, by draw."""
        return self._flows(latent, hyper, time=time, shares=True)

    def observation_moments(self, latent: Floats, hyper: Floats) -> tuple[Floats, Floats]:
        """Each binomial row's probability, or a count's mean and variance, by draw."""
        values = self._core.observations(latent, hyper, threads=thread_count(None))
        return values[0::2], values[1::2]

    def _flows(
        self, latent: Floats, hyper: Floats, *, time: int, shares: bool
    ) -> tuple[Ints, Floats]:
        reach = enumerate(self._inputs.neighbours)
        pairs = np.array([(home, at) for home, others in reach for at in sorted([home, *others])])
        values = self._core.attendance(
            latent,
            hyper,
            time=time,
            homes=pairs[:, 0].tolist(),
            places=pairs[:, 1].tolist(),
            shares=shares,
            threads=thread_count(None),
        )
        return pairs, values

    def _objective(self, *, plain: bool) -> Objective:
        hypers = self.hyperparameters
        return Objective(
            build_density,
            (self._inputs, plain),
            latent_blocks=self.frame.latent_blocks,
            hyper_names=[hyper.name for hyper in hypers],
            hyper_start=[hyper.start for hyper in hypers],
            hyper_kinds=[hyper.kind for hyper in hypers],
            continuation=self.frame.options.model == "full",
        )

    @cached_property
    def _inputs(self) -> EngineInputs:
        return engine_inputs(self.frame)

    @cached_property
    def _core(self) -> _core.Naomi:
        return _core.Naomi(self._inputs)

    @cached_property
    def _cells(self) -> NaomiCells:
        return NaomiCells(self._core)

    def __getstate__(self) -> dict[str, Any]:
        return {"frame": self.frame}
