"""The six statistics of the output. The mode travels with the draws, as their first column."""

import numpy as np

from fastnaomi import _core
from fastnaomi.arrays import Floats

STATISTICS = ("mean", "se", "median", "mode", "lower", "upper")


def summarise(values: Floats) -> Floats:
    """Rows x STATISTICS, from each row's mode and draws."""
    statistics = as_statistics(values[:, 0], _core.summarise_rows(values[:, 1:]))
    if values.shape[1] == 2:  # one draw has no spread to measure
        statistics[:, STATISTICS.index("se")] = np.nan
    return statistics


def as_statistics(mode: Floats, draws: _core.RowSummaries) -> Floats:
    return np.column_stack([draws.mean, draws.sd, draws.median, mode, draws.lower, draws.upper])
