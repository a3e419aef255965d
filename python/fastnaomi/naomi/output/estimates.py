"""The estimates that an export needs, from one pass over the draws, and the doubts about them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from fastnaomi.inference.posterior import Posterior
from fastnaomi.naomi.calibration.cache import calibration_of
from fastnaomi.naomi.calibration.settings import has_r_tables, is_calibrated
from fastnaomi.naomi.indicators.counts import ONE_TO_NINE
from fastnaomi.naomi.indicators.evaluate import KeptDraws, ratio
from fastnaomi.naomi.indicators.plausibility import implausible
from fastnaomi.naomi.indicators.selection import Selection
from fastnaomi.naomi.indicators.tables import statistics_table
from fastnaomi.naomi.output.datapack.layout import Layout
from fastnaomi.naomi.output.datapack.one_to_nine import with_one_to_nine
from fastnaomi.naomi.output.datapack.table import datapack_table, datapack_warnings, planning_areas


class Estimates(NamedTuple):
    indicators: pd.DataFrame  # the selected rows, with categorical labels
    datapack: pd.DataFrame  # empty if it was not asked for
    warnings: list[str]
    kept: KeptDraws | None  # for the report


def estimate(
    post: Posterior,
    selection: Selection,
    layout: Layout | None,
    threads: int | None,
    *,
    for_report: bool = False,
    on_indicators: Callable[[pd.DataFrame], object] | None = None,
) -> Estimates:
    """The Data Pack is made if its `layout` is given.

    `on_indicators` gets the indicators as soon as they are ready, and must not change them.
    """
    frame = post.model.frame
    keep = None
    if for_report:
        from fastnaomi.naomi.report.estimates import target_draws

        keep = target_draws(post)
    if layout and not has_r_tables(frame):
        selection = with_one_to_nine(selection)
    table = statistics_table(post.model, post, selection, threads, compact=True, keep=keep)
    indicators = (
        table[table["age_group"] != ONE_TO_NINE].reset_index(drop=True) if layout else table
    )
    if on_indicators:
        on_indicators(indicators)
    datapack = pd.DataFrame()
    if layout:
        areas = planning_areas(frame)
        datapack = datapack_table(table, areas=areas, quarters=frame.quarters, layout=layout)
    warnings = [finding.message for finding in post.model.calibration_findings(post)]
    warnings += implausible(indicators, _uncalibrated_cells(post) if is_calibrated(frame) else None)
    if layout:
        warnings += datapack_warnings(frame, layout)
    return Estimates(indicators=indicators, datapack=datapack, warnings=warnings, kept=keep)


def _uncalibrated_cells(post: Posterior) -> pd.DataFrame:
    """Prevalence and coverage from the cells' mean counts. No larger group can be higher."""
    frame = post.model.frame
    parts = []
    for time, period in enumerate(calibration_of(post.model, post).periods, start=1):
        cells = frame.cells_at(time)
        shares = {"prevalence": ratio(period.raw["plhiv"], cells["population"].to_numpy())}
        if "art" in period.raw:
            shares["art_coverage"] = ratio(period.raw["art"], period.raw["plhiv"])
        labels = cells[["area_id", "sex", "age_group"]].assign(
            calendar_quarter=frame.quarters[time - 1], mode=np.nan
        )
        parts += [labels.assign(indicator=name, mean=share) for name, share in shares.items()]
    return pd.concat(parts).merge(frame.areas[["area_id", "area_name", "area_level"]])
