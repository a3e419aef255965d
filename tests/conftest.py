import os

import pytest


@pytest.fixture(scope="session", autouse=True)
def template_cache(tmp_path_factory):
    """Templates compile into an empty cache, unless FASTNAOMI_CACHE names one to reuse."""
    folder = os.environ.get("FASTNAOMI_CACHE") or str(tmp_path_factory.mktemp("cache"))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("FASTNAOMI_CACHE", folder)
        yield
