"""Spectrum's totals beside the model's, for scripts/spectrum.js."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from fastnaomi.inference.posterior import Posterior
from fastnaomi.naomi import strata
from fastnaomi.naomi.calibration.settings import is_calibrated, is_full
from fastnaomi.naomi.frame import Frame
from fastnaomi.naomi.report.estimates import SEXES
from fastnaomi.web import packing
from fastnaomi.web.html import printable

_KEYS = ["spectrum_region_code", "sex", "age_group"]


def spectrum_totals(post: Posterior, indicators: pd.DataFrame) -> dict[str, Any] | None:
    """The counts of spectrum_calibration.csv, by quarter, region, sex and first year of age.

    None for a fit that was saved without Spectrum's totals.
    """
    frame = post.model.frame
    if frame.spectrum_totals is None:
        return None
    if is_full(frame):
        rows = post.model.spectrum_calibration(post)
    else:
        rows = _simplified_rows(frame, frame.spectrum_totals, indicators)
    region, _ = pd.factorize(rows["spectrum_region_code"])
    table = rows.filter(regex="_(spectrum|raw|calibrated)$").assign(
        quarter=pd.Index(frame.quarters).get_indexer(pd.Index(rows["calendar_quarter"])),
        region=region,
        sex=[SEXES.index(sex) for sex in rows["sex"]],
        age=[strata.age_bounds(age)[0] for age in rows["age_group"]],
    )
    names = rows.groupby(region)["spectrum_region_name"].first()
    return {
        "regions": [printable(name) for name in names],
        "calibrated": is_calibrated(frame),
        "wholeRegions": bool(frame.whole_regions),
        "rows": packing.columns(table),
    }


def _simplified_rows(frame: Frame, totals: pd.DataFrame, indicators: pd.DataFrame) -> pd.DataFrame:
    """The simplified model has no calibration table, so its districts are summed here."""
    regions = dict(zip(frame.districts, np.asarray(frame.district_regions), strict=True))
    own = indicators[indicators["area_id"].isin(frame.districts)]
    own = own.assign(spectrum_region_code=own["area_id"].map(regions))
    sums = own.groupby(["indicator", *_KEYS], observed=True)["mean"].sum()
    wanted = pd.MultiIndex.from_frame(totals[_KEYS])

    def ours(indicator: str) -> Any:
        return sums.xs(indicator).reindex(wanted).to_numpy()

    return totals[[*_KEYS, "spectrum_region_name", "population_raw"]].assign(
        calendar_quarter=frame.quarters[0],
        population_spectrum=totals["population"],
        population_calibrated=ours("population"),
        plhiv_spectrum=totals["plhiv"],
        plhiv_raw=ours("plhiv"),
        art_current_spectrum=totals["art"],
        art_current_raw=ours("art_current_residents"),
        infections_spectrum=totals["infections"],
        infections_raw=ours("infections"),
    )
