"""Agreement of the full model's objective with R's naomi on the four reference cases."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import fastnaomi
from agreement import assert_joint_equals_reference, assert_laplace_equals_reference
from reference import full_model_from_files, full_model_with_reference_icar, full_reference
from shared_data import FULL_CASE_NAMES, FULL_CASES, needs_shared

pytestmark = [needs_shared, pytest.mark.filterwarnings("ignore::fastnaomi.FastnaomiWarning")]
each_case = pytest.mark.parametrize("case", FULL_CASE_NAMES)


@each_case
def test_parameters_have_the_reference_order(case):
    objective, expected = full_model_from_files(case).objective, full_reference(case)
    assert list(objective.hyper_names) == expected["hyper_names"]
    assert [list(item) for item in objective.latent_blocks.items()] == expected["latent_blocks"]


@each_case
def test_joint_value_and_gradients(case):
    objective = full_model_with_reference_icar(case).objective
    assert_joint_equals_reference(objective, full_reference(case))


@each_case
def test_hessian(case):
    point = full_reference(case)["joint"][0]
    objective = full_model_with_reference_icar(case).objective
    found = objective.hessian(point["x"], point["theta"]).toarray()
    entries, expected = pd.read_csv(FULL_CASES / case / "hessian.csv.gz"), np.zeros(found.shape)
    expected[entries["row"], entries["col"]] = entries["value"]
    expected[entries["col"], entries["row"]] = entries["value"]
    # Fertility cancels from ANC prevalence. We leave exact zeros there, and R its rounding error.
    absent = found == 0
    assert_allclose(found[~absent], expected[~absent], rtol=1e-9, atol=1e-12)
    scale = np.sqrt(np.abs(np.outer(found.diagonal(), found.diagonal())))
    assert (np.abs(expected[absent]) <= 1e-14 * scale[absent]).all()


@each_case
def test_laplace(case):
    objective = full_model_with_reference_icar(case).objective
    assert_laplace_equals_reference(objective, full_reference(case))


@each_case
def test_mode_from_default_starting_values(case):
    post = fastnaomi.fit(full_model_from_files(case), "eb", draws=2)
    assert post.convergence.ok
    assert_allclose(post.hyper_mode, full_reference(case)["laplace"][0]["theta"], rtol=0, atol=1e-3)


def test_value_with_corrections():
    expected = json.loads((FULL_CASES / "default" / "corrected.json").read_text())
    point = full_reference("default")["joint"][0]
    objective = full_model_with_reference_icar("default", corrections=True).objective
    found = objective.value(point["x"], point["theta"])
    assert found == pytest.approx(expected["value_at_joint_0"], rel=1e-9)
