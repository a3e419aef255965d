"""Quick fits of the full model, each made once."""

import functools
import tempfile

import fastnaomi
from shared_data import FULL_CASES


@functools.cache
def case_model(case):
    return fastnaomi.Naomi.from_options(FULL_CASES / case / "options.json")


@functools.cache
def case_fit(case):
    return fastnaomi.fit(case_model(case), "eb", draws=20, threads=1)


@functools.cache
def simulated_fit(seed=1):
    """The same five districts, whatever the seed of the draws."""
    with tempfile.TemporaryDirectory() as folder:
        model = fastnaomi.Naomi.from_options(fastnaomi.simulate_country(folder, 5, model="full"))
    return fastnaomi.fit(model, "eb", draws=40, seed=seed, threads=1)
