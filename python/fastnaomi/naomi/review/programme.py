"""Reads the programme data for the whole map, and arranges its counts by area and period."""

import os
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from fastnaomi.arrays import Bools, Floats
from fastnaomi.io.tables import Problems, ProblemsError, Table
from fastnaomi.io.tables.problems import refuse
from fastnaomi.naomi import strata
from fastnaomi.naomi.frame.art_adjustment import adjustment_factor
from fastnaomi.naomi.frame.regions import stated_codes
from fastnaomi.naomi.inputs import data
from fastnaomi.naomi.inputs.areas import read_areas
from fastnaomi.naomi.inputs.hierarchy import Hierarchy
from fastnaomi.naomi.inputs.pjnz_table import PjnzTable
from fastnaomi.naomi.inputs.request import read_request
from fastnaomi.naomi.inputs.spectrum import read_spectrum, read_spectrum_art
from fastnaomi.naomi.strata import Stratum
from fastnaomi.translation import mark

_MORE_ART = ("art_new", "vl_tested_12mos", "vl_suppressed_12mos")
_MORE_ANC = ("anc_clients", "births_facility")


class Counts:
    """One programme's file. Its arrays run by `areas`, depth first, and then by `quarters`."""

    def __init__(self, rows: pd.DataFrame, hierarchy: Hierarchy) -> None:
        self.rows = rows
        self.hierarchy = hierarchy
        self.level = max(hierarchy.level[area] for area in rows["area_id"].unique())
        self.areas = [a for a in hierarchy.depth_first if hierarchy.level[a] <= self.level]
        given = set(rows["calendar_quarter"])
        years = set(map(strata.quarter_year, given))
        skipped = {f"CY{year}Q4" for year in range(min(years), max(years)) if year not in years}
        self.quarters = sorted(given | skipped)
        places = {area: i for i, area in enumerate(self.areas)}
        self.children = [
            [places[child] for child in hierarchy.children[area] if child in places]
            for area in self.areas
        ]
        self.finest: Bools = np.array([not children for children in self.children])

    def own(self, column: str, group: Stratum) -> Floats:
        """What each area's own rows add up to. It is NaN unless they cover the group once.

        Sexes and ages that the whole file lacks are not asked for.
        """
        shape = (len(self.areas), len(self.quarters))
        totals = np.full(shape[0] * shape[1], np.nan)
        if column not in self.rows or self.rows[column].isna().all():
            return totals.reshape(shape)
        wide = self.rows.dropna(subset=column).pivot(
            index=["area_id", "calendar_quarter"], columns=["sex", "age_group"], values=column
        )
        masks = np.array([strata.stratum_mask(*key) for key in wide.columns.tolist()])
        wanted = strata.stratum_mask(*group) & masks.any(axis=0)
        inside = ~(masks & ~wanted).any(axis=1)
        every = pd.MultiIndex.from_product([self.areas, self.quarters])
        values = wide.reindex(every).to_numpy(dtype=np.float64)
        patterns, kinds = np.unique(~np.isnan(values) & inside, axis=0, return_inverse=True)
        for kind, present in enumerate(patterns):
            if chosen := _cover(masks, np.flatnonzero(present).tolist(), wanted):
                alike = kinds.ravel() == kind
                totals[alike] = values[alike][:, chosen].sum(axis=1)
        return totals.reshape(shape)

    def summed(self, own: Floats) -> tuple[Floats, Bools]:
        """Each area's total, and whether part of it is missing. Its parts outrank its own rows."""
        totals = own.copy()
        partial = np.isnan(own)
        for area in reversed(range(len(self.areas))):
            children = self.children[area]
            some = np.flatnonzero(~np.isnan(totals[children]).all(axis=0))
            totals[area, some] = np.nansum(totals[children], axis=0)[some]
            partial[area, some] = partial[children][:, some].any(axis=0)
        return totals, partial


def _cover(masks: Bools, present: list[int], wanted: Bools) -> list[int]:
    """Rows that count each wanted cell once: the finest if they do, or else the widest."""
    by_size = sorted(present, key=lambda row: int(masks[row].sum()))
    for order in (by_size, by_size[::-1]):
        chosen: list[int] = []
        for row in order:
            if not (masks[chosen] & masks[row]).any():
                chosen.append(row)
        if (masks[chosen].any(axis=0) == wanted).all():
            return chosen
    return []


@dataclass(frozen=True, kw_only=True)
class Programme:
    """`regions` has the Spectrum regions that each area touches; -1 stands for an unknown one."""

    hierarchy: Hierarchy
    art: Counts | None
    anc: Counts | None
    regions: dict[str, frozenset[int]]
    region_names: dict[int, str]
    spectrum_art: pd.DataFrame | None
    spectrum_anc: pd.DataFrame | None


def read_programme(path: str | os.PathLike[str], problems: Problems) -> Programme:
    """Faulty rows go to `problems`, and count as missing. Raises ProblemsError if none is left."""
    request = read_request(path, {}, problems)
    inputs = request.inputs
    hierarchy = read_areas(inputs["areas"], problems) if "areas" in inputs else None
    if hierarchy is None:
        raise ProblemsError(*problems.errors)
    art = anc = spectrum = None
    if "art_number" in inputs:
        art = data.read_art(inputs["art_number"], hierarchy, problems, optional=_MORE_ART)
    if "anc_testing" in inputs:
        anc = data.read_anc(inputs["anc_testing"], hierarchy, problems, optional=_MORE_ANC)
    art, anc = _with_counts(art), _with_counts(anc)
    if not (art or anc):
        problems.raise_errors()
        raise refuse(
            request.label,
            mark("there are no ART counts or ANC data to review"),
            remedy=mark('Give art_number or anc_testing under "inputs".'),
        )
    if "spectrum" in inputs:
        # With no years to warn of: `check` has the doubts about the fitted ones.
        spectrum = read_spectrum(inputs["spectrum"], problems, awareness=False, years=range(0))
    totals = read_spectrum_art(inputs.get("spectrum_art"), spectrum, problems)
    regions = _regions(hierarchy, spectrum or totals)
    return Programme(
        hierarchy=hierarchy,
        art=Counts(_adjusted(art, totals, regions), hierarchy) if art else None,
        anc=Counts(_dated(anc), hierarchy) if anc else None,
        regions=regions,
        region_names=_region_names(hierarchy, regions, spectrum),
        spectrum_art=totals.data if totals else None,
        spectrum_anc=spectrum.anc if isinstance(spectrum, PjnzTable) else None,
    )


def _with_counts(table: Table | None) -> Table | None:
    wanted = ["art_current", "anc_known_pos", "anc_already_art", "anc_tested", "anc_tested_pos"]
    return table if table and table.data.filter(wanted).notna().any(axis=None) else None


def _regions(hierarchy: Hierarchy, spectrum: Table | None) -> dict[str, frozenset[int]]:
    projected = set(spectrum.data["spectrum_region_code"].tolist()) if spectrum else set()
    codes = stated_codes(hierarchy, hierarchy.depth_first, projected)
    regions: dict[str, frozenset[int]] = {}
    for area in reversed(hierarchy.depth_first):
        below = frozenset().union(*(regions[child] for child in hierarchy.children[area]))
        regions[area] = below or frozenset({codes[area]})
    return regions


def _region_names(
    hierarchy: Hierarchy, regions: dict[str, frozenset[int]], spectrum: Table | None
) -> dict[int, str]:
    """The name of the one area that makes up each region, or else Spectrum's, or its code."""
    area_names = hierarchy.table.set_index("area_id")["area_name"]
    given = {}
    if spectrum and "spectrum_region_name" in spectrum.data:
        by_code = spectrum.data.groupby("spectrum_region_code")["spectrum_region_name"]
        given = by_code.first().dropna().to_dict()
    names = {}
    for code in sorted(regions[hierarchy.root] - {-1}):
        inside = {area for area, own in regions.items() if own == {code}}
        tops = [area for area in inside if hierarchy.parent.get(area) not in inside]
        names[code] = str(area_names[tops[0]] if len(tops) == 1 else given.get(code, code))
    return names


def _adjusted(art: Table, totals: Table | None, regions: dict[str, frozenset[int]]) -> pd.DataFrame:
    """The rows, with the column `art_adjusted` if Spectrum has totals to adjust them by."""
    rows = art.data
    if totals is None:
        return rows

    @cache
    def factor(touched: frozenset[int], year: int, sex: str, age_group: str) -> float:
        return adjustment_factor(totals, touched, year, sex, age_group)

    years = map(strata.quarter_year, rows["calendar_quarter"])
    touched = [regions[area] for area in rows["area_id"]]
    factors = list(map(factor, touched, years, rows["sex"], rows["age_group"]))
    return rows.assign(art_adjusted=rows["art_current"] * factors)


def _dated(anc: Table) -> pd.DataFrame:
    return anc.data.assign(calendar_quarter=[f"CY{year}Q4" for year in anc.data["year"]])
