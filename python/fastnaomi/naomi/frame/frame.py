"""The Frame, and the cells that its observations cover."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse
from shapely.geometry.base import BaseGeometry

from fastnaomi.arrays import Ints
from fastnaomi.naomi.frame.supplied import Supplied
from fastnaomi.naomi.inputs.options import Options
from fastnaomi.naomi.strata import STRATA, stratum_mask


@dataclass(frozen=True, eq=False)
class Projection:
    """Carries people with HIV from one time point's cells (columns) to the next one's (rows)."""

    survival: sparse.csr_array
    infection: sparse.csr_array
    birth: sparse.csr_array


@dataclass(frozen=True, eq=False, repr=False)
class Frame:
    """A country's inputs, as the model takes them.

    districts: the fitted areas, depth first.
    areas, members, geometry: the districts and those ancestors that lie wholly in scope, with
        the indices of the districts under each.
    cells: population and offsets, one time point after another; `time` is 1 for T1. Within a time
        point, row = district * 34 + sex * 17 + age, female first.
    observations: kind, time, area_id, sex, age_group, y, m and source. The area is any of `areas`.
    icar: the scaled structure matrix. neighbours: each edge once, lower index first.
    age_index: each cell's index into an age block, or -1 where the block does not act on it.
    infant_shares: by time, district and sex, the share of each 0-4 count that falls at age 0.
    notes: what is fitted and what is left out. sources: each input's path and sha256.

    projections: for the full model, one for each step from a time point to the next.

    A saved fit of the simplified model may lack the rest.
    spectrum_totals: the targets of calibration, by time, region, sex and age group, with the
        fitted districts' population before it was scaled, as population_raw.
    district_regions: the code of each district's Spectrum region.
    supplied: for the full model, what the files held beyond the fitted rows.
    whole_regions: whether the districts fill every region that they touch.
    """

    options: Options
    districts: tuple[str, ...]
    areas: pd.DataFrame
    members: dict[str, Ints]
    geometry: dict[str, BaseGeometry]
    cells: pd.DataFrame
    observations: pd.DataFrame
    icar: sparse.csr_array
    icar_rank: int
    neighbours: Ints
    latent_blocks: dict[str, int]
    age_index: dict[str, Ints]
    infant_shares: pd.DataFrame
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    sources: dict[str, dict[str, str]]
    projections: tuple[Projection, ...] = ()
    spectrum_totals: pd.DataFrame | None = None
    district_regions: Ints | None = None
    whole_regions: bool = False
    supplied: Supplied | None = None

    @property
    def quarters(self) -> tuple[str, ...]:
        """The calendar quarter of each time point, T1 first."""
        return self.options.quarters

    @property
    def area_labels(self) -> dict[str, str]:
        """Each area as messages name it: its name, then its id."""
        pairs = zip(self.areas["area_id"], self.areas["area_name"], strict=True)
        return {area: f"{name} ({area})" for area, name in pairs}

    def cells_at(self, time: int) -> pd.DataFrame:
        """The rows of `cells` for one time point."""
        size = len(self.districts) * STRATA
        return self.cells.iloc[(time - 1) * size : time * size]

    def __repr__(self) -> str:
        return (
            f"Frame({len(self.districts)} districts, {len(self.observations)} observations, "
            f"{', '.join(self.quarters)})"
        )


def observation_cells(frame: Frame) -> sparse.csr_array:
    """Observations by the cells of one time point: 1 where a row covers a cell.

    An ART count covers the cells of the districts attended.
    """
    rows = frame.observations
    districts = [frame.members[area] for area in rows["area_id"].tolist()]
    masks = list(map(stratum_mask, rows["sex"].tolist(), rows["age_group"].tolist()))
    row = np.repeat(np.arange(len(rows)), [len(own) for own in districts])
    district = np.concatenate([np.empty(0, dtype=np.int64), *districts])
    pair, stratum = np.array(masks, dtype=bool).reshape(-1, STRATA)[row].nonzero()
    indices = district[pair] * STRATA + stratum
    starts = np.searchsorted(row[pair], np.arange(len(rows) + 1))
    return sparse.csr_array(
        (np.ones(len(indices)), indices, starts), shape=(len(rows), len(frame.districts) * STRATA)
    )
