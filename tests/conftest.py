import os
from pathlib import Path

import pytest

pytest_plugins = ["shared_data"]
pytest.register_assert_rewrite("agreement")


@pytest.fixture(scope="session", autouse=True)
def cache(tmp_path_factory):
    """Templates compile into a new cache that workers share, unless FASTNAOMI_CACHE names one."""
    base = tmp_path_factory.getbasetemp()
    base = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    folder = Path(os.environ.get("FASTNAOMI_CACHE") or base / "template_cache")
    folder.mkdir(parents=True, exist_ok=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("FASTNAOMI_CACHE", str(folder))
        yield folder
