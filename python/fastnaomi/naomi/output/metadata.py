"""The files that describe the output's areas, ages, time points and indicators."""

import json
import math

import pandas as pd
import shapely
from shapely.ops import orient

from fastnaomi.naomi import strata
from fastnaomi.naomi.calibration.settings import is_full
from fastnaomi.naomi.caveats import by_indicator
from fastnaomi.naomi.frame import Frame
from fastnaomi.naomi.indicators.catalogue import INDICATORS
from fastnaomi.naomi.indicators.selection import indicators_at, sorted_areas
from fastnaomi.naomi.output.labels import R_SORT_ORDER
from fastnaomi.translation import translate

_AREA_COLUMNS = [
    "area_level",
    "area_level_label",
    "area_id",
    "area_name",
    "parent_area_id",
    "spectrum_region_code",
    "area_sort_order",
    "center_x",
    "center_y",
]


def meta_area(frame: Frame) -> pd.DataFrame:
    return sorted_areas(frame)[_AREA_COLUMNS].astype({"spectrum_region_code": "Int64"})


def boundaries(frame: Frame) -> str:
    """GeoJSON, with one feature on each line. Outer rings run anticlockwise, as RFC 7946 asks."""
    table = meta_area(frame).assign(name=lambda areas: areas["area_id"])
    features = [
        f'{{"type":"Feature","properties":{json.dumps(properties, ensure_ascii=False)},'
        f'"geometry":{shapely.to_geojson(orient(frame.geometry[properties["area_id"]]))}}}'
        for properties in table.astype(object).where(table.notna(), None).to_dict("records")
    ]
    return '{"type":"FeatureCollection","features":[\n' + ",\n".join(features) + "\n]}\n"


def meta_age_group() -> pd.DataFrame:
    rows = []
    for order, code in enumerate(strata.OUTPUT_AGE_GROUPS, start=1):
        first, last = strata.age_bounds(code)
        rows.append(
            {
                "age_group": code,
                "age_group_label": strata.age_group_label(code),
                "age_group_start": first,
                "age_group_span": math.inf if last == strata.OPEN_AGE else last - first + 1,
                "age_group_sort_order": order,
            }
        )
    return pd.DataFrame(rows)


def meta_period(frame: Frame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "calendar_quarter": quarter,
            "quarter_id": strata.quarter_id(quarter),
            "quarter_label": strata.quarter_label(quarter),
        }
        for quarter in frame.quarters
    )


def meta_indicator(frame: Frame, language: str = "en") -> pd.DataFrame:
    """The full model's has R's sort order and, like R's, leaves format and scale empty."""
    full = is_full(frame)
    caveats = by_indicator(frame)
    rows = []
    for order, name in enumerate(indicators_at(frame), start=1):
        indicator = INDICATORS[name]
        sentences = filter(None, [indicator.description, caveats.get(name)])
        rows.append(
            {
                "indicator": name,
                "indicator_label": indicator.label,
                "description": ". ".join(translate(text, language) for text in sentences),
                "parameter": indicator.parameter,
                "indicator_sort_order": R_SORT_ORDER[name] if full else order,
                "anc_indicator": indicator.anc,
                "format": None if full else _display_format(name),
                "scale": None if full else 1,
            }
        )
    return pd.DataFrame(rows)


def _display_format(name: str) -> str:
    if INDICATORS[name].formula.denominator is None:
        return "0,0"
    return "0.00%" if name == "incidence" else "0.0%"
