"""The frame and the simulator against closed forms and dense algebra."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from fastnaomi.errors import InputError
from fastnaomi.geography.pieces import connected_pieces
from fastnaomi.naomi import strata
from fastnaomi.naomi.frame import observation_cells, read_frame
from fastnaomi.naomi.frame.geography import scaled_icar
from fastnaomi.naomi.simulate import simulate_country
from fastnaomi.naomi.simulate.effects import draw_icar


@pytest.mark.parametrize(("size", "edges"), [(2, 1), (9, 5), (40, 35), (80, 250)])
@pytest.mark.parametrize("most_dense", [0, 500])
def test_scaled_icar_has_unit_typical_variance(size, edges, most_dense, monkeypatch):
    monkeypatch.setattr("fastnaomi.naomi.frame.geography._MOST_DENSE", most_dense)
    pairs = np.transpose(np.triu_indices(size, 1))
    icar, rank = scaled_icar(size, np.random.default_rng(size).permutation(pairs)[:edges])
    dense = icar.toarray()
    np.testing.assert_array_equal(dense, dense.T)
    assert rank == np.linalg.matrix_rank(dense)
    variances = np.linalg.pinv(dense, 1e-10, hermitian=True).diagonal()
    for piece in np.unique(np.linalg.matrix_power(np.abs(dense) > 0, size), axis=0):
        assert np.log(variances[piece]).mean() == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("edges", [0, 1, 30, 60, 200])
def test_connected_pieces_are_scipys(edges):
    starts, ends = np.random.default_rng(edges).integers(0, 60, (2, edges))
    graph = sparse.csr_array((np.ones(edges), (starts, ends)), shape=(60, 60))
    _, expected = connected_components(graph, directed=False)
    np.testing.assert_array_equal(connected_pieces(60, starts, ends), expected)


def test_strata_codes_and_labels_are_inverses():
    for code in strata.OUTPUT_AGE_GROUPS:
        assert strata.parse_age_group(strata.age_group_label(code)) == code
    assert strata.quarter_id(strata.parse_quarter("T1 2016")) == 465
    assert strata.quarter_label(strata.quarter_code(468)) == "December 2016"


def test_interpolation(country):
    population = country.population.assign(population=np.repeat([100.0, 1600.0], 170))
    art = country.art_number.assign(
        art_current=np.where(country.art_number["year"] == 2020, 100, 500)
    )
    frame = country.frame(
        population=population, art_number=art, spectrum_population_calibration="none"
    )
    np.testing.assert_allclose(frame.cells["population"], 800)
    np.testing.assert_allclose(frame.observations.query("kind == 'art_number'")["y"], 200)


def test_sample_sizes(country):
    rows = country.survey.query("indicator == 'art_coverage'")
    frame = country.frame(use_kish_artcov=False, deff_artcov=2)
    fitted = frame.observations.query("kind == 'art_coverage'")
    assert fitted["m"].sum() == rows["n_observations"].sum() / 2
    assert fitted["y"].sum() == pytest.approx(rows["n_observations"] @ rows["estimate"] / 2)
    old = country.frame(survey=country.survey.drop(columns="n_eff_kish"), deff_artcov=2)
    assert old.observations.query("kind == 'art_coverage'")["m"].sum() == fitted["m"].sum()
    assert any("n_observations is used" in warning for warning in old.warnings)


def test_infant_shares(country):
    table = country.spectrum
    young = table["age"] < 5
    shares = {"totpop": 0.3, "hivpop": 0.1, "artpop": 0.05, "artpop_dec31": 0.05, "infections": 0.8}
    for name, share in shares.items():
        table.loc[young, name] = 100 * np.where(table["age"][young] == 0, share, (1 - share) / 4)
    found = country.frame(spectrum=table).infant_shares[
        ["population", "plhiv", "art", "infections"]
    ]
    np.testing.assert_allclose(found, np.tile([0.3, 0.1, 0.05, 0.8], (10, 1)))


def test_part_of_a_country_is_scaled_as_the_whole_is(country, clean):
    part = country.frame(area_scope="SIM_1_2")
    assert list(part.members) == ["SIM_1_2", *country.children("SIM_1_2")]
    whole = clean.cells[clean.cells["area_id"].isin(part.districts)].reset_index(drop=True)
    pd.testing.assert_series_equal(part.cells["population"], whole["population"])
    own = country.population[country.population["area_id"].isin(part.districts)]
    assert "whole region" in country.error(area_scope="SIM_1_2", population=own).message
    assert "SIM_2_1 (all rows)" in country.error(population=own).message


def test_regional_calibration(country):
    for code, region in enumerate(country.children("SIM"), 1):
        for area in (region, *country.children(region)):
            country.feature(area)["properties"]["spectrum_region_code"] = code
    flat = country.spectrum.assign(hivpop=1.0, artpop=0.5, artpop_dec31=0.5)
    spectrum = pd.concat(
        flat.assign(spectrum_region_code=code, totpop=1e4 * code) for code in (1, 2)
    )
    frame = country.frame(
        areas=country.areas, spectrum=spectrum, spectrum_population_calibration="subnational"
    )
    by_district = frame.cells["population"].to_numpy().reshape(5, 34)
    for code in (1, 2):
        assert by_district[frame.members[f"SIM_1_{code}"], 0].sum() == pytest.approx(5e4 * code)


@pytest.mark.parametrize("from_spectrum", [True, False])
def test_no_art_data(country, from_spectrum):
    plhiv = country.spectrum["hivpop"]
    frame = country.frame(
        spectrum=country.spectrum.assign(
            hivpop=plhiv.max(), artpop=0.75 * plhiv.max(), artpop_dec31=0.75 * plhiv.max()
        ),
        survey_art_coverage=None,
        include_art_t1=False,
        art_level_from_spectrum=from_spectrum,
    )
    assert ("beta_alpha" in frame.latent_blocks) != from_spectrum
    np.testing.assert_allclose(
        frame.cells["logit_alpha_offset"], np.log(3) * from_spectrum, atol=1e-12
    )


def test_simulated_data_scatter_about_the_truth(tmp_path):
    frame = read_frame(simulate_country(tmp_path, 60, seed=3))
    assert not frame.warnings
    assert 4 < 2 * len(frame.neighbours) / 60 < 6
    assert len(np.unique(frame.neighbours)) == 59
    truth = pd.read_csv(tmp_path / "truth.csv")
    np.testing.assert_allclose(frame.cells["population"], truth["population"], rtol=1e-3)
    for kind in ("prevalence", "art_coverage"):
        chosen = (frame.observations["kind"] == kind).to_numpy()
        rows, p = frame.observations[chosen], (observation_cells(frame) @ truth[kind])[chosen]
        z = (rows["y"] - rows["m"] * p) / np.sqrt(rows["m"] * p * (1 - p))
        assert abs(z.mean()) < 0.1 and 0.9 < z.std() < 1.1
    treated = truth[["population", "prevalence", "art_coverage"]].prod(axis=1).sum()
    counted = frame.observations.query("kind == 'art_number'")["y"].sum()
    assert counted == pytest.approx(treated, rel=0.005)


def test_simulated_spatial_effects_have_the_icar_covariance():
    """The draw is linear in its normals, so unit vectors in their place give the covariance."""
    pairs = np.array([[0, 1], [1, 2], [1, 3], [2, 3]])

    def response(unit):
        normals = iter(unit)
        rng = SimpleNamespace(standard_normal=lambda n: np.fromiter(normals, float, n))
        return draw_icar(5, pairs, rng)

    responses = np.array([response(unit) for unit in np.eye(9)])
    expected = np.linalg.pinv(scaled_icar(5, pairs)[0].toarray(), 1e-10)
    np.testing.assert_allclose(responses.T @ responses, expected, atol=1e-12)


def test_the_seed_fixes_the_files_and_nothing_else_is_overwritten(tmp_path, five_districts):
    simulate_country(tmp_path, 5)
    for path in five_districts.parent.iterdir():
        assert (tmp_path / path.name).read_bytes() == path.read_bytes()
    with pytest.raises(InputError):
        simulate_country(tmp_path, 5, seed=2)
    simulate_country(tmp_path, 5, seed=2, overwrite=True)
    assert (tmp_path / "truth.csv").read_text() != (five_districts.parent / "truth.csv").read_text()
    with pytest.raises(InputError, match="from 1 to"):
        simulate_country(tmp_path, 0)
