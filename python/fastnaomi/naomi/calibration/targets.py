"""Spectrum's totals at one time point, and the cells that must add up to each of them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fastnaomi.arrays import Floats, Ints
from fastnaomi.naomi import strata
from fastnaomi.naomi.calibration.settings import Rule
from fastnaomi.naomi.frame import Frame

_SEX, _AGE = np.divmod(np.arange(strata.STRATA), strata.AGES)
_ADULT = (strata.CHILDREN.stop <= _AGE).astype(int)
_GROUP_OF_CELL = {
    "sex_age_group": _SEX * strata.AGES + _AGE,
    "age_group": _AGE,
    "sex_age_coarse": _SEX * 2 + _ADULT,
    "age_coarse": _ADULT,
}


@dataclass(frozen=True, kw_only=True)
class Targets:
    """One count's total in each stratum: a place of its level, by a group of sexes and ages."""

    stratum: Ints  # of each cell
    totals: Floats

    def sums(self, cells: Floats) -> Floats:
        return np.bincount(self.stratum, weights=cells, minlength=len(self.totals)).astype(float)


def spectrum_totals(frame: Frame) -> pd.DataFrame:
    if frame.spectrum_totals is None:
        raise ValueError("only the full model's frame has Spectrum's totals")
    return frame.spectrum_totals


def targets(frame: Frame, time: int, name: str, rule: Rule) -> Targets:
    table = spectrum_totals(frame)
    rows = table["time"].to_numpy() == time
    region_of_row, regions = pd.factorize(table["spectrum_region_code"].to_numpy()[rows])
    place = {code: i for i, code in enumerate(regions.tolist())}
    region_of_district = np.array([place[code] for code in np.asarray(frame.district_regions)])
    groups = _GROUP_OF_CELL[rule.strat]
    stride = groups.max() + 1 if rule.level == "subnational" else 0
    stratum_of_row = region_of_row * stride + np.tile(groups, len(regions))
    return Targets(
        stratum=(region_of_district[:, None] * stride + groups).ravel(),
        totals=np.bincount(stratum_of_row, weights=table[name].to_numpy()[rows]).astype(float),
    )
