import dataclasses
import errno
import hashlib
import json
import resource
import shutil
import zipfile
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest
import shapely
import yaml
from scipy.stats import binomtest

import fastnaomi
from fastnaomi import InputError, write_package
from fastnaomi.naomi.output import comparison
from fastnaomi.naomi.report import page

STATISTICS = ["mean", "se", "median", "mode", "lower", "upper"]


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


@contextmanager
def room_for(size):
    """Writes past `size` bytes in any one file fail, as they do on a full disk."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.fixture(scope="module")
def folder(post, tmp_path_factory):
    return write_package(post, tmp_path_factory.mktemp("package") / "out", report=False)


@pytest.fixture
def quick_report(monkeypatch):
    monkeypatch.setattr(page, "report_page", lambda *tables, **keywords: "<!DOCTYPE html>")


def test_tables_read_back(post, folder):
    loaded = fastnaomi.load(folder / "fit.npz")
    for name, table in (
        ("indicators.csv", post.indicators()),
        ("indicators.csv", loaded.indicators()),
        ("art_attendance.csv", post.art_attendance()),
    ):
        pd.testing.assert_frame_equal(pd.read_csv(folder / name), table, rtol=1e-12, atol=0)


def test_metadata_describes_every_code_in_the_indicators(folder):
    table = pd.read_csv(folder / "indicators.csv")
    for name, columns in {
        "meta_area.csv": ["area_id", "area_name", "area_level", "area_level_label"],
        "meta_age_group.csv": ["age_group", "age_group_label"],
        "meta_period.csv": ["calendar_quarter", "quarter_label"],
        "meta_indicator.csv": ["indicator", "indicator_label"],
    }.items():
        used = table[columns].drop_duplicates().to_numpy().tolist()
        assert pd.read_csv(folder / name)[columns].to_numpy().tolist() == used
    ages = pd.read_csv(folder / "meta_age_group.csv").set_index("age_group")
    assert ages.loc["Y015_999"].tolist() == ["15+", 15, np.inf, 3]
    assert ages.loc["Y000_000"].tolist() == ["<1", 0, 1, 32]
    assert pd.read_csv(folder / "meta_period.csv").iloc[0].tolist() == [
        "CY2021Q1",
        485,
        "March 2021",
    ]


def test_boundaries_hold_each_areas_shape(post, folder):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    text = (folder / "boundaries.geojson").read_text(encoding="utf-8")
    features = json.loads(text, parse_constant=refuse)["features"]
    shapes = {f["properties"]["name"]: shapely.geometry.shape(f["geometry"]) for f in features}
    fitted = post.model.frame.geometry
    assert shapes.keys() == fitted.keys()
    for area, shape in shapes.items():  # the same points, though a ring may be reversed
        assert shape.normalize() == fitted[area].normalize()
    assert list(features[0]["properties"]) == [
        *pd.read_csv(folder / "meta_area.csv").columns,
        "name",
    ]
    assert features[0]["properties"]["parent_area_id"] is None


def test_the_run_is_recorded(post, options, folder):
    run = json.loads((folder / "info/run.json").read_text())
    assert run["files"] == sorted(contents(folder))
    assert (run["version"], run["settings"]) == (fastnaomi.__version__, post.settings)
    inputs = pd.read_csv(folder / "info/inputs.csv")
    assert len(inputs) == 6
    for name, checksum in zip(inputs["filename"], inputs["sha256"], strict=True):
        assert hashlib.sha256((options.parent / name).read_bytes()).hexdigest() == checksum


def test_option_files_are_yaml(post, folder):
    merged = {}
    for path in folder.glob("fit/*.yml"):
        merged |= yaml.safe_load(path.read_text())
    whole = yaml.safe_load((folder / "info/options.yml").read_text())
    assert merged == whole == post.model.frame.options.to_dict()


def test_each_observation_stands_beside_its_estimate(post, folder):
    keys = ["area_id", "sex", "age_group", "indicator"]
    table = pd.read_csv(folder / "inputs_outputs.csv")
    observations = post.model.frame.observations
    modelled = table["source"] == "Naomi estimate"
    data = table[~modelled]
    estimates = table[modelled]
    assert len(data) == len(observations)
    counts = observations["y"][observations["kind"] == "art_number"]
    found = data["mean"][data["indicator"] == "art_current"]
    np.testing.assert_allclose(sorted(found), sorted(counts), rtol=1e-12)
    paired = data[data["indicator"] != "recent_infected"].merge(estimates, on=keys, validate="m:1")
    assert len(paired) == (observations["kind"] != "recent_infected").sum()
    source = estimates[keys].merge(post.indicators(), on=keys)
    np.testing.assert_allclose(estimates[STATISTICS], source[STATISTICS], rtol=1e-12)


@pytest.mark.parametrize("positives", [0, 7, 40])
def test_a_proportion_has_wilsons_interval(post, positives):
    rows = post.model.frame.observations[:1].assign(y=float(positives), m=40.0)
    found = comparison.fitted_data(dataclasses.replace(post.model.frame, observations=rows)).iloc[0]
    expected = binomtest(positives, 40).proportion_ci(method="wilson")
    assert [found["lower"], found["upper"]] == pytest.approx(list(expected), abs=1e-12)


def test_a_zip_holds_the_same_files(post, folder, tmp_path):
    with zipfile.ZipFile(write_package(post, tmp_path / "out.ZIP", report=False)) as archive:
        assert all(entry.date_time[0] > 1980 for entry in archive.infolist())
        archive.extractall(tmp_path / "unpacked")
    unpacked = contents(tmp_path / "unpacked")
    expected = contents(folder)
    assert unpacked.keys() == expected.keys()
    assert {name for name in expected if unpacked[name] != expected[name]} <= {"info/run.json"}


def test_awkward_names_stay_text(post, tmp_path):
    frame = post.model.frame
    names = frame.areas["area_name"].tolist()
    names[-3:] = ["=1+1", "<script>alert(1)</script>", 'Zambézia, "Sul"']
    areas = frame.areas.assign(area_name=names)
    model = fastnaomi.Naomi(dataclasses.replace(frame, areas=areas))
    write_package(dataclasses.replace(post, model=model), tmp_path, report=False)
    for name, column in (
        *((f"{table}.csv", "area_name") for table in ("indicators", "meta_area", "inputs_outputs")),
        *(("art_attendance.csv", f"{side}_area_name") for side in ("reside", "attend")),
    ):
        assert {"'=1+1", *names[-2:]} <= set(pd.read_csv(tmp_path / name)[column])
    assert fastnaomi.load(tmp_path / "fit.npz").model.frame.areas["area_name"].tolist() == names


def test_overwriting_leaves_other_files_and_drops_a_stale_report(post, tmp_path, quick_report):
    theirs = {"README.md": b"my notes", "info/map.png": b"x"}
    (tmp_path / "info").mkdir()
    for name, content in theirs.items():
        (tmp_path / name).write_bytes(content)
    write_package(post, tmp_path)
    assert {"report.html", "info/README.md"} <= contents(tmp_path).keys()
    with pytest.raises(InputError, match="already exists"):
        write_package(post, tmp_path)

    write_package(post, tmp_path, report=False, overwrite=True)
    assert not (tmp_path / "report.html").exists()
    (tmp_path / "report.html").write_bytes(b"my own")
    write_package(post, tmp_path, report=False, overwrite=True)
    assert (theirs | {"report.html": b"my own"}).items() <= contents(tmp_path).items()


def test_an_input_is_never_replaced(post, options, tmp_path):
    areas = shutil.copy(options.parent / "areas.geojson", tmp_path / "boundaries.geojson")
    model = fastnaomi.Naomi.from_options(options, areas=areas)
    with pytest.raises(InputError, match="is the areas input"):
        write_package(dataclasses.replace(post, model=model), tmp_path, overwrite=True)
    assert list(contents(tmp_path)) == ["boundaries.geojson"]


@pytest.mark.parametrize("name", ["out", "out.zip"])
def test_a_full_disk_leaves_the_earlier_results(post, tmp_path, name):
    with room_for(100_000), pytest.raises(OSError) as failure:
        write_package(post, tmp_path / name, report=False)
    assert failure.value.errno == errno.EFBIG
    assert not list(tmp_path.iterdir())

    write_package(post, tmp_path / name, report=False)
    before = contents(tmp_path)
    other = dataclasses.replace(post, latent=post.latent[:9], hyper=post.hyper[:9])
    with room_for(100_000), pytest.raises(OSError):
        write_package(other, tmp_path / name, report=False, overwrite=True)
    assert contents(tmp_path) == before


def test_a_fault_in_the_report_does_not_lose_the_fit(post, tmp_path, monkeypatch):
    monkeypatch.setattr(page, "report_page", lambda *tables, **keywords: 1 / 0)
    with pytest.raises(ZeroDivisionError, match="Everything but the report"):
        write_package(post, tmp_path)
    assert json.loads((tmp_path / "info/run.json").read_text())["files"] == sorted(
        contents(tmp_path)
    )


def test_inputs_given_as_tables_are_said_to_have_no_file(post, options, tmp_path):
    model = fastnaomi.Naomi.from_options(options, survey=pd.read_csv(options.parent / "survey.csv"))
    write_package(dataclasses.replace(post, model=model), tmp_path, report=False)
    assert "not given as files: survey" in (tmp_path / "README.md").read_text()


def test_only_a_naomi_fit_has_a_package(post, tmp_path):
    with pytest.raises(InputError, match="Naomi"):
        write_package(dataclasses.replace(post, model=None), tmp_path)
