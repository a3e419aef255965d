"""Works out a posterior's calibration: one pass over the draws for their means, one for k."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from fastnaomi.arrays import Floats
from fastnaomi.inference.posterior import Posterior
from fastnaomi.naomi import strata
from fastnaomi.naomi.calibration import findings
from fastnaomi.naomi.calibration.constants import find_constants
from fastnaomi.naomi.calibration.means import calibrate_means
from fastnaomi.naomi.calibration.record import Calibration, Period
from fastnaomi.naomi.calibration.rooms import counts_with_means
from fastnaomi.naomi.calibration.settings import has_r_tables, is_calibrated
from fastnaomi.naomi.draws import Counts, Parameters, can_hold, district_cells, mode_and_draws
from fastnaomi.naomi.frame import Frame
from fastnaomi.naomi.process import NaomiProcess

Pass = Callable[[], Iterable[tuple[int, Counts]]]


def calibrate(model: NaomiProcess, post: Posterior, threads: int | None) -> Calibration:
    frame = model.frame
    parameters = mode_and_draws(post)
    periods = []
    shares = []
    for time in range(1, len(frame.quarters) + 1):
        each_district = _passes(model, parameters, time, threads)
        means, mode, share = _first_pass(each_district)
        shares.append(share)
        periods.append(_period(frame, time, each_district, means=means, mode=mode))
        del each_district  # and the draws that it may hold, before the next time point's are made
    saturated = np.array(shares)
    found = findings.about_projection(frame, saturated)
    if is_calibrated(frame):
        found += findings.about_targets(frame, periods)
    notes = findings.projection_notes(frame, saturated)
    return Calibration(periods=tuple(periods), findings=tuple(found), notes=tuple(notes))


def _passes(model: NaomiProcess, parameters: Parameters, time: int, threads: int | None) -> Pass:
    """A function that starts a pass over the districts. A small country is worked out once."""
    names = counts_with_means(model.frame, time)
    districts = range(len(model.frame.districts))

    def start() -> Iterable[tuple[int, Counts]]:
        return district_cells(
            model, parameters, time=time, districts=districts, quantities=names, threads=threads
        )

    if not can_hold(parameters, districts=len(districts), quantities=len(names)):
        return start
    held = list(start())
    return lambda: held


def _first_pass(each_district: Pass) -> tuple[Counts, Counts, Floats]:
    """The cells' means, their modes, and each district's `_saturated_share`."""
    means = []
    modes = []
    shares = []
    for _, cells in each_district():
        means.append({name: values.mean(axis=1) for name, values in _draws(cells).items()})
        modes.append({name: values[:, 0].copy() for name, values in cells.items()})
        shares.append(_saturated_share(cells))
    return _joined(means), _joined(modes), np.array(shares)


def _saturated_share(cells: Counts) -> float:
    """The largest share of one cell's draws with a prevalence of 100%, or 1 if a mode has it."""
    people = cells["population"][:, :1]
    reached = (cells["plhiv"] >= people) & (people > 0)
    return 1.0 if reached[:, 0].any() else float(reached[:, 1:].mean(axis=1).max())


def _period(frame: Frame, time: int, each_district: Pass, *, means: Counts, mode: Counts) -> Period:
    calibrated = calibrate_means(frame, time, means)
    draw_constants: Counts = {}
    mode_constants: Counts = {}
    if is_calibrated(frame) and not has_r_tables(frame):
        one_draw = {name: values[:, None] for name, values in mode.items()}
        mode_constants, _ = find_constants(one_draw, calibrate_means(frame, time, mode))
        solved = [
            find_constants(_draws(cells), of_district(calibrated, district))
            for district, cells in each_district()
        ]
        draw_constants = _joined([constants for constants, _ in solved])
        calibrated = _joined([achieved for _, achieved in solved])
    return Period(
        raw=_uncertain(means),
        calibrated=_uncertain(calibrated),
        draw_constants=draw_constants,
        mode_constants=mode_constants,
    )


def of_district(counts: Counts, district: int) -> Counts:
    """One district's part of vectors over all cells."""
    cells = slice(district * strata.STRATA, (district + 1) * strata.STRATA)
    return {name: values[cells] for name, values in counts.items()}


def _draws(cells: Counts) -> Counts:
    """Without the mode's column."""
    draws = {name: values[:, 1:] for name, values in _uncertain(cells).items()}
    return {"population": cells["population"], **draws}


def _uncertain(counts: Counts) -> Counts:
    return {name: values for name, values in counts.items() if name != "population"}


def _joined(parts: Sequence[Counts]) -> Counts:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
