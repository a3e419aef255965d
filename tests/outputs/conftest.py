import pytest

import fastnaomi


@pytest.fixture(scope="session")
def options(tmp_path_factory):
    """A simulated country of five districts."""
    return fastnaomi.simulate_country(tmp_path_factory.mktemp("country"), 5, seed=3)


@pytest.fixture(scope="session")
def post(options):
    return fastnaomi.fit(fastnaomi.Naomi.from_options(options), "eb", draws=60, threads=1)
