"""The benchmarks' Naomi template, against the package's own Naomi, which is written apart."""

from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose

import fastnaomi

BENCHMARKS = Path(__file__).resolve().parents[2] / "benchmarks"


def test_the_template_equals_the_built_in_model(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)
    import template_cases

    options = fastnaomi.simulate_country(tmp_path, districts=5)
    built_in = fastnaomi.Naomi.from_options(options).objective
    data, parameters, random = template_cases.naomi(options)
    template = fastnaomi.compile(BENCHMARKS / "models" / "naomi.cpp")
    objective = template.objective(data, parameters, random=random)
    assert objective.latent_blocks == built_in.latent_blocks
    assert objective.hyper_names == built_in.hyper_names

    theta = built_in.hyper_start + np.random.default_rng(1).normal(0, 0.2, 24)
    ours, theirs = objective.laplace(theta), built_in.laplace(theta)
    assert_allclose(ours.value, theirs.value, rtol=0, atol=1e-6)
    assert_allclose(ours.gradient, theirs.gradient, rtol=0, atol=1e-6)
