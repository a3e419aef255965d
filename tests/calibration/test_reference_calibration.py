"""R's calibration of a deterministic input, and its uncalibrated indicators, on the four cases."""

import dataclasses
import functools
import json

import numpy as np
import pandas as pd
import pytest

import fastnaomi
from fastnaomi.naomi.calibration.constants import find_constants
from fastnaomi.naomi.calibration.means import calibrate_means
from fastnaomi.naomi.calibration.record import Period
from fastnaomi.naomi.calibration.settings import with_calibration
from fastnaomi.naomi.calibration.table import spectrum_calibration
from fastnaomi.naomi.indicators.catalogue import INDICATORS
from fastnaomi.naomi.indicators.r_tables import r_statistics, unsplit
from fastnaomi.naomi.indicators.selection import select
from fastnaomi.naomi.indicators.statistics import STATISTICS
from full_fits import case_fit, case_model
from shared_data import FULL_CASE_NAMES, FULL_CASES, needs_shared

pytestmark = [
    needs_shared,
    pytest.mark.filterwarnings("ignore::fastnaomi.FastnaomiWarning"),
]
every_case = pytest.mark.parametrize("case", FULL_CASE_NAMES)
every_set = pytest.mark.parametrize("name", ["default", "coarse", "proportional", "partial"])

CELL = ["calendar_quarter", "area_id", "sex", "age_group"]
ROW = [*CELL, "indicator"]
COLUMNS = {
    "population": "population",
    "plhiv": "plhiv",
    "art": "art_current_residents",
    "unaware": "unaware_plhiv_num",
    "infections": "infections",
    "plhiv_attend": "plhiv_attend",
    "art_attend": "art_current",
    "unaware_attend": "unaware_plhiv_attend",
}


def read(case, stem):
    return pd.read_csv(FULL_CASES / case / f"calibrated_{stem}.csv.gz")


def cells_by_time(frame, table):
    """For each time point, the counts that the table has, in the frame's order."""
    table = table.set_index(CELL)
    for time, quarter in enumerate(frame.quarters, start=1):
        keys = frame.cells_at(time).assign(calendar_quarter=quarter)[CELL]
        rows = table.loc[pd.MultiIndex.from_frame(keys)].dropna(axis=1, how="all")
        yield {name: rows[column].to_numpy() for name, column in COLUMNS.items() if column in rows}


@functools.cache
def calibrated(case, name):
    """The case's frame under one set of options, and our calibration of R's input."""
    given = json.loads((FULL_CASES / case / "calibrated_options.json").read_text())
    frame = case_model(case).frame
    totals = frame.spectrum_totals.copy()
    totals[["plhiv", "art", "unaware", "infections"]] *= given["spectrum_scale"]
    totals["population"] *= given["spectrum_scale"]
    frame = dataclasses.replace(frame, spectrum_totals=totals, whole_regions=True)
    frame = with_calibration(frame, {**given["sets"][name], "calibration_tables": "r"})
    periods = tuple(
        Period(
            raw=raw,
            calibrated=calibrate_means(frame, time, raw),
            draw_constants={},
            mode_constants={},
        )
        for time, raw in enumerate(cells_by_time(frame, read(case, "input")), start=1)
    )
    return frame, periods


def assert_near(found, expected, floor, label):
    """The specification's tolerance. A value that the reference leaves empty is not compared."""
    found, expected = np.asarray(found, float), np.asarray(expected, float)
    known = ~np.isnan(expected)
    error = np.abs(found - expected) / np.maximum(expected, floor)
    assert (error[known] <= 1e-6).all(), label


@every_case
@every_set
def test_cell_means(case, name):
    frame, periods = calibrated(case, name)
    references = cells_by_time(frame, read(case, f"{name}_cells"))
    for period, expected in zip(periods, references, strict=True):
        assert set(expected) == set(period.calibrated) - {"population"}
        for count, values in expected.items():
            assert_near(period.calibrated[count], values, 100, count)


@every_case
def test_a_posterior_of_one_draw_has_rs_resident_counts(case):
    frame, periods = calibrated(case, "default")
    references = cells_by_time(frame, read(case, "default_cells"))
    for period, expected in zip(periods, references, strict=True):
        one_draw = {count: values[:, None] for count, values in period.raw.items()}
        constants, found = find_constants(one_draw, period.calibrated)
        assert {"plhiv", "infections"} <= set(constants)
        for count in constants:
            assert_near(found[count], expected[count], 100, count)


@every_case
@every_set
def test_rows(case, name):
    frame, periods = calibrated(case, name)
    expected = read(case, f"{name}_rows")
    selection = select(
        frame,
        areas=expected["area_id"].unique(),
        sexes=expected["sex"].unique(),
        age_groups=expected["age_group"].unique(),
    )
    raw = unsplit(selection).labels().merge(read(case, "input_rows"), on=ROW, how="left")
    values = r_statistics(frame, periods, selection, raw[list(STATISTICS)].to_numpy())
    found = selection.labels().assign(**dict(zip(STATISTICS, values.T, strict=True)))
    both = expected.merge(found, on=ROW, suffixes=("_r", ""), validate="1:1")
    assert len(both) == len(expected)
    reported = ["calendar_quarter", "indicator"]
    assert len(found.drop_duplicates(reported)) >= len(expected.drop_duplicates(reported))
    assert set(found["indicator"][found["calendar_quarter"] == frame.quarters[3]]) == {
        "population",
        "plhiv",
        "plhiv_attend",
        "incidence",
        "infections",
        *(indicator for indicator in INDICATORS if indicator.startswith("anc_")),
    }
    floor = [0.001 if INDICATORS[one].formula.denominator else 100 for one in both["indicator"]]
    for statistic in STATISTICS:
        assert_near(both[statistic], both[f"{statistic}_r"], floor, statistic)


@every_case
@every_set
def test_spectrum_table(case, name):
    expected = read(case, f"{name}_spectrum")
    found = spectrum_calibration(*calibrated(case, name))
    assert list(found) == list(expected)
    keys = ["spectrum_region_code", "sex", "age_group", "calendar_quarter"]
    both = expected.merge(found, on=keys, suffixes=("_r", ""), validate="1:1")
    assert len(both) == len(expected) == len(found)
    for column in expected.columns[5:]:
        assert both[column].isna().equals(both[f"{column}_r"].isna()), column
        assert_near(both[column], both[f"{column}_r"], 100, column)


@every_case
def test_uncalibrated_modes_from_our_own_fit(case):
    post = case_fit(case)
    wide = pd.read_csv(FULL_CASES / case / "indicators_at_mode.csv.gz")
    expected = wide.melt(CELL, var_name="indicator").dropna()
    found = post.indicators(calibrated=False).query("age_group not in ('Y000_000', 'Y001_004')")
    both = expected.merge(found, on=ROW, validate="1:1")
    assert len(both) == len(expected) == len(found)
    np.testing.assert_allclose(both["mode"], both["value"], rtol=1e-3)

    expected = pd.read_csv(FULL_CASES / case / "art_attendance_at_mode.csv")
    found = post.art_attendance(calibrated=False)
    keys = ["calendar_quarter", "reside_area_id", "attend_area_id"]
    both = expected.merge(found, on=keys, validate="1:1")
    assert len(both) == len(expected) == len(found)
    np.testing.assert_allclose(both["artnum_mode"], both["artnum"], rtol=1e-3)


def test_indicators_with_corrections():
    folder = FULL_CASES / "default"
    point = json.loads((folder / "reference.json").read_text())["joint"][1]
    post = dataclasses.replace(
        case_fit("default"),
        model=fastnaomi.Naomi.from_options(folder / "options.json", corrections=True),
        latent_mode=np.array(point["x"]),
        hyper_mode=np.array(point["theta"]),
    )
    wide = json.loads((folder / "corrected.json").read_text())["indicators_at_joint_1"]
    expected = pd.DataFrame(wide).melt(CELL, var_name="indicator").dropna()
    found = post.indicators(areas="MWI", sexes="female", calibrated=False)
    both = expected.merge(found, on=ROW, validate="1:1")
    assert len(both) == len(expected) == 20
    np.testing.assert_allclose(both["mode"], both["value"], rtol=1e-9)
