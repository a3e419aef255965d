"""Every latent value's marginal at the hyperparameters' mode, by each method: the time, and the
Kolmogorov-Smirnov distance from exact draws at the same hyperparameters."""

from __future__ import annotations

from functools import partial

import numpy as np
from arguments import country_parser, read_country
from measure import timed
from results import duration, table
from scipy import stats

import fastnaomi


def main() -> None:
    parser = country_parser(__doc__)
    parser.add_argument("--draws", type=int, default=8000)
    args = parser.parse_args()
    model = read_country(args)
    mode = fastnaomi.fit(model, "eb", draws=2, threads=args.threads)
    held = dict(zip(mode.hyper_names, mode.hyper_mode, strict=True))
    exact = fastnaomi.fit(model, "exact", fixed=held, draws=args.draws, threads=args.threads)
    rows = []
    for method in ("gaussian", "simplified", "laplace"):
        run = partial(fastnaomi.latent_marginals, mode, method=method, threads=args.threads)
        marginals, seconds = timed(run)
        pairs = zip(exact.latent.T, marginals.values(), strict=True)
        found = [stats.ks_1samp(x, marginal.cdf, method="asymp").statistic for x, marginal in pairs]
        summary = np.mean(found), np.quantile(found, 0.95), np.max(found)
        rows.append([method, duration(seconds), *(f"{value:.4f}" for value in summary)])
    print(table(["Method", "Time", "Mean KS", "95th percentile", "Largest"], rows))
    noise = np.mean(0.87 / np.sqrt(exact.chains.ess_bulk))
    print(f"\n{len(marginals)} values. Monte Carlo error alone gives a mean of about {noise:.4f}.")


if __name__ == "__main__":
    main()
