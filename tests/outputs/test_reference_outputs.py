import dataclasses
import json

import numpy as np
import pandas as pd
import pytest

import fastnaomi
from shared_data import CASE_NAMES, CASES, needs_shared

pytestmark = [needs_shared, pytest.mark.filterwarnings("ignore::fastnaomi.FastnaomiWarning")]


@pytest.fixture(scope="module", params=CASE_NAMES)
def case(request):
    folder = CASES / request.param
    model = fastnaomi.Naomi.from_options(folder / "options.json")
    return folder, fastnaomi.fit(model, "eb", draws=2, threads=1)


def assert_modes_match(post, folder, tolerance):
    keys = ["area_id", "sex", "age_group", "indicator"]
    wide = pd.read_csv(folder / "indicators_at_mode.csv.gz")
    expected = wide.melt(keys[:3], var_name="indicator").dropna()
    found = post.indicators().query("age_group not in ('Y000_000', 'Y001_004')")
    both = expected.merge(found, on=keys, validate="1:1")
    assert len(both) == len(expected) == len(found)
    np.testing.assert_allclose(both["mode"], both["value"], rtol=tolerance)

    expected, found = pd.read_csv(folder / "art_attendance_at_mode.csv"), post.art_attendance()
    both = expected.merge(found, on=["reside_area_id", "attend_area_id"], validate="1:1")
    assert len(both) == len(expected) == len(found)
    np.testing.assert_allclose(both["artnum_mode"], both["artnum"], rtol=tolerance)


def test_outputs_at_the_references_mode(case):
    folder, post = case
    reference = json.loads((folder / "reference.json").read_text())
    assert post.model.areas == reference["areas"]
    point = reference["laplace"][0]
    post = dataclasses.replace(
        post, latent_mode=np.array(point["x"]), hyper_mode=np.array(point["theta"])
    )
    assert_modes_match(post, folder, 1e-9)  # the reference has ten digits


def test_outputs_from_our_own_fit(case):
    folder, post = case
    assert_modes_match(post, folder, 1e-3)
