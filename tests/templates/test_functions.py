"""Each function and density: its value, in the tails and at its limits, and three derivatives."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

INF = math.inf
NOWHERE = np.zeros(3)


def record(functions, name, y, at, stiffness=0.0):
    data = {"name": name, "y": y, "stiffness": stiffness}
    return functions.objective(data, {"u": NOWHERE, "shift": padded(at)}, random="u")


def padded(at):
    return np.array([*at, 0.5, 0.5][:3], dtype=float)


def tweedie(y, mean, phi, p):
    count = mean ** (2 - p) / (phi * (2 - p))
    if y == 0:
        return -count
    n = np.arange(1, 60_000)
    gammas = stats.gamma.logpdf(y, n * (2 - p) / (p - 1), scale=phi * (p - 1) * mean ** (p - 1))
    return special.logsumexp(stats.poisson.logpmf(n, count) + gammas)


def compois_masses(log_rate, nu):
    counts = np.arange(20_000)
    return special.log_softmax(counts * log_rate - nu * special.gammaln(counts + 1))


def compois2(y, mean, nu):
    def excess(log_rate):
        return np.exp(compois_masses(log_rate, nu)) @ np.arange(20_000) - mean

    return compois_masses(optimize.brentq(excess, -30, 40, xtol=1e-14), nu)[y]


def nbinom(y, mean, excess):
    """By the product that the gamma functions stand for, which has nothing to cancel."""
    size = mean**2 / excess
    rising = np.log1p(np.arange(y) / size).sum()
    return rising + y * np.log(mean) - (y + size) * np.log1p(mean / size) - math.lgamma(y + 1)


def matern(d, phi, kappa):
    z = d / phi
    return 2 ** (1 - kappa) * z**kappa * special.kv(kappa, z) / special.gamma(kappa)


# For each function: a reference, then cases of (y, arguments). The first case is an ordinary one.
SCIPY = {
    "besselI": (
        lambda _, x, nu: special.iv(nu, x),
        [(0, x, nu) for x in (0.7, 1e-8, 30, 650) for nu in (1.3, 0, 2, 25, -0.4, -2.5, -3)],
    ),
    "besselK": (
        lambda _, x, nu: special.kv(nu, x),
        [(0, x, nu) for x in (0.7, 1e-8, 1e-3, 9, 650) for nu in (1.3, 0, 0.5, 8, 25, -2.5)],
    ),
    "matern": (
        lambda _, *at: matern(*at),
        [(0, d, 0.5, kappa) for d in (0.8, 1e-7, 200) for kappa in (2.3, 0.1, 1, 30)],
    ),
    "qnorm": (
        lambda _, *at: stats.norm.ppf(*at),
        [(0, p, 1, 2) for p in (0.8, 0.5, 0.3, 1e-12, 1e-300, 1 - 1e-15, 0, 1)],
    ),
    "pgamma": (
        lambda _, q, a, s: stats.gamma.cdf(q, a, scale=s),
        [(0, q, a, 0.8) for q in (1.5, 0, 1e-30, 7, 700, 8000) for a in (2.5, 1, 1e-3, 900, 1e4)],
    ),
    "qgamma": (
        lambda _, p, a, s: stats.gamma.ppf(p, a, scale=s),
        [(0, p, a, 0.8) for p in (0.3, 1e-14, 0.9, 1 - 1e-14, 0, 1) for a in (2.5, 1, 0.05, 1e4)],
    ),
    "pbeta": (
        lambda _, *at: stats.beta.cdf(*at),
        [
            (0, q, a, b)
            for q in (0.3, 1e-20, 0.97, 0, 1)
            for a in (2.5, 0.01, 300)
            for b in (4, 700)
        ],
    ),
    "qbeta": (
        lambda _, *at: stats.beta.ppf(*at),
        [
            (0, p, a, b)
            for p in (0.3, 1e-20, 1 - 1e-12, 0, 1)
            for a in (2.5, 0.1, 300)
            for b in (4, 0.2)
        ],
    ),
    "ppois": (
        stats.poisson.cdf,
        [(y, mean) for y in (3, 0, -1, 2.5, 400) for mean in (2.2, 1e-9, 500)],
    ),
    "pexp": (
        lambda _, q, rate: stats.expon.cdf(q * rate),
        [(0, q, 1.5) for q in (0.4, 1e-20, 60, 0, -1)],
    ),
    "qexp": (
        lambda _, p, rate: stats.expon.ppf(p) / rate,
        [(0, p, 1.5) for p in (0.4, 1e-20, 0, 1)],
    ),
    "pweibull": (
        lambda _, q, a, s: stats.weibull_min.cdf(q, a, scale=s),
        [(0, q, 1.7, 2) for q in (1.2, 1e-20, 60, 0, -1)],
    ),
    "qweibull": (
        lambda _, p, a, s: stats.weibull_min.ppf(p, a, scale=s),
        [(0, p, 1.7, 2) for p in (0.4, 1e-20, 1 - 1e-12, 0, 1)],
    ),
    "squeeze": (lambda _, u: 0.5 + (1 - 2**-52) * (u - 0.5), [(0, 0.3), (0, 0), (0, 1)]),
    "dtweedie": (
        tweedie,
        [
            (y, 2, phi, p)
            for y in (3.1, 0, 1e-6, 300)
            for phi in (1.2, 0.02)
            for p in (1.4, 1.02, 1.98)
        ],
    ),
    "dcompois": (
        lambda y, mode, nu: compois_masses(nu * np.log(mode), nu)[y],
        [(y, mode, nu) for y in (3, 0, 700) for mode in (2.5, 1e-6, 800) for nu in (0.7, 0.03, 9)],
    ),
    "dcompois2": (compois2, [(3, mean, nu) for mean in (2.5, 1e-4, 150) for nu in (0.7, 0.02, 6)]),
    "dnbinom_robust": (
        lambda y, a, b: nbinom(y, np.exp(a), np.exp(b)),
        [
            (y, a, b)
            for y in (3, 0, 250)
            for a in (1, -30, 8)
            for b in (0.5, -2.7, -5, -25, -40, -300, 40)
        ],
    ),
    "dnbinom2": (
        lambda y, mean, variance: nbinom(y, mean, variance - mean),
        [
            (y, 2, 2 + excess)
            for y in (3, 0, 250)
            for excess in (1, 0.401, 0.399, 0.03, 1e-3, 1e-9, 1e-14, 1e12)
        ],
    ),
    "dnbinom": (
        lambda y, size, p: nbinom(y, size * (1 - p) / p, size * ((1 - p) / p) ** 2),
        [(y, size, size / (size + 2)) for y in (3, 0) for size in (1.5, 1e-9, 101, 1e7, 1e14)],
    ),
    "dt": (
        lambda _, x, n: stats.t.logpdf(x, n),
        [(0, x, n) for x in (1, 0, 1e9) for n in (3, 1e-6, 201, 2e4, 1e14)],
    ),
    "dsn": (
        lambda _, x, a: stats.skewnorm.logpdf(x, a),
        [(0, 1, a) for a in (0.4, -14.9, -15.1, -60, 60)],
    ),
    "dlogis": (
        lambda _, *at: stats.logistic.logpdf(*at),
        [(0, x, 0.2, 1.5) for x in (1, -2000, 2000)],
    ),
    "dnorm": (
        lambda _, *at: stats.norm.logpdf(*at),
        [(0, 1, 0.2, sd) for sd in (1.5, 1e-100, 1e100)],
    ),
    "dexp": (
        lambda _, x, r: stats.expon.logpdf(x, scale=1 / r),
        [(0, x, r) for x in (1, 0, -1) for r in (2, 1e-200)],
    ),
    "dweibull": (
        lambda _, x, a, s: stats.weibull_min.logpdf(x, a, scale=s),
        [(0, x, a, 2) for x in (1.2, 0, -1) for a in (1.7, 1, 1e-9, 500)],
    ),
    "dpois": (
        stats.poisson.logpmf,
        [(3, 2.2), (0, 0), (3, 0), (0, 1e200), (3, 1e-200), (20_000, 20_100)],
    ),
    "dbinom": (
        stats.binom.logpmf,
        [
            (3, 9, 0.4),
            (0, 9, 0),
            (9, 9, 1),
            (3, 9, 0),
            (3, 9, 1e-200),
            (3, 5000, 1e-3),
            (4998, 5000, 0.9),
        ],
    ),
    "dbinom_robust": (
        lambda y, n, x: (
            np.log(special.comb(n, y)) + y * special.log_expit(x) + (n - y) * special.log_expit(-x)
        ),
        [(3, 9, x) for x in (0.4, 0, 900, -900)] + [(3, 1e12, -27)],
    ),
    "dgamma": (
        lambda _, x, a, s: stats.gamma.logpdf(x, a, scale=s),
        [(0, 1.2, 2.5, 0.8), (0, 0, 1, 2), (0, 0, 2e4, 2), (0, 1, 1e-12, 2), (0, 1.01, 2e4, 5e-5)],
    ),
    "dlgamma": (
        lambda _, x, a, s: stats.loggamma.logpdf(x, a, loc=np.log(s)),
        [(0, 0.2, 2.5, 0.8), (0, -900, 1e-9, 2), (0, 0.01, 2e4, 5e-5)],
    ),
    "dbeta": (
        lambda _, *at: stats.beta.logpdf(*at),
        [
            (0, 0.3, 2.5, 4),
            (0, 0, 1, 3),
            (0, 1, 2e4, 1),
            (0, 0.3, 1e-12, 1e-12),
            (0, 0.3, 6e3, 14e3),
        ],
    ),
    "df": (lambda _, *at: stats.f.logpdf(*at), [(0, 1.2, 3, 5), (0, 0, 2, 5), (0, 1.01, 3e4, 5e4)]),
    "dzipois": (
        lambda y, mean, z: np.log(z * (y == 0) + (1 - z) * stats.poisson.pmf(y, mean)),
        [(0, 2, 0.3), (3, 2, 0.3), (0, 900, 0.3), (0, 2, 1), (3, 2, 0)],
    ),
}


def normal_peak(variance):
    return -0.5 * np.log(2 * np.pi * variance)


# (name, y, arguments, value): results of R's own functions, then limits in closed form.
KNOWN = [
    ("besselK", 0, (0.7, 1.3), 1.423261342314),
    ("besselI", 0, (0.7, 1.3), 0.2308192842418),
    ("matern", 0, (0.8, 0.5, 1), 0.3850142581722),
    ("matern", 0, (0.8, 0.5, 2.3), 0.671420175428),
    ("qnorm", 0, (0.975, 1, 2), 4.91992796908),
    ("qgamma", 0, (0.3, 2.5, 0.8), 1.199963253104),
    ("qbeta", 0, (0.3, 2.5, 4), 0.274034246901),
    ("dtweedie", 0, (2, 1.2, 1.4), -2.105161897931),
    ("dtweedie", 3.1, (2, 1.2, 1.4), -2.017460667748),
    ("dcompois", 3, (2.5, 0.7), -1.653278900065),
    ("dcompois2", 3, (2.5, 0.7), -1.680622962318),
    ("matern", 0, (0, 0.5, 2.3), 1),
    ("besselI", 0, (0, 0), 1),
    ("dnbinom_robust", 3, (1, -900), stats.poisson.logpmf(3, np.e)),
    ("dnbinom_robust", 0, (1, 900), 0),
    ("dnbinom_robust", 1, (1, 900), -898),
    ("dnbinom2", 3, (2, 2), stats.poisson.logpmf(3, 2)),
    ("dnbinom2", 0, (0, 0), 0),
    ("dnbinom2", 3, (2, 1), math.nan),
    ("dnbinom", 0, (2, 1), 0),
    ("dzinbinom2", 3, (2, 2 + 1e-14, 0.25), np.log(0.75 * stats.poisson.pmf(3, 2))),
    ("dzinbinom", 0, (2, 1, 0.25), 0),
    ("dzipois", 0, (900, 0), -900),
    ("dt", 0, (1, 1e300), stats.norm.logpdf(1)),
    ("df", 0, (1.2, 3, 1e14), stats.chi2.logpdf(1.2, 3, scale=1 / 3)),
    ("df", 0, (1.2, 1e14, 4), stats.invgamma.logpdf(1.2, 2, scale=2)),
    ("dgamma", 0, (1, 2.0**46, 2.0**-46), normal_peak(2.0**-46)),
    ("dlgamma", 0, (0, 2.0**46, 2.0**-46), normal_peak(2.0**-46)),
    ("dbeta", 0, (0.5, 1e14, 1e14), normal_peak(0.25 / 2e14)),
    ("dbeta", 0, (2e-14, 3, 1e14), stats.gamma.logpdf(2e-14, 3, scale=1e-14)),
    ("dpois", 1e14, (1e14,), normal_peak(1e14)),
    ("dbinom", 3, (1e14, 2e-14), stats.poisson.logpmf(3, 2)),
    ("logspace_add", -INF, (0.7,), 0.7),
    ("logspace_add", INF, (0.7,), INF),
    ("logspace_sub", -INF, (0.7,), 0.7),
    ("pgamma", 0, (1, -1, 1), math.nan),
    ("qbeta", 0, (1.5, 1, 1), math.nan),
]


def check_value(functions, name, y, at, expected):
    """The tape is recorded elsewhere, so it has to choose its branches again."""
    objective = record(functions, name, y, (0.6, 1.1, 1.5))
    found = objective.value(NOWHERE, padded(at)), objective.report(NOWHERE, padded(at))["result"]
    floor = 1e-10 if name.startswith("d") else 1e-300
    assert_allclose(found, expected, rtol=2e-10, atol=floor, err_msg=f"{name} of {y} at {at}")


@pytest.mark.parametrize("name", SCIPY)
def test_values_equal_scipy(functions, name):
    reference, cases = SCIPY[name]
    for y, *at in cases:
        with np.errstate(divide="ignore"):
            check_value(functions, name, y, at, reference(y, *at))


@pytest.mark.parametrize(("name", "y", "at", "expected"), KNOWN)
def test_known_values_and_limits(functions, name, y, at, expected):
    check_value(functions, name, y, at, expected)


def differences(f, at, steps):
    """Of the fourth order, with one row for each argument."""
    rows = [
        (8 * (f(at + step) - f(at - step)) - f(at + 2 * step) + f(at - 2 * step))
        / (12 * step.sum())
        for step in np.diag(steps)
    ]
    return np.array(rows)


OTHER_BRANCHES = [
    ("besselI", 0, 12, -2.5),
    ("besselI", 0, 0.6, 1),
    ("besselK", 0, 0.05, 0),
    ("besselK", 0, 8, 3),
    ("qnorm", 0, 1e-30, 1, 2),
    ("pgamma", 0, 6, 2, 0.8),
    ("qgamma", 0, 0.9, 3, 0.8),
    ("qgamma", 0, 1e-12, 0.7, 1e17),
    ("pbeta", 0, 0.8, 2, 3),
    ("qbeta", 0, 0.8, 2, 3),
    ("ppois", 3, 9),
    ("dtweedie", 300, 280, 0.05, 1.4),
    ("dtweedie", 0, 2, 1.2, 1.4),
    ("dcompois", 700, 720, 2),
    ("dnbinom_robust", 3, 1, -3),
    ("dnbinom_robust", 3, 1, -6),
    ("dnbinom2", 3, 2, 2.03),
    ("dnbinom2", 3, 2, 2.4),  # where the two forms meet
    ("dnbinom2", 250, 2, 2.3),
    ("dnbinom", 3, 400, 0.6),
    ("dnbinom", 3, 900, 0.6),
    ("dbinom", 3, 5000, 1e-3),
    ("dt", 0, 1, 500),
    ("dsn", 0, 1, -30),
    ("dgamma", 0, 1.01, 2e4, 5e-5),
    ("dbeta", 0, 0.3, 6e3, 14e3),
    ("dzinbinom", 0, 2, 0.4, 0.3),
    ("dzinbinom2", 3, 2, 3, 0.3),
    ("logspace_add", -INF, 0.7),
    ("same_argument", 0, 0.4, 2, 1.5),
]
SMOOTH = [(name, *cases[0]) for name, (_, cases) in SCIPY.items()] + OTHER_BRANCHES


@pytest.mark.parametrize("case", SMOOTH, ids=str)
def test_three_derivatives_equal_differences(functions, case):
    name, y, *at = case
    at = padded(at)
    sizes = np.where(at == 0, 1, abs(at))
    steps = 2e-4 * sizes
    objective = record(functions, name, y, at)

    def close(found, expected):
        assert_allclose(found, expected, rtol=0, atol=2e-6 * abs(expected).max() + 1e-10)

    def gradient(shift):
        return objective.gradient(NOWHERE, shift)[0] * sizes

    def hessian(shift):
        return objective.hessian(NOWHERE, shift).toarray()

    close(
        gradient(at), differences(lambda shift: objective.value(NOWHERE, shift), at, steps) * sizes
    )
    close(hessian(at) * np.outer(sizes, sizes), differences(gradient, at, steps) * sizes[:, None])

    # The third derivatives show in the Laplace gradient, as that of log det H / 2.
    stiffness = 30 * max(abs(hessian(at)).max(), (abs(gradient(at)) / sizes**2).max())
    held = record(functions, name, y, at, stiffness)
    laplace = held.laplace(at)

    def half_log_determinant(shift):
        return (
            np.log1p(
                np.linalg.eigvalsh(hessian(shift + held.laplace(shift).mode)) / stiffness
            ).sum()
            / 2
        )

    third = laplace.gradient - held.gradient(laplace.mode, at)[1]
    close(third * sizes, differences(half_log_determinant, at, steps) * sizes)


@pytest.mark.parametrize("log_excess", [-25, -30, -35, -40, -200, -900])
def test_the_negative_binomial_is_flat_at_its_poisson_limit(functions, log_excess):
    objective = record(functions, "dnbinom_robust", 3, (0, 0))
    at = padded((1, log_excess))
    assert_allclose(objective.gradient(NOWHERE, at)[0], [3 - np.e, 0, 0], atol=1e-9)
    assert_allclose(objective.hessian(NOWHERE, at).toarray(), np.diag([-np.e, 0, 0]), atol=1e-9)


@pytest.mark.parametrize("size", [1e-6, 0.3, 1, 8.5, 9.99, 10.01, 40, 1e3])
@pytest.mark.parametrize("y", [1, 4, 300])
def test_the_negative_binomial_equals_its_finite_sums(functions, y, size):
    """For a whole count, the gamma functions and their derivatives are sums that do not cancel."""
    objective = record(functions, "dnbinom", y, (1, 0.5))
    at = padded((size, 0.5))
    factors = size + np.arange(y)
    value = np.log(factors).sum() + (size + y) * np.log(0.5) - math.lgamma(y + 1)
    assert objective.value(NOWHERE, at) == pytest.approx(value, rel=1e-13, abs=1e-12)
    slope = objective.gradient(NOWHERE, at)[0][0]
    assert slope == pytest.approx((1 / factors).sum() + np.log(0.5), rel=1e-12)
    curvature = objective.hessian(NOWHERE, at).toarray()[0, 0]
    assert curvature == pytest.approx(-(factors**-2.0).sum(), rel=1e-11)


def test_derivatives_at_the_edges(functions):
    def slopes(name, y, *at):
        return record(functions, name, y, (0.6, 1.1, 1.5)).gradient(NOWHERE, padded(at))[0]

    assert_allclose(slopes("matern", 0, 0, 0.5, 2.3), 0)
    assert_allclose(slopes("logspace_add", -INF, 0.7), [1, 0, 0])
    # Past the Poisson limit, the mass grows by ((y - mean)^2 - y) / (2 mean^2) of the excess.
    assert_allclose(slopes("dnbinom2", 3, 2, 2 + 1e-14), [0.5 + 0.25, -0.25, 0], atol=1e-12)
