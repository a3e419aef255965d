import dataclasses
import io
import json
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import fastnaomi
from fastnaomi import InputError
from fastnaomi.inference.posterior import Chains, Convergence
from fastnaomi.storage import fits

VERSION_1 = Path(__file__).with_name("version_1.npz")  # a fit to a simulated country


def assert_same(a, b):
    assert type(a) is type(b) or isinstance(a, np.generic)
    if dataclasses.is_dataclass(a):
        for field in dataclasses.fields(a):
            if field.name not in ("model", "objective"):
                assert_same(getattr(a, field.name), getattr(b, field.name))
    elif isinstance(a, dict):
        assert list(a) == list(b)
        for key in a:
            assert_same(a[key], b[key])
    elif isinstance(a, pd.DataFrame):
        pd.testing.assert_frame_equal(a, b, check_exact=True)
    elif scipy.sparse.issparse(a):
        np.testing.assert_array_equal(a.toarray(), b.toarray())
    elif isinstance(a, np.ndarray | float):
        np.testing.assert_array_equal(a, b, strict=True)
    else:
        assert a == b


def altered(target, edit=None, members=None, compression=zipfile.ZIP_STORED):
    """The version 1 file with its document edited, or members replaced (None removes one)."""
    with zipfile.ZipFile(VERSION_1) as source:
        content = {name: source.read(name) for name in source.namelist()}
    document = json.loads(content["fit.json"])
    if edit:
        edit(document)
    with zipfile.ZipFile(target, "w", compression) as archive:
        for name, data in (content | {"fit.json": json.dumps(document)} | (members or {})).items():
            if data is not None:
                archive.writestr(name, data)
    return target


def npy(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


def test_a_loaded_fit_is_the_same_fit_without_its_input_files(options, tmp_path):
    inputs = shutil.copytree(options.parent, tmp_path / "inputs")
    model = fastnaomi.Naomi.from_options(inputs / "options.json")
    post = fastnaomi.fit(model, s=1, draws=10, fixed={"log_betaT": 0.0}, threads=1)
    post.save(tmp_path / "fit.npz")
    shutil.rmtree(inputs)

    loaded = fastnaomi.load(tmp_path / "fit.npz")
    assert_same(post, loaded)
    assert_same(model.frame, loaded.model.frame)
    assert_same(post.indicators(), loaded.indicators())
    assert_same(post.art_attendance(), loaded.art_attendance())
    assert loaded.objective.hyper_names == post.objective.hyper_names != post.hyper_names
    np.testing.assert_array_equal(np.load(tmp_path / "fit.npz")["posterior/latent"], post.latent)


def test_another_models_fit_keeps_its_draws_and_chains(post, tmp_path):
    nans = np.full(3, np.nan)
    chains = Chains(2, "time", nans, nans, nans, np.int64(1), np.arange(60), 10)
    other = dataclasses.replace(post, model=object(), chains=chains, log_evidence=-np.inf)
    other.save(tmp_path / "other")
    loaded = fastnaomi.load(tmp_path / "other")
    assert_same(other, loaded)
    assert loaded.model is None
    with pytest.raises(InputError, match="needs a fit of a model"):
        loaded.indicators()


def test_save_does_not_overwrite_unless_asked(post, tmp_path):
    path = tmp_path / "fit.npz"
    path.write_text("earlier")
    with pytest.raises(InputError, match="already exists"):
        post.save(path)
    assert path.read_text() == "earlier"
    post.save(path, overwrite=True)
    assert_same(post, fastnaomi.load(path))


def test_version_1_opens_and_gives_the_indicators_that_it_gave_when_saved(tmp_path):
    post = fastnaomi.load(VERSION_1)
    expected = pd.read_csv(VERSION_1.with_suffix(".csv"))
    found = post.indicators(areas="SIM_2_2", sexes="female", age_groups="Y015_049")
    pd.testing.assert_frame_equal(found[expected.columns], expected, rtol=1e-9)
    assert post.grid.nodes.shape == (3, 24)
    assert (fastnaomi.write_package(post, tmp_path, report=False) / "indicators.csv").exists()


def test_a_field_added_by_a_later_release_takes_its_default(monkeypatch):
    later = dataclasses.make_dataclass(
        "Later", [("new", int, 7)], bases=(Convergence,), frozen=True
    )
    monkeypatch.setitem(fits._RECORDS, "Convergence", later)
    assert fastnaomi.load(VERSION_1).convergence.new == 7


@pytest.mark.parametrize(
    "edit",
    [
        lambda d: d.update(version=2),
        lambda d: d["frame"]["fields"]["options"]["fields"].update(calendar_quarter_t2="CY2024Q1"),
        lambda d: d["posterior"]["fields"]["grid"].update(name="Mesh"),
    ],
)
def test_a_newer_file_asks_for_an_upgrade(tmp_path, edit):
    with pytest.raises(InputError, match=r"newer fastnaomi.*Upgrade"):
        fastnaomi.load(altered(tmp_path / "new.npz", edit))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"members": {"posterior/latent.npy": None}}, "latent.npy is missing"),
        ({"members": {"posterior/latent.npy": npy(np.zeros((2, 2)))}}, "do not match"),
        ({"members": {"posterior/latent.npy": npy(np.zeros(99))[:200]}}, "size that it declares"),
        ({"members": {"posterior/latent.npy": npy(np.array([print]))}}, "does not hold numbers"),
        ({"members": {"frame/neighbours.npy": npy(np.array([[0, 99]]))}}, "do not match"),
        ({"members": {"frame/cells/population.npy": npy(np.ones(3))}}, "differ in length"),
        ({"members": {"fit.json": "{"}}, "Expecting"),
        ({"edit": lambda d: d["posterior"]["fields"].pop("method")}, "method"),
        ({"compression": zipfile.ZIP_DEFLATED}, "compressed"),
    ],
)
def test_a_damaged_file_names_the_cause(tmp_path, change, cause):
    with pytest.raises(InputError, match=rf"bad\.npz is damaged.*{cause}"):
        fastnaomi.load(altered(tmp_path / "bad.npz", **change))


def test_a_cut_or_flipped_file_is_refused_or_still_right(tmp_path):
    whole, good = VERSION_1.read_bytes(), fastnaomi.load(VERSION_1)
    rng, path, refused = np.random.default_rng(0), tmp_path / "bad.npz", 0
    for place in rng.integers(0, len(whole), 40):
        path.write_bytes(whole[:place])
        with pytest.raises(InputError, match="damaged"):
            fastnaomi.load(path)
        flipped = bytearray(whole)
        flipped[place] ^= 1 << rng.integers(8)
        path.write_bytes(flipped)
        try:
            loaded = fastnaomi.load(path)
        except InputError:
            refused += 1
        else:  # the bit was in a part of the zip that holds no content, such as a date
            assert_same(good, loaded)
            assert_same(good.model.frame, loaded.model.frame)
    assert refused > 24


def test_other_things_are_not_saved_fits(tmp_path):
    np.savez(tmp_path / "other.npz", x=1)
    (tmp_path / "table.csv").write_text("a,b\n")
    for path, message in (
        (tmp_path / "other.npz", "not a saved fit"),
        (tmp_path / "table.csv", "not a saved fit"),
        (tmp_path / "absent", "cannot open"),
        (tmp_path, "is a folder"),
        (None, "expected the path"),
    ):
        with pytest.raises(InputError, match=message):
            fastnaomi.load(path)
