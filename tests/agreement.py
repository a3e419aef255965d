"""Assertions that hold for both Naomi models."""

import dataclasses
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose

from countries import random_point


def assert_equals_plain_tape(model, seed, *, value_rtol=1e-12, hessian_atol=1e-8):
    fast, plain = model.objective, model._objective(plain=True)
    x, theta = random_point(fast, seed)
    assert fast.value(x, theta) == pytest.approx(plain.value(x, theta), rel=value_rtol)
    for found, expected in zip(fast.gradient(x, theta), plain.gradient(x, theta), strict=True):
        assert_allclose(found, expected, rtol=1e-9, atol=1e-8)
    found, expected = (o.hessian(x, theta).toarray() for o in (fast, plain))
    assert_allclose(found, expected, rtol=1e-9, atol=hessian_atol)
    found, expected = fast.laplace(theta), plain.laplace(theta)
    assert found.value == pytest.approx(expected.value, abs=1e-6)
    assert_allclose(found.gradient, expected.gradient, atol=1e-6)


def assert_joint_equals_reference(objective, reference):
    for point, at_mode in zip(reference["joint"], (False, True), strict=True):
        x, theta = point["x"], point["theta"]
        by_x, by_theta = objective.gradient(x, theta)
        assert objective.value(x, theta) == pytest.approx(point["value"], rel=1e-9)
        # At the mode the gradient by x is rounding error, so it has no relative error.
        assert_allclose(by_x, point["gradient_x"], rtol=1e-9, atol=1e-8 if at_mode else 0)
        assert_allclose(by_theta, point["gradient_theta"], rtol=1e-9, atol=1e-12)


def assert_laplace_equals_reference(objective, reference):
    for point in reference["laplace"]:
        found = objective.laplace(point["theta"])
        assert found.value == pytest.approx(point["value"], abs=1e-6)
        assert_allclose(found.gradient, point["gradient"], rtol=0, atol=1e-6)
        assert_allclose(found.mode, point["x"], rtol=0, atol=1e-6)


def assert_indicators_need_little_memory(post, monkeypatch, *, share):
    """Less than a `share` of what every draw of every row would take."""
    monkeypatch.setattr("fastnaomi.naomi.draws._CHUNK_VALUES", 1)
    many = dataclasses.replace(
        post, latent=np.tile(post.latent, (20, 1)), hyper=np.tile(post.hyper, (20, 1))
    )
    tracemalloc.start()
    rows = len(many.indicators(threads=1))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < share * rows * len(many.latent) * 8
