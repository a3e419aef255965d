"""Where the reference data is, and the mark that skips a test without it."""

import os
from pathlib import Path

import pytest

SHARED = Path(os.environ.get("FASTNAOMI_SHARED", Path(__file__).resolve().parents[2] / "shared"))
CASES = SHARED / "malawi" / "cases"
CASE_NAMES = ("paper", "survey_only", "survey_and_anc", "switches", "zones")

needs_shared = pytest.mark.skipif(
    not CASES.is_dir(), reason=f"the reference data is not at {SHARED} (set FASTNAOMI_SHARED)"
)
