"""The benchmarks' TMB template, in real TMB. Compiling takes minutes, so these are opt-in."""

import dataclasses
import json

import numpy as np
import pandas as pd
import pytest
import versus_tmb
import workload
from naomi_template import TEMPLATES, template_inputs
from scipy import sparse
from tmb_session import FRAMEWORKS, TmbError, TmbSession, TmbTimeout

import fastnaomi
from fastnaomi.naomi.frame import read_frame
from shared_data import CASE_NAMES, CASES, FULL_CASE_NAMES, FULL_CASES, needs_r, needs_shared

pytestmark = needs_r

TEMPLATE = TEMPLATES["simplified"]


@pytest.fixture(scope="module")
def country(tmp_path_factory):
    return fastnaomi.simulate_country(tmp_path_factory.mktemp("country"), 8)


def reference_frame(case):
    """The case's frame with the case's own scaled ICAR matrix."""
    frame = read_frame(case / "options.json")
    entries = pd.read_csv(case / "scaled_icar.csv")
    i, j = (entries[end].map(frame.districts.index) for end in ("area_id", "other_area_id"))
    icar = np.zeros(frame.icar.shape)
    icar[i, j] = icar[j, i] = entries["value"]
    return dataclasses.replace(frame, icar=sparse.csr_array(icar))


def assert_equals_engine(frame, framework="CppAD"):
    objective = fastnaomi.Naomi(frame).objective
    rng = np.random.default_rng(1)
    x = rng.normal(0, 0.1, objective.latent_size)
    theta = objective.hyper_start + rng.normal(0, 0.1, objective.hyper_start.size)
    template = TEMPLATES[frame.options.model]
    with TmbSession(template, *template_inputs(frame), framework=framework) as tmb:
        value, *gradients = tmb.joint(x, theta)
        hessian = tmb.hessian(x, theta)
    assert value == pytest.approx(objective.value(x, theta), rel=1e-10)
    np.testing.assert_allclose(
        np.hstack(gradients), np.hstack(objective.gradient(x, theta)), rtol=1e-8, atol=1e-7
    )
    assert abs(hessian - objective.hessian(x, theta)).max() < 1e-10 * abs(hessian).max()


@needs_shared
@pytest.mark.parametrize(
    "case",
    [
        *(CASES / name for name in CASE_NAMES),
        *(FULL_CASES / name for name in FULL_CASE_NAMES),
    ],
    ids=lambda case: f"{case.parent.name}-{case.name}",
)
def test_equals_the_reference(case):
    reference = json.loads((case / "reference.json").read_text())
    frame = reference_frame(case)
    with TmbSession(TEMPLATES[frame.options.model], *template_inputs(frame)) as tmb:
        for point in reference["joint"]:
            value, dx, dtheta = tmb.joint(point["x"], point["theta"])
            assert value == pytest.approx(point["value"], rel=1e-10)
            np.testing.assert_allclose(dx, point["gradient_x"], atol=1e-7)
            np.testing.assert_allclose(dtheta, point["gradient_theta"], atol=1e-7)
        point = reference["laplace"][1]
        laplace = tmb.laplace(point["theta"], reference["laplace"][0]["x"])
    assert laplace.value == pytest.approx(point["value"], abs=1e-6)
    np.testing.assert_allclose(laplace.gradient, point["gradient"], atol=1e-6)


@pytest.mark.parametrize(
    "options",
    [
        {"rho_paed_x_term": True, "omega": 0.6, "beta_t_mean": 0.001},
        {"artattend": False},
        {"include_art_t1": False, "survey_art_coverage": []},
    ],
)
def test_equals_the_engine_on_options_that_no_reference_has(country, options):
    assert_equals_engine(read_frame(country, **options))


@pytest.mark.parametrize("framework", FRAMEWORKS)
def test_the_full_template_equals_the_engine(tmp_path, framework):
    model = fastnaomi.Naomi.from_options(fastnaomi.simulate_country(tmp_path, 5, model="full"))
    assert_equals_engine(model.frame, framework)
    with workload.open_tmb(model, framework) as tmb:
        gaps = versus_tmb.check_agreement(model, tmb, workload.plan(model, 8))
    assert max(gaps.values()) < 1e-6


def test_equals_the_engine_on_an_art_count_for_a_region(country):
    frame = read_frame(country)
    rows = frame.observations
    region = next(area for area, inside in frame.members.items() if 1 < len(inside) < 8)
    extra = rows[rows["kind"] == "art_number"].tail(1).assign(area_id=region)
    rows = pd.concat([rows, extra], ignore_index=True)
    assert_equals_engine(dataclasses.replace(frame, observations=rows))


def test_vectors_follow_the_order_of_the_parameters(country):
    data, parameters, random = template_inputs(read_frame(country))
    backwards = dict(reversed(parameters.items()))
    with (
        TmbSession(TEMPLATE, data, parameters, random) as first,
        TmbSession(TEMPLATE, data, backwards, random) as second,
    ):
        theta = np.linspace(-1, 0, first.hyper_start.size)
        expected, found = first.laplace(theta), second.laplace(theta[::-1])
    np.testing.assert_allclose(found.gradient[::-1], expected.gradient, atol=1e-6)
    np.testing.assert_allclose(found.mode[-2:], expected.mode[:2], atol=1e-6)


def test_missing_data_is_named(country):
    data, parameters, random = template_inputs(read_frame(country))
    del data["omega"]
    with pytest.raises(TmbError, match="omega"):
        TmbSession(TEMPLATE, data, parameters, random)


def test_a_time_limit_stops_r(country):
    with pytest.raises(TmbTimeout, match=r"0\.01 s"):
        TmbSession(TEMPLATE, *template_inputs(read_frame(country)), time_limit=0.01)
