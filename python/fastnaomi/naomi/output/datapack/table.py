"""The Data Pack's areas, and its rows."""

from collections.abc import Sequence

import pandas as pd

from fastnaomi.io.tables import listing
from fastnaomi.naomi.frame import Frame
from fastnaomi.naomi.indicators.catalogue import INDICATORS
from fastnaomi.naomi.indicators.counts import ONE_TO_NINE, ONE_TO_NINE_PARTS
from fastnaomi.naomi.output.datapack import codes
from fastnaomi.naomi.output.datapack.circumcision import CIRCUMCISION_INDICATORS
from fastnaomi.naomi.output.datapack.layout import Layout
from fastnaomi.naomi.output.datapack.one_to_nine import from_parts
from fastnaomi.translation import message

_KEYS = ["area_id", "sex", "age_group", "calendar_quarter", "indicator"]
_ORDER = {name: i for i, name in enumerate([*INDICATORS, *CIRCUMCISION_INDICATORS])}
_EVERYONE = {"sex": "both", "age_group": "Y000_999"}
_WOMEN = {"sex": "female", "age_group": "Y015_049"}
_COLUMNS = [
    "psnu",
    "psnu_uid",
    "area_id",
    "indicator_code",
    "dataelement_uid",
    "age",
    "age_uid",
    "sex",
    "sex_uid",
    "calendar_quarter",
    "value",
    "age_sex_rse",
    "district_rse",
]


def psnu_level(frame: Frame) -> int:
    """The option's level, or else the country's, or else the fitted one."""
    if frame.options.psnu_level is not None:
        return frame.options.psnu_level
    country = frame.areas["area_id"].iloc[0][:3]
    return codes.PSNU_LEVELS.get(country, frame.options.area_level)


def planning_areas(frame: Frame) -> pd.DataFrame:
    """The country and its planning units, as far as they have estimates."""
    areas = frame.areas[["area_id", "area_name", "area_level"]]
    return areas[areas["area_level"].isin([0, psnu_level(frame)])]


def age_groups(layout: Layout) -> set[str]:
    """The age groups of indicators.csv that the Data Pack is made from."""
    totals = {_EVERYONE["age_group"], _WOMEN["age_group"]}
    return {*layout.ages["age_group"], *ONE_TO_NINE_PARTS, *totals} - {ONE_TO_NINE}


def datapack_table(
    estimates: pd.DataFrame, *, areas: pd.DataFrame, quarters: Sequence[str], layout: Layout
) -> pd.DataFrame:
    """`estimates` has `mean` and `se` by the keys of indicators.csv, and may have ages 1 to 9."""
    rows = _with_errors(estimates, areas, quarters, layout)
    if layout.circumcisions is not None:
        exact = layout.circumcisions.assign(sex="male", rse=0.0, district_rse=0.0)
        rows = pd.concat([rows, *(exact.assign(calendar_quarter=one) for one in quarters)])
    dates = dict(enumerate(quarters, start=1))
    elements = layout.elements.assign(calendar_quarter=layout.elements["time"].map(dates))
    for table in (elements, _named(areas, layout), layout.ages, layout.sexes):
        rows = rows.merge(table)
    rows["order"] = rows["indicator"].map(_ORDER)
    order = ["time", "order", "indicator_code", "area_level", "area_id", "sex", "age_group"]
    rows = rows.sort_values(order, ignore_index=True)
    return rows.assign(
        age='=""' + rows["age"].astype(str) + '""',  # or a spreadsheet would take 01-09 for a date
        sex=rows["label"],
        value=rows["mean"].mask(rows["is_integer"], rows["mean"].round() + 0.0),  # not -0
        age_sex_rse=rows["rse"],
    )[_COLUMNS]


def _with_errors(
    estimates: pd.DataFrame, areas: pd.DataFrame, quarters: Sequence[str], layout: Layout
) -> pd.DataFrame:
    """The wanted rows, each with its relative standard error and that of its area's total."""
    ages = {*age_groups(layout), ONE_TO_NINE}
    wanted = estimates["area_id"].isin(areas["area_id"]) & estimates["age_group"].isin(ages)
    has_one_to_nine = (estimates["age_group"] == ONE_TO_NINE).any()
    if has_one_to_nine:  # otherwise those ages are made from the rows of other indicators
        wanted &= _in_layout(estimates, quarters, layout)
    rows = estimates.loc[wanted, [*_KEYS, "mean", "se"]].astype(dict.fromkeys(_KEYS, str))
    rows["rse"] = (rows["se"] / rows["mean"]).mask(rows["mean"] == 0, 0.0)
    if len(rows) and not has_one_to_nine:
        rows = pd.concat([rows, from_parts(rows)], ignore_index=True)
    antenatal = rows["indicator"].isin([name for name, one in INDICATORS.items() if one.anc])
    is_total = _is_group(rows, _EVERYONE) | (antenatal & _is_group(rows, _WOMEN))
    totals = rows.loc[is_total, ["area_id", "calendar_quarter", "indicator", "rse"]]
    return rows.merge(totals.rename(columns={"rse": "district_rse"}))


def _in_layout(estimates: pd.DataFrame, quarters: Sequence[str], layout: Layout) -> pd.Series:
    """Whether the Data Pack takes each row's indicator at its quarter."""
    taken = pd.Series(False, index=estimates.index)
    for time, quarter in enumerate(quarters, start=1):
        names = layout.elements["indicator"][layout.elements["time"] == time]
        taken |= (estimates["calendar_quarter"] == quarter) & estimates["indicator"].isin(names)
    return taken


def _is_group(rows: pd.DataFrame, group: dict[str, str]) -> pd.Series:
    return (rows["sex"] == group["sex"]) & (rows["age_group"] == group["age_group"])


def _named(areas: pd.DataFrame, layout: Layout) -> pd.DataFrame:
    if layout.psnu_map is None:
        return areas.assign(psnu=areas["area_name"], psnu_uid=None)
    both = areas.merge(layout.psnu_map, how="left", on="area_id")
    return both.assign(psnu=both["map_name"].fillna(both["area_name"]), psnu_uid=both["map_id"])


def datapack_warnings(frame: Frame, layout: Layout) -> list[str]:
    """What the Data Pack lacks, and what was doubtful in the files that it was given."""
    found = list(layout.warnings)
    areas = _named(planning_areas(frame), layout)
    if psnu_level(frame) not in set(areas["area_level"]):
        text = message(
            "The Data Pack has no rows for planning units, because they are at level {level}, "
            "where this fit has no estimates. Fit that level, or set psnu_level to another.",
            level=psnu_level(frame),
        )
        found.append(text)
    unmapped = areas["area_id"][areas["psnu_uid"].isna()]
    if layout.psnu_map is not None and len(unmapped):
        text = message(
            "The Data Pack has no psnu_uid for {areas}, because psnu_map gives none.",
            areas=listing(unmapped),
        )
        found.append(text)
    if layout.circumcisions is not None:
        units = areas["area_id"][areas["area_level"] == psnu_level(frame)]
        if absent := sorted(set(units) - set(layout.circumcisions["area_id"])):
            text = message(
                "The Data Pack has no circumcisions for {areas}, because vmmc gives none.",
                areas=listing(absent),
            )
            found.append(text)
    return found
