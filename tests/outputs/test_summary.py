import numpy as np
import pytest

from fastnaomi import _core

SHAPES = {
    "normal": lambda rng, size: rng.normal(5e6, 3, size),
    "skewed": lambda rng, size: rng.lognormal(0, 6, size),
    "heavy tails": lambda rng, size: rng.standard_cauchy(size),
    "ties": lambda rng, size: rng.integers(0, 3, size).astype(float),
    "two far clumps": lambda rng, size: rng.normal(size=size) + 1e9 * (rng.random(size) < 0.5),
    "variance underflows": lambda rng, size: rng.normal(size=size) * 1e-200,
}


def summarise(draws):
    found = _core.summarise_rows(draws)
    return np.column_stack([found.mean, found.sd, found.median, found.lower, found.upper])


@pytest.mark.parametrize("count", [2, 3, 4, 7, 40, 41, 42, 1000, 4001])
@pytest.mark.parametrize("shape", SHAPES)
def test_statistics_equal_numpys(shape, count):
    draws = SHAPES[shape](np.random.default_rng(count), (30, count))
    found = summarise(draws)
    size = np.abs(draws).max(axis=1) + 1e-300
    assert (np.abs(found[:, 0] - draws.mean(axis=1)) <= 1e-14 * size).all()
    np.testing.assert_allclose(found[:, 1], draws.std(axis=1, ddof=1), rtol=1e-9)
    quantiles = np.quantile(draws, [0.5, 0.025, 0.975], axis=1).T
    np.testing.assert_allclose(found[:, 2:], quantiles, rtol=1e-10)


def test_a_constant_is_reported_exactly():
    assert summarise(np.full((1, 1000), 0.1)).tolist() == [[0.1, 0, 0.1, 0.1, 0.1]]


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_a_draw_that_is_not_finite_spoils_only_its_row(bad):
    found = summarise(np.array([[1, bad, 3], [1, 2, 3]]))
    assert np.isnan(found[0]).all()
    np.testing.assert_allclose(found[1], [2, 1, 2, 1.05, 2.95])


def test_quantiles_survive_a_variance_that_overflows():
    assert summarise(np.array([[-1e200, 3.0, 1e200]]))[0, 2] == 3


def test_any_memory_layout_gives_the_same():
    draws = np.random.default_rng(0).normal(size=(20, 50))
    for view in (draws[:, 1:], draws[::-2], draws[:, ::3], draws.T):
        np.testing.assert_array_equal(summarise(view), summarise(view.copy()))


@pytest.mark.parametrize("draws", [np.zeros(3), np.zeros((3, 0))])
def test_a_wrong_shape_is_an_error(draws):
    with pytest.raises(ValueError, match="draws"):
        summarise(draws)


@pytest.mark.parametrize("count", [15, 16, 17, 255, 256, 257, 65_535, 65_536])
def test_quantiles_are_exact_whatever_the_row_before_was_like(count):
    """Each row's search starts where the last one's ended, and goes by blocks of 16 and 256."""
    rng = np.random.default_rng(count)
    rows = [shape(rng, count) * sign for shape in SHAPES.values() for sign in (1, -1)]
    rows.append(1 + rng.integers(0, 4, count) * np.finfo(float).eps)
    rows.append(np.append(1e12, rng.normal(size=count - 1)))
    rows.append(np.sort(rng.normal(size=count)))
    draws = rng.permutation(rows)
    quantiles = np.quantile(draws, [0.5, 0.025, 0.975], axis=1).T
    np.testing.assert_allclose(summarise(draws)[:, 2:], quantiles, rtol=1e-10)


def plan(**changes):
    """Groups 3 and 4 are rows 0 and 1, and all three rows."""
    usual = {
        "tables": 2,
        "table_rows": 3,
        "sums": [[0, 1], [3, 2]],
        "groups": np.array([4, 1, 3]),
        "operands": np.array([[0, 1, 1, 0], [1, -1, -1, -1], [0, -1, 1, -1]]),
    }
    return _core.RowPlan(**usual | changes)


@pytest.mark.parametrize("columns", [2, 7, 32])
def test_a_plan_forms_and_summarises_its_rows(columns):
    a, b = np.random.default_rng(columns).uniform(1, 2, (2, 3, columns))
    expected = np.array([np.full(columns, -1), b[1], a[:2].sum(axis=0) / b[:2].sum(axis=0)])
    np.testing.assert_allclose(plan().values([a, b]), expected, rtol=1e-14)
    mode, draws = plan().summaries([a, b])
    np.testing.assert_allclose(mode, expected[:, 0], rtol=1e-14)
    np.testing.assert_allclose(draws.median, np.median(expected[:, 1:], axis=1), rtol=1e-14)


def test_a_share_of_nobody_has_no_value():
    tables = [np.ones((3, 5)), np.zeros((3, 5))]
    mode, draws = plan().summaries(tables)
    assert np.isnan([*plan().values(tables)[2], mode[2], draws.mean[2]]).all()


@pytest.mark.parametrize(
    "changes",
    [
        {"sums": [[0, 3], [3, 2]]},
        {"sums": [[0], [3, 2]]},
        {"groups": np.array([5, 1, 3])},
        {"groups": np.array([4, 1])},
        {"tables": 1},
    ],
)
def test_a_plan_that_reaches_outside_its_tables_is_refused(changes):
    with pytest.raises(ValueError, match=r"index|parts|operands"):
        plan(**changes)


@pytest.mark.parametrize("shapes", [[], [(3, 4)], [(3, 4), (3, 5)], [(2, 4), (2, 4)]])
def test_tables_that_do_not_suit_the_plan_are_refused(shapes):
    with pytest.raises(ValueError, match=r"matri|tables"):
        plan().values([np.ones(shape) for shape in shapes])


def test_a_weighted_sum_equals_numpys():
    rng = np.random.default_rng(0)
    tables = rng.normal(size=(3, 5, 11))
    weights = rng.normal(size=(3, 11))
    found = _core.weighted_sum(list(tables), weights=list(weights))
    np.testing.assert_allclose(found, np.einsum("trd,td->rd", tables, weights), atol=1e-14)
