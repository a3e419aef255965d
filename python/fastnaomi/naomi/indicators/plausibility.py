"""Estimates that are too high to believe."""

import numpy as np
import pandas as pd

from fastnaomi.io.tables import listing
from fastnaomi.naomi import strata
from fastnaomi.naomi.indicators.counts import SPLIT_GROUPS
from fastnaomi.translation import mark, message

CEILINGS = {
    "art_coverage": (1.0, mark("ART coverage is above 100%")),
    "prevalence": (0.5, mark("HIV prevalence is above 50%")),
}
_ROUNDING = 1e-9
_WHERE = mark(
    "{finding!t} at ages {ages} in {places}. "
    "Check the data, the population and the Spectrum file for those areas."
)
_WHERE_AND_WHEN = mark(
    "{finding!t} at ages {ages} (sex: {sexes}; quarters: {quarters}) in {places}. "
    "Check the data, the population and the Spectrum file for those areas."
)
_ONLY_BEFORE = mark("Before calibration, {finding!t}")
_ALSO_BEFORE = mark("Before calibration, this is also true of {places}.")


def implausible(table: pd.DataFrame, uncalibrated: pd.DataFrame | None = None) -> list[str]:
    """One warning for each indicator whose mean or mode passes its ceiling, naming the areas.

    It also names any other areas that pass it in `uncalibrated`.
    Age 0 and ages 1-4 are passed over. They are split by Spectrum's shares, not by any data.
    """
    messages = []
    for indicator in CEILINGS:
        rows = _above_ceiling(table, indicator)
        text = _describe(rows, indicator, table) if len(rows) else ""
        if uncalibrated is not None:
            others = _above_ceiling(uncalibrated, indicator)
            others = others[~others["area_id"].isin(set(rows["area_id"]))]
            if len(others) and text:
                text += " " + message(_ALSO_BEFORE, places=_places(others))
            elif len(others):
                text = message(_ONLY_BEFORE, finding=_describe(others, indicator, uncalibrated))
        if text:
            messages.append(text)
    return messages


def _above_ceiling(table: pd.DataFrame, indicator: str) -> pd.DataFrame:
    ceiling, _ = CEILINGS[indicator]
    highest = np.fmax(table["mean"].to_numpy(), table["mode"].to_numpy())
    rows = table[(table["indicator"] == indicator) & (highest > ceiling + _ROUNDING)]
    return _finest(rows[~rows["age_group"].isin(SPLIT_GROUPS)])


def _describe(rows: pd.DataFrame, indicator: str, table: pd.DataFrame) -> str:
    _, finding = CEILINGS[indicator]
    return message(
        _WHERE_AND_WHEN if table["calendar_quarter"].nunique() > 1 else _WHERE,
        finding=finding,
        sexes=listing(sorted(set(rows["sex"]) - {"both"}) or ["both"]),
        quarters=listing(sorted(set(rows["calendar_quarter"]))),
        ages=listing(map(strata.age_group_label, sorted(set(rows["age_group"]))), 6),
        places=_places(rows),
    )


def _places(rows: pd.DataFrame) -> str:
    areas = rows[["area_id", "area_name"]].drop_duplicates().astype(str)
    return listing(areas["area_name"] + " (" + areas["area_id"] + ")", 30)


def _finest(rows: pd.DataFrame) -> pd.DataFrame:
    """Leaves out the larger areas and wider ages, which only repeat what their parts show."""
    level = rows["area_level"].astype(int)
    rows = rows[level == level.max()]
    narrow = rows["age_group"].isin(strata.FIVE_YEAR_GROUPS)
    return rows[narrow] if narrow.any() else rows
