"""Lists, indicators, matrix functions, meshes and simulation, against numpy and scipy."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, sparse, spatial, special, stats

import fastnaomi
from fastnaomi.errors import FastnaomiWarning, InputError

Q = np.array([[2.5, -1, 0, -1], [-1, 3, -1, 0], [0, -1, 2.25, -1], [-1, 0, -1, 4]])
U = np.array([0.3, -0.2, 0.9, 1.1])
Y = np.array([0.5, -1, 2, 0.1])


def record(extras, part, data, *, random="u", normalize=None, **starts):
    parameters = {"u": np.zeros(len(data.get("y", Y))), "a": 0.0, "b": 0.0} | starts
    data = {"part": part, "y": Y} | data
    return extras.objective(data, parameters, random=random, normalize=normalize)


def slopes(f, at, step=1e-5):
    return np.array([(f(at + e) - f(at - e)) / (2 * step) for e in step * np.eye(len(at))])


def check_laplace_gradient(objective, theta):
    expected = slopes(lambda at: objective.laplace(at).value, np.array(theta))
    assert_allclose(objective.laplace(theta).gradient, expected, rtol=2e-6, atol=1e-6)


def named_data():
    designs = [np.array([[1.0, 0], [3, 4]]), np.arange(6.0).reshape(2, 3)]
    inner = {"counts": [[1, 2], [3, 4]], "note": None}
    return {
        "group": pd.Categorical(["c", "a", "c", "a"], categories=["a", "b", "c", "d"]),
        "gappy": [1, None],
        "box": np.arange(24.0).reshape(2, 3, 4),
        "Q": sparse.csr_array(Q),
        "survey": {"year": 2020, "weights": [0.5, 2], "inner": inner, "designs": designs},
        "precisions": (sparse.eye_array(2), sparse.csr_array(Q)),
    }


def test_the_small_names_equal_numpy(extras, capfd):
    data = named_data()
    a, b = 0.4, 1.5
    objective = record(extras, "names", data)
    box, designs = data["box"], data["survey"]["designs"]
    sheet = box.reshape(6, 4, order="F").T.copy()
    sheet[:, 2] += a * Q[1]
    kept = [0, 2, 3]
    normal = stats.multivariate_normal.logpdf
    expected = {
        "parallel": a + 1,
        "own": stats.norm.logpdf(Y - 1, U, np.exp(a))
        + stats.norm.pdf(Y - 1, U, np.exp(U))
        + 8 * U**3,
        "members": 2020 + 2.5 * 3 + Q.sum(),
        "steps": np.diff(U),
        "levels": 4,
        "dense_kronecker": np.kron(*designs),
        "sparse_kronecker": np.kron(Q, designs[0]),
        "permuted": box.transpose(1, 0, 2),
        "rotated": box.transpose(2, 0, 1),
        "sheet": sheet,
        "variances": np.diag(np.linalg.inv(Q)),
        "copied": U[2] + 1,
        "kept": U[1] + U[2] + 1,
        "marginal": -normal(U[kept], cov=Q[np.ix_(kept, kept)]) - 2 * normal(U, cov=Q),
        "sliced": -normal(U, cov=Q),
        "single": 1.5,
        "integral": stats.norm.cdf(b - a) - stats.norm.cdf(-1 - a),
        "quantiles": U + np.exp(U),
    }
    reported = objective.report(U, [a, b])
    for name, value in expected.items():
        assert_allclose(reported.pop(name), value, rtol=1e-9, err_msg=name)
    lists = {name: [member.tolist() for member in members] for name, members in reported.items()}
    assert lists == {
        "groups": [[U[1], U[3]], [], [U[0], U[2]]],
        "labels": [[0, 0], [], [2, 2]],
        "designs": [design.tolist() for design in designs],
    }
    summed = ("own", "kept", "marginal", "integral", "quantiles", "sheet")
    assert objective.value(U, [a, b]) == pytest.approx(sum(np.sum(expected[k]) for k in summed))
    with pytest.warns(FastnaomiWarning, match="a is over 5"):
        objective.report(U, [6, b])
    assert capfd.readouterr().out == "a is 6\n"


def test_a_list_of_like_matrices_is_still_a_list(extras):
    data = named_data()
    data["survey"]["designs"] = [Q, 2 * Q.T + np.arange(4), pd.DataFrame(Q).to_numpy()]
    found = record(extras, "names", data).report(U, [0, 0])["designs"]
    assert_allclose(found, data["survey"]["designs"])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"inner": {}}, "needs 'counts' in 'survey.inner'"),
        ({"inner": 3}, "'counts' in 'survey.inner', which is a single number"),
        ({"year": 1.5}, "32-bit integers, but 'survey.year' has 1.5"),
        ({"weights": None}, "'survey.weights' is not a number"),
        ({"designs": [Q, "text"]}, r"'survey.designs\[1\]' is a string"),
        ({"designs": Q}, "VECTOR_ELT needs a list, but 'survey.designs' is an array"),
    ],
)
def test_a_bad_member_of_a_list_is_named(extras, change, message):
    data = named_data()
    data["survey"] |= change
    data["survey"]["itself"] = data["survey"]
    with pytest.raises(InputError, match=message):
        record(extras, "names", data)


@pytest.mark.parametrize(
    ("phi", "size"), [([0.5, -0.3], 5), ([0.6], 4), ([0.4, 0.2, -0.3], 9), ([0.4, 0.2, -0.3], 2)]
)
def test_ark_has_the_covariance_of_its_moving_average(extras, phi, size):
    x = np.resize([0.3, -0.2, 0.9, 1.1, -0.4], size)
    objective = record(extras, "ark", {"y": x}, phi=np.zeros(len(phi)))
    expected = -stats.multivariate_normal.logpdf(x, cov=np.exp(0.4) * ar_correlation(phi, size))
    assert objective.value(x, [0.2, 0, *phi]) == pytest.approx(expected, rel=1e-11)
    if size == 5:
        assert objective.value(x, [0, 0, *phi]) == pytest.approx(5.525203633583, rel=1e-12)


def ar_correlation(phi, size):
    response = [1.0]
    for _ in range(300):
        response.append(sum(p * r for p, r in zip(phi, response[::-1], strict=False)))
    covariances = np.correlate(response, response, "full")[300:]
    return linalg.toeplitz(covariances[:size] / covariances[0])


@pytest.mark.parametrize("latent", [False, True], ids=["of theta", "of x"])
@pytest.mark.parametrize("size", [1, 3, 10])
@pytest.mark.parametrize("part", ["inverse", "definite", "expm"])
def test_matrix_functions_hold_away_from_their_start(extras, part, size, latent):
    """A large matrix of theta alone is inverted beside the tape, and any other on it."""
    rng = np.random.default_rng(size)
    base, slope, weights = rng.normal(size=(3, size, size))
    if part == "definite":
        base, slope = base @ base.T + np.eye(size), slope @ slope.T
    if part == "expm":
        base, slope, weights = base / size, slope - slope.T - np.eye(size), weights / 10
    a = 1.3
    b = -(base + a * slope)[0, 0] if part == "inverse" and size > 1 else 0.4  # a zero pivot
    objective = extras.objective(
        {"part": part, "y": Y, "base": base, "slope": slope, "weights": weights},
        {"u": np.zeros(2), "a": 0.0, "b": 0.0},
        random="u",
        fixed=[] if latent else ["u[0]"],
    )

    def result(theta):
        matrix = base + theta[0] * slope
        matrix[0, 0] += theta[1]
        if part == "expm":
            return linalg.expm(matrix), 0
        return np.linalg.inv(matrix), 3 * np.linalg.slogdet(matrix)[1] * (part == "definite")

    def total(theta):
        return np.trace(weights @ result(theta)[0]) + result(theta)[1]

    x, theta = objective.latent_start, np.array([a, b])
    assert_allclose(objective.report(x, theta)["result"], result(theta)[0], rtol=1e-9, atol=1e-13)
    assert objective.value(x, theta) == pytest.approx(total(theta), rel=1e-10)
    assert_allclose(objective.gradient(x, theta)[1], slopes(total, theta), rtol=1e-5)
    reported = objective._recorded.run.replay(np.concatenate([x, theta]), 0, 1)[1]
    assert_allclose(reported[0, -2:], slopes(total, theta), rtol=1e-5)
    check_laplace_gradient(objective, theta)


@pytest.mark.parametrize("rate", [1, 1e-9, 1e4])
def test_expm_of_a_two_state_chain(extras, rate):
    generator = np.array([[-0.5, 0.5], [0.2, -0.2]])
    data = {"base": 0 * generator, "slope": generator, "weights": [[0, 0], [1, 0]]}
    found = record(extras, "expm", data).value(np.zeros(4), [rate, 0])
    assert found == pytest.approx(-np.expm1(-0.7 * rate) * 5 / 7, rel=1e-11)


def test_a_dense_matern_field_has_its_exact_marginal_likelihood(extras):
    rng = np.random.default_rng(2)
    distances = spatial.distance.squareform(spatial.distance.pdist(rng.random((14, 2))))
    y = rng.normal(size=14)
    objective = record(extras, "matern", {"y": y, "distances": distances}, a=-1.0)

    def marginal(theta):
        phi, kappa = np.exp(theta)
        z = distances / phi + 1e-100
        covariance = 2 ** (1 - kappa) * z**kappa * special.kv(kappa, z) / special.gamma(kappa)
        return -stats.multivariate_normal.logpdf(y, cov=covariance + np.eye(14) / 4)

    theta = np.array([-1.6, 0.3])
    laplace = objective.laplace(theta)
    assert laplace.value == pytest.approx(marginal(theta), rel=1e-10)
    assert_allclose(laplace.gradient, slopes(marginal, theta), rtol=1e-6)


def mesh(anisotropy):
    """A random mesh, with the stiffness matrix made from the gradients of its basis functions."""
    points = np.random.default_rng(3).random((12, 2))
    triangles = spatial.Delaunay(points).simplices
    corners = points[triangles]
    bases = np.concatenate([np.ones((len(corners), 3, 1)), corners], axis=2)
    areas = abs(np.linalg.det(bases)) / 2
    stiffness = np.zeros((12, 12))
    for vertices, area, gradients in zip(
        triangles, areas, np.linalg.inv(bases)[:, 1:], strict=True
    ):
        stiffness[np.ix_(vertices, vertices)] += area * gradients.T @ anisotropy @ gradients
    mass = np.bincount(triangles.ravel(), np.repeat(areas / 3, 3))
    matrices = {"M0": np.diag(mass), "M1": stiffness, "M2": stiffness / mass @ stiffness}
    matrices |= {"G0": np.diag(mass), "G0_inv": np.diag(1 / mass)}
    edges = {f"E{k}": corners[:, (k + 2) % 3] - corners[:, (k + 1) % 3] for k in range(3)}
    sizes = {"n_s": 12, "n_tri": len(areas), "Tri_Area": areas, "TV": triangles}
    return {name: sparse.csc_array(matrix) for name, matrix in matrices.items()} | edges | sizes


@pytest.mark.parametrize("by_flag", [False, True])
@pytest.mark.parametrize("part", ["spde", "aniso"])
def test_a_field_on_a_mesh_has_its_exact_marginal_likelihood(extras, part, by_flag):
    """The latent `level` has its prior after the flag, so it is no part of the normalising."""
    y = np.random.default_rng(4).normal(size=12)
    data = {"y": y, "spde": mesh(np.eye(2)), "flag": 1, "normalise": not by_flag}
    objective = record(
        extras, part, data, random=["u", "level"], normalize="flag" if by_flag else None, level=0.0
    )

    def marginal(theta):
        a, b = theta
        anisotropy = (
            [[np.exp(b), b], [b, (1 + b * b) / np.exp(b)]] if part == "aniso" else np.eye(2)
        )
        parts = mesh(np.array(anisotropy))
        precision = np.exp(4 * a) * parts["M0"] + 2 * np.exp(2 * a) * parts["M1"] + parts["M2"]
        covariance = np.exp(2 * b) * np.linalg.inv(precision.toarray()) + 1 + np.eye(12) / 4
        return -stats.multivariate_normal.logpdf(y, cov=covariance)

    theta = np.array([0.8, 0.3])
    laplace = objective.laplace(theta)
    assert laplace.value == pytest.approx(marginal(theta), rel=1e-9)
    assert_allclose(laplace.gradient, slopes(marginal, theta, 1e-4), rtol=1e-5)


def test_a_bad_mesh_is_named(extras):
    spde = mesh(np.eye(2))
    data = {"y": np.zeros(12), "flag": 1, "normalise": 1}
    with pytest.raises(InputError, match="TV has the vertex 12, but the mesh has 12"):
        record(extras, "aniso", data | {"spde": spde | {"TV": spde["TV"] + 1}}, level=0)
    with pytest.raises(InputError, match="needs M1 to have size 12 x 12, but it has size 3 x 3"):
        record(extras, "spde", data | {"spde": spde | {"M1": sparse.eye_array(3)}}, level=0)


@pytest.mark.parametrize("part", ["regression", "counts"])
def test_long_data_equal_their_short_part_repeated(extras, part):
    """Of many like rows, one is differentiated for all. The short part uses the plain tape."""
    rng = np.random.default_rng(5)
    size, repeats = 401, 43
    data = {"y": 1.0 + rng.poisson(3, size), "x": rng.normal(size=size)}
    data["group"] = 1 + rng.integers(3, size=size)
    data["y"][:2] = data["x"][1:3] = data["group"][2:4] = 0  # rows of other shapes

    def objective(times):
        tiled = {name: np.tile(values, times) for name, values in data.items()}
        return record(extras, part, tiled, u=np.zeros(4))

    whole, once, prior = objective(repeats), objective(1), objective(0)
    theta = np.array([0.2, -0.4])

    def repeated(ask):
        return ask(prior) + repeats * (ask(once) - ask(prior))

    for ask in (
        lambda each: each.value(U, theta),
        lambda each: np.concatenate(each.gradient(U, theta)),
        lambda each: each.hessian(U, theta).toarray(),
    ):
        assert_allclose(ask(whole), repeated(ask), rtol=1e-10)
    if part == "regression":
        return

    def half_log_determinant(at):
        def hessian(x):
            return repeated(lambda each: each.hessian(x, at).toarray())

        def gradient(x):
            return repeated(lambda each: each.gradient(x, at)[0])

        x = laplace.mode
        for _ in range(3):
            x = x - np.linalg.solve(hessian(x), gradient(x))
        return np.linalg.slogdet(hessian(x))[1] / 2

    laplace = whole.laplace(theta, once.laplace(theta).mode)
    found = laplace.gradient - whole.gradient(laplace.mode, theta)[1]
    assert_allclose(found, slopes(half_log_determinant, theta, 1e-4), atol=1e-6)


def test_simulation_follows_each_distribution(extras):
    size, a, b = 3000, 2.5, 1.4
    objective = record(extras, "", {"y": np.zeros(size), "Q": sparse.csr_array(Q)}, u=[0.0])
    drawn = objective.simulate([0], [a, b], seed=3)
    assert (drawn["simulated"], objective.report([0], [a, b])) == (1, {"simulated": 0})
    assert_allclose(objective.simulate([0], [a, b], seed=3)["normal"], drawn["normal"], rtol=0)
    assert objective.simulate([0], [a, b], seed=4)["normal"][0] != drawn["normal"][0]

    counts = np.arange(60)
    masses = special.softmax(b * (counts * np.log(a) - special.gammaln(counts + 1)))
    distributions = {
        "normal": stats.norm(a, b),
        "rbeta_draws": stats.beta(a, b),
        "rbinom_draws": stats.binom(9, 0.3),
        "rcompois_draws": stats.rv_discrete(values=(counts, masses)),
        "rexp_draws": stats.expon(scale=1 / a),
        "rf_draws": stats.f(a, b),
        "rgamma_draws": stats.gamma(a, scale=b),
        "rlogis_draws": stats.logistic(a, b),
        "rnbinom_draws": stats.nbinom(a, 0.3),
        "rnbinom2_draws": stats.nbinom(a * a / b, a / (a + b)),
        "rpois_draws": stats.poisson(a),
        "rt_draws": stats.t(a),
        "runif_draws": stats.uniform(b, a - b),
        "rweibull_draws": stats.weibull_min(a, scale=b),
    }
    for name, distribution in distributions.items():
        places = distribution.ppf([0.05, 0.25, 0.5, 0.75, 0.95])
        shares = (drawn[name][:, None] <= places).mean(axis=0)
        assert_allclose(shares, distribution.cdf(places), atol=2 / np.sqrt(size), err_msg=name)
    for name in ("rcompois2_draws", "rtweedie_draws"):
        assert abs(drawn[name].mean() - a) < 4 * stats.sem(drawn[name])
    assert drawn["rtweedie_draws"].var() == pytest.approx(b * a**1.3, rel=0.15)

    covariances = {
        "separable": np.kron(ar_correlation([0.3], 2), b * b * np.linalg.inv(Q)),
        "squared": np.linalg.inv(Q @ Q),
        "lagged": ar_correlation([0.5, -0.3], 4),
        "dense": Q,
    }
    for name, covariance in covariances.items():
        white = np.linalg.solve(
            np.linalg.cholesky(covariance), drawn[name].reshape(-1, size, order="F")
        )
        assert_allclose(
            white @ white.T / size, np.eye(len(white)), atol=5 / np.sqrt(size), err_msg=name
        )

    with pytest.raises(InputError, match="outside a SIMULATE block"):
        record(extras, "outside", {})


def flag_objective(extras, **options):
    data = {"part": "flag", "y": [2, -2], "I": sparse.eye_array(2), "flag": 1}
    return extras.objective(data, {"u": [0, 0], "a": 0, "b": 0}, random="u", fixed="b", **options)


def test_normalize_restores_the_determinant(extras, recwarn):
    objective = flag_objective(extras, normalize="flag")
    post = fastnaomi.fit(objective, "eb", draws=10, progress=False)
    assert post.hyper_mode == pytest.approx([-np.log(3)], abs=1e-4)
    assert objective.laplace(post.hyper_mode).value == pytest.approx(4.2241714275, abs=1e-9)
    exact = -stats.norm.logpdf([0.5, 1], 0, np.exp(-0.2)).sum() - stats.norm.logpdf([1.5, 3]).sum()
    assert objective.value([0.5, 1], [0.4]) == pytest.approx(exact, rel=1e-12)
    assert not [each for each in recwarn if "determinant" in str(each.message)]


def test_a_sampler_sees_the_determinant_after_pickling(extras):
    """With a flat prior and these data, the log precision has a narrow posterior."""
    y = np.random.default_rng(6).normal(0, 3, 40)
    data = {"part": "flag", "y": y, "I": sparse.eye_array(40), "flag": 1}
    parameters = {"u": np.zeros(40), "a": 0, "b": 0}
    objective = extras.objective(data, parameters, random="u", fixed="b", normalize="flag")
    post = fastnaomi.fit(pickle.loads(pickle.dumps(objective)), "exact", threads=1, progress=False)
    grid = np.linspace(-5, 1, 600)
    weights = special.softmax(stats.norm.logpdf(y[:, None], 0, np.sqrt(1 + np.exp(-grid))).sum(0))
    assert post.hyper.mean() == pytest.approx(weights @ grid, abs=0.05)


def test_a_missing_determinant_is_a_doubt(extras):
    with pytest.warns(FastnaomiWarning, match='normalize="flag"'):
        objective = flag_objective(extras)
    with pytest.warns(FastnaomiWarning):
        post = fastnaomi.fit(objective, "eb", draws=10, progress=False)
    assert ("unnormalised_field", "doubtful") in [(each.kind, each.level) for each in post.findings]
    with pytest.raises(InputError, match="normalize names 'other', which the template does not"):
        flag_objective(extras, normalize="other")


def test_a_changed_branch_is_a_doubt(extras, recwarn):
    def fit(a, b):
        parameters = {"u": [], "a": a, "b": b}
        objective = extras.objective({"part": "branch", "y": Y}, parameters)
        return objective, fastnaomi.fit(objective.fix({}), "eb", draws=10, progress=False)

    with pytest.warns(
        FastnaomiWarning, match="At the mode the template gives 5.*recording gives 8"
    ):
        assert [finding.kind for finding in fit(1, 1)[1].findings] == ["changed_branch"]
    objective, post = fit(-2, 1)
    assert not post.warnings
    # Only ADREPORT's branch has changed, so that is recorded again.
    assert_allclose(objective.sdreport(post).iloc[0, 1:].tolist(), [3, 3 / np.sqrt(2)], rtol=1e-4)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"y": [1, np.nan, 2, 0]}, "not finite.*In 'y' there is a NaN$"),
        ({"y": [1, -2, 2, 0]}, "not finite.*In 'y' there is a negative whole number"),
    ],
)
def test_data_that_give_no_value_are_named(extras, change, message):
    data = {"x": Y, "group": [0, 1, 2, 3], "unread": np.nan} | change
    with pytest.raises(fastnaomi.FitError, match=message):
        fastnaomi.fit(record(extras, "counts", data), "eb", fixed={"a": 0})


def test_an_unused_latent_value_is_named(extras):
    with pytest.raises(fastnaomi.FitError, match=r"never uses u\[1\], u\[2\], u\[3\]"):
        fastnaomi.fit(record(extras, "regression", {"x": Y}), "eb")
