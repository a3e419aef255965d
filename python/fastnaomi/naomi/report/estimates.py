"""The estimates that the page embeds: every row of indicators.csv, and the chances of targets."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from fastnaomi.arrays import Floats, Ints
from fastnaomi.errors import InputError
from fastnaomi.inference.posterior import Posterior
from fastnaomi.naomi import strata
from fastnaomi.naomi.calibration.cache import calibration_of
from fastnaomi.naomi.calibration.settings import has_r_tables, is_full
from fastnaomi.naomi.indicators.area_rows import AreaRows
from fastnaomi.naomi.indicators.catalogue import INDICATORS
from fastnaomi.naomi.indicators.evaluate import KeptDraws, evaluate
from fastnaomi.naomi.indicators.selection import Selection, select
from fastnaomi.naomi.indicators.tables import statistics_table
from fastnaomi.naomi.wording import usual_ages
from fastnaomi.translation import translate
from fastnaomi.web import packing

SEXES = ("both", *strata.SEXES)

_KEYS = ("indicator", "area_id", "calendar_quarter", "sex", "age_group")
_NEEDED = {*_KEYS, "area_name", "age_group_label", "mean", "mode", "lower", "upper"}


@dataclass(frozen=True, kw_only=True)
class _Thresholds:
    """The targets that the reader can set: 0, step, 2 step and so on, in the unit shown."""

    step: float
    count: int
    per: int  # 100 for a percentage

    @property
    def values(self) -> Floats:
        return np.arange(self.count) * self.step / self.per


_TARGETS = {
    "art_coverage": _Thresholds(step=0.25, count=401, per=100),
    "incidence": _Thresholds(step=0.25, count=201, per=1000),
}


def target_draws(post: Posterior) -> KeptDraws | None:
    """A place for the draws behind the targets' chances, for the pass that makes the table to fill.

    R's calibrated tables have no draws, and so no chances.
    """
    if has_r_tables(post.model.frame):
        return None
    return KeptDraws({name: strata.Stratum("both", usual_ages(name)) for name in _TARGETS})


def whole_table(
    post: Posterior, table: pd.DataFrame | None, keep: KeptDraws | None
) -> pd.DataFrame:
    """`post.indicators()`: the table given if it is that one, and otherwise computed."""
    if table is not None and (not isinstance(table, pd.DataFrame) or _NEEDED - set(table)):
        raise InputError("indicators must be a table from post.indicators()")
    selection = select(post.model.frame)
    size = len(selection.areas) * selection.rows_per_area
    if table is not None and len(table) == size and _is_calibrated_alike(post, table):
        return table
    return statistics_table(post.model, post, selection, threads=None, keep=keep)


def _is_calibrated_alike(post: Posterior, table: pd.DataFrame) -> bool:
    """Whether the table has the totals that the full model's calibration gives."""
    frame = post.model.frame
    if not is_full(frame):
        return True
    totals = calibration_of(post.model, post).periods[0].calibrated
    rows = table[(table["age_group"] == "Y000_999").to_numpy()]
    rows = rows[rows["area_id"].isin(frame.districts) & (rows["sex"] == "both")]
    sums = rows[rows["calendar_quarter"] == frame.quarters[0]].groupby("indicator")["mean"].sum()
    counts = {"plhiv": "plhiv", "art_current_residents": "art", "infections": "infections"}
    expected = [totals[count].sum() for count in counts.values()]
    return np.allclose(sums.reindex(list(counts)), expected, rtol=1e-6)


def unit(indicator: str) -> str:
    if indicator == "incidence":
        return "rate"
    return "share" if INDICATORS[indicator].formula.denominator else "count"


def packed_indicators(
    table: pd.DataFrame, *, areas: list[str], quarters: tuple[str, ...], language: str
) -> dict[str, Any]:
    """Each indicator's labels, and its estimates over areas, quarters, sexes and age groups.

    Its `quarters`, `sexes` and `ages` are the indices of those that it has.
    """
    axes = (list(INDICATORS), areas, quarters, SEXES, strata.OUTPUT_AGE_GROUPS)
    places = tuple(_places(table[key], axis) for key, axis in zip(_KEYS, axes, strict=True))
    row_at = np.full(tuple(map(len, axes)), -1, dtype=np.int32)
    row_at[places] = np.arange(len(table))
    # Row -1 is then a missing value.
    statistics = {name: np.append(table[name], np.nan) for name in ("mean", "lower", "upper")}
    found = {}
    for (name, indicator), rows in zip(INDICATORS.items(), row_at, strict=True):
        times, sexes, ages = map(np.unique, np.nonzero(rows[0] >= 0))
        if not len(times):
            continue
        own = rows[np.ix_(np.arange(len(areas)), times, sexes, ages)]
        values = {statistic: column[own] for statistic, column in statistics.items()}
        found[name] = {
            "label": translate(indicator.label, language),
            "description": translate(indicator.description, language),
            "unit": unit(name),
            "usualAge": strata.OUTPUT_AGE_GROUPS.index(usual_ages(name)),
            "quarters": times.tolist(),
            "sexes": sexes.tolist(),
            "ages": ages.tolist(),
            "packed": packing.pack_estimates(**values, unit=unit(name)),
        }
    return found


def _places(column: pd.Series, axis: Any) -> Ints:
    codes, names = pd.factorize(column)
    places = pd.Index(list(axis)).get_indexer(names)
    if (places < 0).any():
        raise InputError(f"indicators is from another fit: it has {names[places < 0][0]!r}")
    return places[codes]


def packed_chances(post: Posterior, kept: KeptDraws) -> dict[str, Any]:
    """For each target, how many draws are above each threshold, by area and quarter."""
    selection = _target_rows(post, kept)
    draws = len(post.latent)
    if kept.draws:
        times = [period.time for period in selection.periods]
        areas = selection.areas["area_id"]
        rows = np.array([kept.draws[area, time] for area in areas for time in times])
    else:  # the table was given, so no pass has been made
        rows = evaluate(post.model, post, selection, AreaRows.draws, width=draws, threads=None)
    rows = rows.reshape(len(selection.areas), len(selection.periods), len(_TARGETS), draws)
    found: dict[str, Any] = {}
    for index, (name, thresholds) in enumerate(_TARGETS.items()):
        ordered = np.sort(rows[:, :, index]).reshape(-1, draws)
        upto = np.array([np.searchsorted(row, thresholds.values, side="right") for row in ordered])
        above = np.where(np.isnan(ordered[:, -1:]), packing.MISSING, draws - upto)
        found[name] = {
            "step": thresholds.step,
            "count": thresholds.count,
            "draws": draws,
            "packed": packing.pack(above),
        }
    return found


def _target_rows(post: Posterior, kept: KeptDraws) -> Selection:
    """One row for each target, area and quarter, so that one pass over the draws serves all."""
    every = select(post.model.frame)
    wanted: dict[str, tuple[strata.Stratum, ...]] = {
        name: (row,) for name, row in kept.rows.items()
    }
    return replace(every, periods=tuple(replace(one, strata=wanted) for one in every.periods))
