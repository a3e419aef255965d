"""The `variational` method: nodes from a normal fitted to the hyperparameters' posterior."""

from __future__ import annotations

import dataclasses
from typing import Any

from fastnaomi.inference.method import FitOptions, Method, MethodResult
from fastnaomi.inference.mode.outer import Mode
from fastnaomi.inference.quadrature.mixture import DEFAULT_DRAWS, DrawOptions
from fastnaomi.inference.quadrature.scattered import draw_at_mode, draw_variational
from fastnaomi.inference.quadrature.tied import draw_tied
from fastnaomi.objective import Objective


class Variational(Method):
    own_options = ("mean_correction", "refine")
    approximate = True

    def __init__(self, objective: Objective, options: FitOptions) -> None:
        super().__init__(objective, options)
        mean_correction = options.mean_correction is not False
        self._drawing = DrawOptions(
            draws=options.draws or DEFAULT_DRAWS,
            mean_correction=mean_correction,
            refine=mean_correction if options.refine is None else options.refine,
        )

    def settings(self) -> dict[str, Any]:
        return dataclasses.asdict(self._drawing)

    def run(self, mode: Mode) -> MethodResult:
        if mode.needs_ties:
            return draw_tied(self.objective, mode, self._drawing, self.options)
        if mode.lost:
            unrefined = dataclasses.replace(self._drawing, refine=False)
            return draw_at_mode(self.objective, mode, unrefined, self.options)
        if not self.objective.hyper_names:
            return draw_at_mode(self.objective, mode, self._drawing, self.options)
        return draw_variational(self.objective, mode, self._drawing, self.options)
