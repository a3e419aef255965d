import json

import pandas as pd
import pytest

from fastnaomi.naomi.check import check_inputs
from fastnaomi.naomi.frame import read_frame
from fastnaomi.naomi.simulate import simulate_country


class Country:
    """Five simulated districts in two regions, as tables that a test may change."""

    def __init__(self, path):
        self.path = path
        self.areas = json.loads((path.parent / "areas.geojson").read_text())
        for name in ("population", "survey", "art_number", "anc_testing", "spectrum"):
            setattr(self, name, pd.read_csv(path.parent / f"{name}.csv"))

    def feature(self, area):
        return next(f for f in self.areas["features"] if f["properties"]["area_id"] == area)

    def children(self, area):
        properties = [feature["properties"] for feature in self.areas["features"]]
        return [p["area_id"] for p in properties if p["parent_area_id"] == area]

    def frame(self, **changes):
        return read_frame(self.path, **changes)

    def errors(self, **changes):
        report = check_inputs(self.path, **changes)
        assert not report.ok and report.frame is None
        return report.errors

    def error(self, **changes):
        (only,) = self.errors(**changes)
        return only


@pytest.fixture(scope="session")
def five_districts(tmp_path_factory):
    return simulate_country(tmp_path_factory.mktemp("five"), 5)


@pytest.fixture
def country(five_districts):
    return Country(five_districts)


@pytest.fixture(scope="session")
def clean(five_districts):
    return read_frame(five_districts)
