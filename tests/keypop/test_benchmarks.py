"""The two benchmarks run, and the study shows what it should."""

import importlib
import json
from pathlib import Path

import pandas as pd
import pytest


@pytest.fixture(autouse=True)
def benchmarks(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).resolve().parents[2] / "benchmarks")


def test_matching_surveys_estimate_a_strong_correlation_better(tmp_path):
    flags = ["--rho", "0.9", "--phi", "0.5", "--replicates", "3", "--json", tmp_path / "fits.json"]
    assert importlib.import_module("keypop_study").main([*map(str, flags), "--threads", "1"]) == 0
    fits = pd.DataFrame(json.loads((tmp_path / "fits.json").read_text())["fits"])
    errors = ((fits["estimate"] - 0.9) ** 2).groupby(fits["design"]).mean()
    assert errors["matching"] < 0.05 < errors["discrepancy"]


def test_the_calibration_prints_its_table(capsys):
    flags = "calibration --methods eb --replicates 2 --threads 1"
    assert importlib.import_module("keypop").main(flags.split()) == 0
    row = capsys.readouterr().out.splitlines()[-1].split("|")
    assert [cell.strip() for cell in row[1:3]] == ["eb", "0.0% ± 0.0%"]  # a point has no width
