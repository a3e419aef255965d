"""The full model without the reference data: two routes, direct algebra, and simulated truth."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import expit

import fastnaomi
from agreement import assert_equals_plain_tape
from countries import full_country, random_point

pytestmark = pytest.mark.filterwarnings("ignore::fastnaomi.FastnaomiWarning")

SWITCHES = [
    {},
    {"corrections": False, "adjust_area_growth": True, "anchor_home_district": False},
    {"rho_paed_15to49f_ratio": False, "rho_paed_x_term": True, "artattend_t2": False},
    {"include_art_t2": False, "artattend_t2": False, "survey_recently_infected": ()},
]


def with_every_kind_of_row(model):
    """Some coverage rows become suppression rows, and each ANC kind gains a national row."""
    rows = model.frame.observations.copy()
    rows.loc[rows.index[rows["kind"] == "art_coverage"][::3], "kind"] = "viral_suppression"
    anc = rows[rows["kind"].str.startswith("anc_")].drop_duplicates(["kind", "time"])
    national = anc.assign(area_id=model.frame.areas["area_id"].iloc[0])
    rows = pd.concat([rows, national], ignore_index=True)
    return fastnaomi.Naomi(replace(model.frame, observations=rows))


@pytest.mark.parametrize("seed", range(6))
def test_the_fast_path_equals_the_plain_tape(seed):
    model = full_country([1, 2, 4, 7, 3, 5][seed], seed + 10, **SWITCHES[seed % 4])
    if seed >= 4:
        model = with_every_kind_of_row(model)
    assert_equals_plain_tape(model, seed, value_rtol=1e-11, hessian_atol=1e-7)


@pytest.mark.parametrize("corrections", [True, False])
def test_each_time_point_follows_from_the_last_by_the_projection_matrices(corrections):
    model = full_country(3, corrections=corrections, adjust_area_growth=True)
    frame = model.frame
    x, theta = random_point(model.objective, 0)
    names = ("plhiv", "art", "infections", "unaware")
    women = frame.cells_at(1).eval("sex == 'female' and 'Y015' <= age_group < 'Y050'").to_numpy()
    carried = first_prevalence = None
    for time in range(1, 5):
        values = model.cell_values(x[None], theta[None], quantities=names, time=time)
        plhiv, art, infections, unaware = (values[name].ravel() for name in names)
        cells = frame.cells_at(time)
        people = cells["population"].to_numpy()
        if time == 1:
            first_prevalence = plhiv / people
        else:
            assert_allclose(plhiv, carried, rtol=1e-10)
        assert_allclose(unaware, (plhiv - art) * cells["unaware_untreated_prop"], rtol=1e-12)
        prevalence = plhiv / people if corrections else first_prevalence
        weights = (people * women).reshape(3, -1)
        mothers = np.average(prevalence.reshape(3, -1), weights=weights, axis=1).repeat(34)
        from_mothers = cells["paed_lambda_ratio"].to_numpy() * mothers * (people - plhiv)
        assert_allclose(infections[::17], from_mothers[::17], rtol=1e-10)
        if time < 4:
            step = frame.projections[time - 1]
            transmitted = infections - from_mothers
            carried = (step.survival + step.birth) @ plhiv + step.infection @ transmitted


def test_the_new_kinds_of_row_have_their_textbook_densities():
    model = with_every_kind_of_row(full_country(3))
    rows = model.frame.observations
    x, theta = random_point(model.objective, 1)
    mean = model.observation_moments(x[None], theta[None])[0][:, 0]

    def term(kind):
        others = fastnaomi.Naomi(replace(model.frame, observations=rows[rows["kind"] != kind]))
        return model.objective.value(x, theta) - others.objective.value(x, theta)

    clients = (rows["kind"] == "anc_clients").to_numpy()
    expected = -stats.poisson.logpmf(rows["y"][clients], mean[clients]).sum()
    assert term("anc_clients") == pytest.approx(expected, rel=1e-9)

    suppression = (rows["kind"] == "viral_suppression").to_numpy()
    as_coverage = rows[suppression].assign(kind="art_coverage")
    coverage = fastnaomi.Naomi(replace(model.frame, observations=as_coverage))
    blocks = model.objective.latent_blocks
    raw = x[sum(list(blocks.values())[: list(blocks).index("logit_nu_raw")])]
    chance = expit(2 + 0.3 * raw) * coverage.observation_moments(x[None], theta[None])[0][:, 0]
    y, m = rows["y"][suppression], rows["m"][suppression]
    expected = (np.log(m + 1) - stats.beta.logpdf(chance, y + 1, m - y + 1)).sum()
    assert term("viral_suppression") == pytest.approx(expected, rel=1e-9)


def test_a_projected_prevalence_above_one_leaves_the_objective_undefined():
    model = full_country(2)
    x, theta = random_point(model.objective, 0)
    cells = model.frame.cells
    emptied = cells.assign(population=cells["population"].mask(cells["time"] == 2, 1.0))
    assert np.isfinite(model.objective.value(x, theta))
    assert np.isnan(fastnaomi.Naomi(replace(model.frame, cells=emptied)).objective.value(x, theta))


def test_about_95_percent_of_true_values_at_t2_lie_in_their_intervals():
    inside = []
    for seed in range(1, 6):
        with tempfile.TemporaryDirectory() as folder:
            model = fastnaomi.Naomi.from_options(
                fastnaomi.simulate_country(folder, 8, seed=seed, model="full")
            )
            truth = pd.read_csv(Path(folder) / "truth.csv")
        truth = truth[truth["calendar_quarter"] == model.frame.quarters[1]]
        post = fastnaomi.fit(model, draws=500)
        counts = model.cell_values(post.latent, post.hyper, time=2)
        plhiv, art, infections = (
            counts[n].reshape(-1, 500) for n in ("plhiv", "art", "infections")
        )
        people = truth["population"].to_numpy()[:, None]
        draws = {
            "prevalence": plhiv / people,
            "art_coverage": art / plhiv,
            "incidence": infections / (people - plhiv),
        }
        for name, values in draws.items():
            lower, upper = np.quantile(values, [0.025, 0.975], axis=1)
            inside.append(truth[name].between(lower, upper)[upper > lower].mean())
    assert 0.90 < np.mean(inside) < 0.99, inside
