"""Applies to each ART count the adjustment that Spectrum made to its region's total."""

import functools
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fastnaomi.arrays import Floats, Ints
from fastnaomi.io.tables import Table
from fastnaomi.naomi import strata
from fastnaomi.naomi.frame.scope import Scope


@dataclass(frozen=True)
class ArtAdjustment:
    totals: Table  # the input spectrum_art
    regions: Ints  # each district's

    def factors(self, rows: pd.DataFrame, scope: Scope) -> Floats:
        """The factor of each ART row in scope, or NaN where the totals do not give one."""

        @functools.cache
        def regions_of(area: str) -> frozenset[int]:
            return frozenset(self.regions[scope.members[area]].tolist())

        factor = functools.cache(functools.partial(adjustment_factor, self.totals))
        keys = zip(
            map(regions_of, scope.fitted_area(rows["area_id"])),
            map(strata.quarter_year, rows["calendar_quarter"]),
            rows["sex"],
            rows["age_group"],
            strict=True,
        )
        return np.array([factor(*key) for key in keys], dtype=np.float64)


def adjustment_factor(
    totals: Table, regions: frozenset[int], year: int, sex: str, age_group: str
) -> float:
    """Pools the totals of every region and group that the row touches."""
    data = totals.data
    rows = np.flatnonzero(data["year"].to_numpy() == year)

    def column(name: str) -> np.ndarray:
        return data[name].to_numpy()[rows]

    rows = rows[np.isin(column("spectrum_region_code"), list(regions))]
    wanted = strata.stratum_mask(sex, age_group)
    masks = np.array(list(map(strata.stratum_mask, column("sex"), column("age_group"))), dtype=bool)
    masks = masks.reshape(-1, strata.STRATA)
    if (masks.sum(axis=0)[wanted] != len(regions)).any():
        return np.nan
    touched = (masks & wanted).any(axis=1)
    reported, attend, reside = (
        float(column(f"art_dec31_{name}")[touched].sum())
        for name in ("reported", "attend", "reside")
    )
    unadjusted = reported + reside - attend
    if attend == unadjusted:
        return 1.0
    return round(attend / unadjusted, 2) if unadjusted > 0 else np.nan
