"""inputs_outputs.csv: each fitted observation, beside the estimate for the same people."""

from statistics import NormalDist

import numpy as np
import pandas as pd

from fastnaomi.naomi.frame import Frame

_KEYS = ["area_id", "sex", "age_group", "indicator"]
_AREA_COLUMNS = ["area_name", "area_level", "area_level_label", "parent_area_id"]
_COLUMNS = [
    *("area_id", "sex", "age_group", "calendar_quarter", "indicator"),
    *("mean", "se", "lower", "upper", "source", "median", "mode", "year", *_AREA_COLUMNS),
]
_MODEL_SOURCE = "Naomi estimate"
_Z = NormalDist().inv_cdf(0.975)


def inputs_outputs(frame: Frame, indicators: pd.DataFrame) -> pd.DataFrame:
    data = _data(frame)
    estimates = indicators[indicators["indicator"].isin(data["indicator"].unique())]
    estimates = estimates.merge(data[_KEYS].drop_duplicates(), on=_KEYS).assign(
        source=_MODEL_SOURCE, year=int(frame.options.calendar_quarter_t1[2:6])
    )
    own = [name for name in _COLUMNS if name not in _AREA_COLUMNS]
    both = pd.concat([data, estimates[own]], ignore_index=True)
    both = both.merge(frame.areas[["area_id", *_AREA_COLUMNS]], on="area_id")
    order = ["indicator", "area_level", "area_id", "sex", "age_group"]
    return both.sort_values(order, kind="stable", ignore_index=True)[_COLUMNS]


def _data(frame: Frame) -> pd.DataFrame:
    """Proportions have the binomial's error and Wilson's interval, at their effective size."""
    rows, options = frame.observations, frame.options
    is_count = rows["kind"] == "art_number"
    size = rows["m"].where(~is_count)
    share = rows["y"] / size
    variance = (share * (1 - share)).clip(lower=0) / size
    shrink = 1 + _Z**2 / size
    centre = (share + _Z**2 / (2 * size)) / shrink
    reach = _Z * np.sqrt(variance + (_Z / (2 * size)) ** 2) / shrink

    art_quarter = options.artnum_calendar_quarter_t1 or options.calendar_quarter_t1
    quarter = pd.Series(options.calendar_quarter_t1, rows.index).mask(is_count, art_quarter)
    anc_years = {
        "anc_prevalence": options.anc_prevalence_year1,
        "anc_art_coverage": options.anc_art_coverage_year1,
    }
    year = rows["kind"].map(anc_years).astype(float).combine_first(quarter.str[2:6].astype(float))
    return rows[["area_id", "sex", "age_group", "source"]].assign(
        indicator=rows["kind"].mask(is_count, "art_current"),
        calendar_quarter=quarter,
        year=year.astype(int),
        mean=share.mask(is_count, rows["y"]),
        se=np.sqrt(variance),
        lower=(centre - reach).clip(lower=0),
        upper=(centre + reach).clip(upper=1),
    )
