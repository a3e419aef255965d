"""Agreement with TMB and the published template on the five reference cases."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import fastnaomi
from agreement import assert_joint_equals_reference, assert_laplace_equals_reference
from fastnaomi.inference.nodes import solve_nodes
from fastnaomi.inference.quadrature.rules import Design, lay_rule, weigh
from reference import model_from_files, model_with_reference_icar, reference
from shared_data import CASE_NAMES, CASES, needs_shared

pytestmark = needs_shared
each_case = pytest.mark.parametrize("case", CASE_NAMES)


def quadrature():
    return json.loads((CASES / "paper" / "quadrature.json").read_text())


@each_case
def test_parameters_have_the_reference_order(case):
    model, expected = model_from_files(case), reference(case)
    assert model.areas == expected["areas"]
    assert list(model.objective.hyper_names) == expected["hyper_names"]
    assert [list(item) for item in model.objective.latent_blocks.items()] == expected[
        "latent_blocks"
    ]


@each_case
def test_joint_value_and_gradients(case):
    objective = model_with_reference_icar(case).objective
    assert_joint_equals_reference(objective, reference(case))


@each_case
def test_hessian(case):
    point = reference(case)["joint"][0]
    found = model_with_reference_icar(case).objective.hessian(point["x"], point["theta"]).toarray()
    entries, expected = pd.read_csv(CASES / case / "hessian.csv.gz"), np.zeros(found.shape)
    expected[entries["row"], entries["col"]] = entries["value"]
    expected[entries["col"], entries["row"]] = entries["value"]
    assert_allclose(found, expected, rtol=1e-9, atol=1e-12)


@each_case
def test_laplace(case):
    objective = model_with_reference_icar(case).objective
    assert_laplace_equals_reference(objective, reference(case))


@each_case
def test_mode_from_default_starting_values(case):
    post = fastnaomi.fit(model_from_files(case), "eb", draws=2)
    assert post.convergence.ok
    assert post.warnings == tuple(f.message for f in post.findings if f.kind == "unrefined")
    assert_allclose(post.hyper_mode, reference(case)["laplace"][0]["theta"], rtol=0, atol=1e-3)
    assert_allclose(post.hyper_hessian, reference(case)["hyper_hessian"], rtol=0, atol=1e-3)


@pytest.mark.parametrize("s", range(5))
def test_evidence_from_our_own_fit(s):
    post = fastnaomi.fit(model_from_files("paper"), "pca-aghq", k=3, s=s, draws=2)
    assert post.log_evidence == pytest.approx(quadrature()["log_evidence_k3"][str(s)], abs=5e-3)


@pytest.mark.parametrize("s", range(5, 9))
def test_evidence_on_the_reference_axes(s):
    objective, known = model_from_files("paper").objective, reference("paper")
    centre = objective.laplace(known["laplace"][0]["theta"])
    rule = lay_rule(centre.theta, np.array(known["hyper_hessian"]), Design(s=s))
    nodes = solve_nodes(objective, rule.nodes, centre, threads=2)
    grid, log_evidence = weigh(rule, -nodes.values)
    assert not grid.failed.any()
    assert log_evidence == pytest.approx(quadrature()["log_evidence_k3"][str(s)], abs=5e-3)
    if s == 8:
        assert_allclose(grid.weights @ nodes.modes, quadrature()["s8_latent_mean"], atol=1e-3)
        assert_allclose(grid.weights @ grid.nodes, quadrature()["s8_hyper_mean"], atol=1e-3)
