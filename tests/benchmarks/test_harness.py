"""The parts of the benchmarks that need no R."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
import scale
import versus_tmb
import workload
from measure import BenchmarkError, machine, run_process
from results import duration

import fastnaomi


def test_without_r_the_benchmark_says_how_to_get_it(tmp_path):
    done = subprocess.run(
        [sys.executable, versus_tmb.__file__, "--quick"],
        env=os.environ | {"PATH": str(tmp_path)},
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1
    assert "r-cran-tmb" in done.stderr and "Traceback" not in done.stderr


@pytest.mark.parametrize("theirs", [[1.0, 2.00001], [1.0, np.nan]])
def test_a_disagreement_stops_the_benchmark(theirs):
    with pytest.raises(BenchmarkError, match="the value"):
        workload.require_close("the value", [1.0, 2.0], theirs, 1e-6)


def test_a_failed_command_is_not_timed():
    with pytest.raises(BenchmarkError, match="no such fit"):
        run_process([sys.executable, "-c", "raise SystemExit('no such fit')"])


def test_the_sampled_nodes_are_stretches_of_the_fitted_grid(tmp_path):
    model = fastnaomi.Naomi.from_options(fastnaomi.simulate_country(tmp_path, 4))
    work = workload.plan(model, 24)
    grid = fastnaomi.fit(model, "pca-aghq", k=3, s=8, refine=False, draws=2, progress=False).grid
    np.testing.assert_allclose(work.grid, grid.nodes, atol=1e-6)
    places = [np.flatnonzero((work.grid == node).all(axis=1)).item() for node in work.nodes]
    assert len(set(places)) == 24
    assert np.all(np.diff(np.reshape(places, (8, 3))) == 1)


def test_scale_takes_the_better_framework_and_no_unfinished_fit():
    tmb = {
        "CppAD": {"node_seconds": 3.0, "fit_seconds": 90.0, "peak_bytes": 7e9},
        "TMBad": {"node_seconds": 2.0, "peak_bytes": 5e9, "stopped": "out of time"},
    }
    results = {"machine": machine(), "sizes": {"116": {"fastnaomi": {}, "tmb": tmb}}}
    best = {"node_seconds": 2.0, "fit_seconds": 90.0, "peak_bytes": 7e9}
    assert scale.by_size(results) == [(116, {}, best)]
    assert "116 districts, TMBad: out of time" in scale.describe(results)


def test_results_from_another_machine_are_not_merged(tmp_path):
    path = tmp_path / "scale.json"
    path.write_text(json.dumps({"machine": machine() | {"cores": -1}, "sizes": {}}))
    with pytest.raises(BenchmarkError, match="another machine"):
        scale.earlier_results(path)


def test_durations_keep_three_figures():
    times = (3.14159e-5, 0.0123456, 26.94, 2100, None)
    assert [duration(t) for t in times] == ["31.4 us", "12.3 ms", "26.9 s", "35 min", "-"]
