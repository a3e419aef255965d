"""Indicators as tables: their statistics, their exceedance probabilities and their draws."""

from __future__ import annotations

import math
import numbers
import warnings

import numpy as np
import pandas as pd

from fastnaomi.arrays import Floats
from fastnaomi.errors import FastnaomiWarning, InputError
from fastnaomi.inference.posterior import Finding, Posterior
from fastnaomi.naomi.calibration.cache import calibration_of
from fastnaomi.naomi.calibration.findings import ABOUT_PROJECTION
from fastnaomi.naomi.calibration.settings import has_r_tables, is_full
from fastnaomi.naomi.draws import Counts
from fastnaomi.naomi.indicators.area_rows import AreaRows
from fastnaomi.naomi.indicators.evaluate import KeptDraws, evaluate
from fastnaomi.naomi.indicators.plausibility import implausible
from fastnaomi.naomi.indicators.r_tables import r_statistics, unsplit
from fastnaomi.naomi.indicators.selection import Names, Selection, select
from fastnaomi.naomi.indicators.statistics import STATISTICS
from fastnaomi.naomi.process import NaomiProcess
from fastnaomi.translation import mark

_MOST_DRAWN_VALUES = 500_000_000


def indicators(
    model: NaomiProcess,
    post: Posterior,
    *,
    indicators: Names = None,
    areas: Names = None,
    sexes: Names = None,
    age_groups: Names = None,
    calendar_quarters: Names = None,
    calibrated: bool | None = None,
    threads: int | None = None,
) -> pd.DataFrame:
    """The rows of indicators.csv: all of them, or those with the given names.

    Warns of coverage above 100% or prevalence above 50% among those rows, and of whatever
    `calibration_findings` finds.
    """
    selection = select(
        model.frame,
        indicators=indicators,
        areas=areas,
        sexes=sexes,
        age_groups=age_groups,
        calendar_quarters=calendar_quarters,
        calibrated=calibrated,
    )
    table = statistics_table(model, post, selection, threads)
    findings = calibration_findings(model, post, calibrated=selection.calibrated, threads=threads)
    for text in [finding.message for finding in findings] + implausible(table):
        warnings.warn(text, FastnaomiWarning, stacklevel=2)
    return table


def calibration_findings(
    model: NaomiProcess, post: Posterior, *, calibrated: bool, threads: int | None = None
) -> list[Finding]:
    """Doubts about the full model's projection and, if `calibrated`, about its calibration."""
    if not is_full(model.frame):
        return []
    findings = calibration_of(model, post, threads).findings
    return [finding for finding in findings if calibrated or finding.kind == ABOUT_PROJECTION]


def statistics_table(
    model: NaomiProcess,
    post: Posterior,
    selection: Selection,
    threads: int | None,
    *,
    compact: bool = False,
    keep: KeptDraws | None = None,
) -> pd.DataFrame:
    """With `compact` the labels are categorical, which halves the table's memory."""
    r_tables = selection.calibrated and has_r_tables(model.frame)
    rows = unsplit(selection) if r_tables else selection
    values = evaluate(
        model, post, rows, AreaRows.statistics, width=len(STATISTICS), threads=threads, keep=keep
    )
    if r_tables:
        periods = calibration_of(model, post, threads).periods
        values = r_statistics(model.frame, periods, selection, values)
    statistics = pd.DataFrame(values, columns=list(STATISTICS), copy=False)
    return pd.concat([selection.labels(compact=compact), statistics], axis=1)


def exceedance(
    model: NaomiProcess,
    post: Posterior,
    indicator: str,
    threshold: float,
    *,
    areas: Names = None,
    sexes: Names = None,
    age_groups: Names = None,
    calendar_quarters: Names = None,
    calibrated: bool | None = None,
    threads: int | None = None,
) -> pd.DataFrame:
    """The labels of indicators.csv, `threshold`, and `exceedance`: the chance of passing it."""
    if not isinstance(threshold, numbers.Real) or not math.isfinite(threshold):
        raise InputError(f"the threshold must be a finite number, not {threshold!r}")

    def share_above(rows: AreaRows, counts: Counts) -> Floats:
        draws = rows.draws(counts)
        share = (draws > threshold).mean(axis=1, keepdims=True)
        share[np.isnan(draws).any(axis=1)] = np.nan
        return share

    selection = select(
        model.frame,
        indicators=[indicator],
        areas=areas,
        sexes=sexes,
        age_groups=age_groups,
        calendar_quarters=calendar_quarters,
        calibrated=calibrated,
    )
    _require_draws(model, selection)
    share = evaluate(model, post, selection, share_above, width=1, threads=threads)
    for finding in calibration_findings(
        model, post, calibrated=selection.calibrated, threads=threads
    ):
        warnings.warn(finding.message, FastnaomiWarning, stacklevel=2)
    return selection.labels().assign(threshold=float(threshold), exceedance=share[:, 0])


def indicator_draws(
    model: NaomiProcess,
    post: Posterior,
    indicator: str,
    *,
    areas: Names = None,
    sexes: Names = None,
    age_groups: Names = None,
    calendar_quarters: Names = None,
    calibrated: bool | None = None,
    threads: int | None = None,
) -> tuple[pd.DataFrame, Floats]:
    """The labels of some rows of one indicator, and their values as rows x draws."""
    selection = select(
        model.frame,
        indicators=[indicator],
        areas=areas,
        sexes=sexes,
        age_groups=age_groups,
        calendar_quarters=calendar_quarters,
        calibrated=calibrated,
    )
    _require_draws(model, selection)
    rows = len(selection.areas) * selection.rows_per_area
    count = len(post.latent)
    if rows * count > _MOST_DRAWN_VALUES:
        raise InputError(
            f"{rows:,} rows of {count:,} draws need {rows * count * 8 / 1e9:.1f} GB; "
            "ask for fewer areas, sexes or age groups at a time"
        )

    draws = evaluate(model, post, selection, AreaRows.draws, width=count, threads=threads)
    return selection.labels(), draws


def _require_draws(model: NaomiProcess, selection: Selection) -> None:
    if selection.calibrated and has_r_tables(model.frame):
        raise InputError(
            mark(
                "R's calibrated tables have no draws, and so no exceedance "
                "probabilities. Pass calibrated=False, or use "
                "post.calibrate(calibration_tables='draws')"
            )
        )
