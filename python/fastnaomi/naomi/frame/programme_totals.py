"""Warns where the districts' ART or ANC counts do not add up to the totals entered in Spectrum."""

from collections.abc import Mapping

import pandas as pd

from fastnaomi.io.tables import Problems, Table, listing
from fastnaomi.naomi import strata
from fastnaomi.naomi.frame.overlap import without_overlap
from fastnaomi.naomi.frame.scope import Scope
from fastnaomi.naomi.inputs.pjnz_table import PjnzTable
from fastnaomi.translation import mark, message

_LEAST_DIFFERENCE = 0.005
_REMEDY = mark("Check which of the two is up to date.")


def compare_totals(
    scope: Scope, tables: Mapping[str, Table], regions: Mapping[str, int], problems: Problems
) -> None:
    """The scope must cover whole regions. `regions` has each district's."""
    codes = {regions[district] for district in scope.districts}
    if "art_number" in tables and "spectrum_art" in tables:
        totals = tables["spectrum_art"].data
        totals = totals[totals["spectrum_region_code"].isin(codes)]
        _compare_art(tables["art_number"], totals, scope, problems)
    spectrum = tables["spectrum"]
    if "anc_testing" in tables and isinstance(spectrum, PjnzTable):
        totals = spectrum.anc[spectrum.anc["spectrum_region_code"].isin(codes)]
        _compare_anc(tables["anc_testing"], totals, scope, regions, problems)


def _rows_to_sum(table: Table, scope: Scope, *, by: str, values: list[str]) -> pd.DataFrame:
    rows = without_overlap(
        table.data,
        by=[by],
        values=values,
        hierarchy=scope.hierarchy,
        label=table.label,
        problems=Problems(),  # overlaps were reported when the observations were chosen
    )
    return table.data[:0] if rows is None else rows[scope.contains(rows["area_id"])]


def _compare_art(table: Table, totals: pd.DataFrame, scope: Scope, problems: Problems) -> None:
    """Reported counts against reported totals, from each area's last quarter of the year."""
    rows = _rows_to_sum(table, scope, by="calendar_quarter", values=["art_current"])
    rows = rows.dropna(subset="art_current")
    years = rows["calendar_quarter"].map(strata.quarter_year)
    quarters = rows["calendar_quarter"].map(strata.quarter_id)
    last = quarters.groupby([rows["area_id"], years]).transform("max")
    differences = []
    for year, own in rows[quarters == last].groupby(years):
        groups = set(zip(own["sex"], own["age_group"], strict=True))
        covered = sum(strata.stratum_mask(*group) for group in groups)
        theirs = totals[totals["year"] == year]
        masks = map(strata.stratum_mask, theirs["sex"], theirs["age_group"])
        reported = (
            theirs["art_dec31_reported"].loc[[(covered * mask).any() for mask in masks]].sum()
        )
        share = own["art_current"].sum() / reported - 1 if reported > 0 else 0
        if abs(share) >= _LEAST_DIFFERENCE:
            differences.append(f"{share:+.1%} ({year})")
    if differences:
        cause = message(
            "the districts' total on ART differs from the total reported in Spectrum by {sizes}",
            sizes=listing(differences, 20),
        )
        problems.warn(table.label, cause, remedy=_REMEDY)


def _compare_anc(
    table: Table, totals: pd.DataFrame, scope: Scope, regions: Mapping[str, int], problems: Problems
) -> None:
    names = sorted(table.present.intersection(totals["indicator"]))
    rows = _rows_to_sum(table, scope, by="year", values=names)
    if rows.empty or not names:
        return
    areas = scope.fitted_area(rows["area_id"])
    under = {a: {regions[scope.districts[i]] for i in scope.members[a]} for a in areas.unique()}
    rows = rows.assign(spectrum_region_code=areas.map(lambda area: min(under[area])))
    by = ["year"]
    if all(len(codes) == 1 for codes in under.values()):  # else regions can only be pooled
        by.append("spectrum_region_code")
    differences = []
    for name in names:
        theirs = totals[totals["indicator"] == name].groupby(by)["value"].sum()
        shares = rows.groupby(by)[name].sum(min_count=1) / theirs[theirs > 0] - 1
        large = shares[shares.abs() >= _LEAST_DIFFERENCE]
        if len(large):
            years = listing(large.index.unique("year").sort_values(), 20)
            differences.append(f"{name} {large.iloc[large.abs().argmax()]:+.1%} ({years})")
    if differences:
        cause = message(
            "the districts' ANC totals differ from a Spectrum region's, at most by {sizes}",
            sizes="; ".join(differences),
        )
        problems.warn(table.label, cause, remedy=_REMEDY)
