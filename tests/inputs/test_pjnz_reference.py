"""Real PJNZ files against the tables that R extracts from them."""

import functools

import numpy as np
import pandas as pd
import pytest

from fastnaomi.io.tables import Problems
from fastnaomi.naomi.frame import read_frame
from fastnaomi.naomi.inputs.pjnz import awareness, read_pjnz
from fastnaomi.naomi.inputs.pjnz.demography import single_ages
from fastnaomi.naomi.inputs.spectrum import ART_KEY, COUNTS, KEY
from fastnaomi.naomi.strata import SEXES
from shared_data import FULL_CASES, SHARED, needs_shared

pytestmark = needs_shared

MALAWI = SHARED / "malawi" / "spectrum"
FILES = {
    **{
        name: MALAWI / f"{name}.PJNZ"
        for name in ("mwi2019", "mwi2019_v6.2", "mwi2024_v6.36", "mwi2024_edited")
    },
    **{
        name: SHARED / "spectrum-others" / f"{name}.PJNZ"
        for name in ("bwa_v6.13", "bwa_v6.37", "fra_v6.43")
    },
    "mwi2019_regions": MALAWI / "mwi2019_regions.zip",
}
# R simulates these from another projection, which their older Shiny90 files carry.
OLDER_SHINY90 = ("mwi2019", "mwi2019_v6.2", "mwi2019_regions")
# Where children on ART are a percentage and their adjustment is on, R adds a child for each shift.
EXTRA_CHILD_FROM = {"mwi2024_edited": 2024, "fra_v6.43": 1970}
SINGLE_FILES = [name for name in FILES if name != "mwi2019_regions"]
CASE_TABLES = ("mwi2019", "mwi2019_regions", "mwi2024_v6.36")


@functools.cache
def extracted(name):
    problems = Problems()
    table = read_pjnz(FILES[name], problems, awareness=True)
    assert not [problem for problem in problems.warnings if "no block" in problem.message]
    return table


def beside(name, ending):
    return FILES[name].with_name(name + ending)


def paired(name, path):
    theirs = pd.read_csv(path, float_precision="round_trip").set_index(list(KEY))
    return extracted(name).data.set_index(list(KEY)).loc[theirs.index], theirs


@pytest.mark.parametrize("name", ["mwi2019", "mwi2019_v6.2", "mwi2024_v6.36", "mwi2019_regions"])
def test_stored_columns(name):
    """These tables come from an older simulation, so they say nothing of the other columns."""
    ours, theirs = paired(name, beside(name, ".csv.gz"))
    for column in ("quarter", *COUNTS, "asfr"):
        np.testing.assert_allclose(ours[column], theirs[column], rtol=1e-14, err_msg=column)


@pytest.mark.parametrize(
    ("name", "path"),
    [(name, beside(name, "_full.csv.gz")) for name in SINGLE_FILES]
    + [(name, FULL_CASES / "spectrum" / f"{name}.csv.gz") for name in CASE_TABLES],
    ids=lambda value: getattr(value, "name", ""),
)
def test_every_column(name, path):
    ours, theirs = paired(name, path)
    rows = ours.reset_index()
    extra = ((rows["age"] < 15) & (rows["year"] >= EXTRA_CHILD_FROM.get(name, np.inf))).to_numpy()
    on_art = ours["artpop"][extra]
    ours.loc[extra, "artpop_dec31"] += (on_art / on_art.groupby("year").transform("sum")).fillna(0)
    for column in ("quarter", *COUNTS, "asfr"):
        np.testing.assert_allclose(ours[column], theirs[column], rtol=1e-11, err_msg=column)
    fertile = theirs["asfr"].notna()
    for column in ("pregprev", "pregartcov"):
        assert ours[column].notna().equals(fertile)
        expected = theirs[column].dropna()
        np.testing.assert_allclose(ours[column][expected.index], expected, rtol=0, atol=1e-8)
    assert ours["unaware"].notna().all()
    if "unaware" in theirs and name not in OLDER_SHINY90:
        expected = theirs["unaware"].dropna()
        error = (ours["unaware"][expected.index] - expected).abs() / expected.clip(lower=1)
        assert error.max() < 1e-6


@pytest.mark.parametrize("name", OLDER_SHINY90[:2])
def test_older_shiny90_files_come_near(name):
    def in_2016(table):
        rows = table.reset_index().query("year == 2016 and 15 <= age < 70")
        return rows.groupby(["sex", rows["age"] // 5])[["unaware", "hivpop"]].sum()

    ours, theirs = map(in_2016, paired(name, beside(name, "_full.csv.gz")))
    points = 100 * (ours["unaware"] - theirs["unaware"]).abs() / theirs["hivpop"]
    assert round(points.max(), 1) <= 0.7


@pytest.mark.parametrize("name", ["mwi2024_v6.36", "mwi2024_edited"])
def test_unaware_shares(name, monkeypatch):
    simulate = awareness.unaware_shares
    shares = []

    def keep(projection, fit):
        shares.append(simulate(projection, fit))
        return shares[-1]

    monkeypatch.setattr(awareness, "unaware_shares", keep)
    first_year = read_pjnz(FILES[name], Problems(), awareness=True).data["year"].min()
    theirs = pd.read_csv(beside(name, "_share.csv")).dropna()
    ours = shares[0][
        theirs["year"] - first_year,
        theirs["sex"].map(SEXES.index),
        theirs["age_group"].str[1:4].astype(int),
    ]
    np.testing.assert_allclose(ours, theirs["unaware_share"], rtol=0, atol=1e-8)


@pytest.mark.parametrize(
    ("name", "path"),
    [(name, beside(name, "_art.csv")) for name in SINGLE_FILES]
    + [(name, FULL_CASES / "spectrum" / f"{name}_art.csv") for name in CASE_TABLES[1:]],
    ids=lambda value: getattr(value, "name", ""),
)
def test_art_totals(name, path):
    theirs = pd.read_csv(path).set_index(list(ART_KEY))
    excess = theirs - extracted(name).art.set_index(list(ART_KEY)).loc[theirs.index]
    rows = theirs.reset_index()
    extra = (rows["sex"] == "both") & (rows["year"] >= EXTRA_CHILD_FROM.get(name, np.inf))
    np.testing.assert_array_equal(excess, np.outer(extra, [0, 1, 2]))


@pytest.mark.parametrize("name", SINGLE_FILES)
def test_anc_totals(name):
    def values(table):
        return table.set_index(["spectrum_region_code", "year", "indicator"])["value"].to_dict()

    path = beside(name, "_anc.csv")
    assert values(extracted(name).anc) == (values(pd.read_csv(path)) if path.exists() else {})


def test_beers_coefficients():
    theirs = pd.read_csv(SHARED / "naomi-tables" / "beers.csv", index_col="age")
    np.testing.assert_array_equal(single_ages(np.eye(17)).T, theirs)


@pytest.mark.parametrize(
    ("case", "name"), [("default", "mwi2024_v6.36"), ("zones", "mwi2019_regions")]
)
def test_a_frame_from_the_pjnz_equals_that_from_its_tables(case, name):
    theirs = read_frame(FULL_CASES / case / "options.json")
    ours = read_frame(FULL_CASES / case / "options.json", spectrum=FILES[name], spectrum_art=None)
    pd.testing.assert_frame_equal(ours.observations, theirs.observations, check_exact=True)
    older = name in OLDER_SHINY90
    assert any("older form" in warning for warning in ours.warnings) == older
    for part in ("cells", "spectrum_totals", "infant_shares"):
        expected = getattr(theirs, part)
        # R's tables leave out the children's awareness in some years, and ours do not.
        columns = [column for column in expected if "aware" not in column and "name" not in column]
        # The ANC offsets are log odds of shares that agree to 1e-8.
        pd.testing.assert_frame_equal(
            getattr(ours, part)[columns], expected[columns], rtol=1e-9, atol=1e-7
        )
    if older:
        assert set(ours.spectrum_totals["spectrum_region_name"]) == {
            f"{part} Region" for part in ("Northern", "Central", "Southern")
        }
    else:
        for part, column in (("cells", "unaware_untreated_prop"), ("spectrum_totals", "unaware")):
            adults = getattr(theirs, part)["age_group"] >= "Y015"
            np.testing.assert_allclose(
                getattr(ours, part)[column][adults],
                getattr(theirs, part)[column][adults],
                rtol=1e-6,
            )
    for our_step, their_step in zip(ours.projections, theirs.projections, strict=True):
        for matrix in ("survival", "infection", "birth"):
            assert abs(getattr(our_step, matrix) - getattr(their_step, matrix)).max() < 1e-9


def test_a_frame_takes_its_art_adjustment_from_the_pjnz():
    def counts(**inputs):
        observations = read_frame(FULL_CASES / "default" / "options.json", **inputs).observations
        return observations["y"][observations["kind"] == "art_number"]

    ours = counts(spectrum=FILES["mwi2024_edited"], spectrum_art=None)
    assert ours.equals(counts(spectrum_art=beside("mwi2024_edited", "_art.csv")))
    assert not ours.equals(counts(spectrum_art=None))
