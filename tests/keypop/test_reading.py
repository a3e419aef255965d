"""Counts, edges and maps as people give them."""

import json

import pandas as pd
import pytest

from fastnaomi import FastnaomiWarning, InputError
from fastnaomi.keypop import KeyPopModel
from shared_data import SHARED, needs_shared

pytestmark = pytest.mark.filterwarnings("error")

COUNTS = "population,area,year,y,n\nFSW,North,2020,5,50\nFSW,South,2021,9,60\nMSM,East,2020,4,40\n"
EDGES = "area_a,area_b\nNorth,South\nSouth,East\n"


@pytest.fixture
def read(tmp_path):
    def read(counts=COUNTS, edges=EDGES, encoding="utf-8", **options):
        (tmp_path / "counts.csv").write_text(counts, encoding)
        if edges:
            (tmp_path / "edges.csv").write_text(edges, encoding)
            options["edges"] = tmp_path / "edges.csv"
        return KeyPopModel(tmp_path / "counts.csv", **options)

    return read


def value(model):
    return model.objective.laplace(model.objective.hyper_start + 0.3).value


def square(x, y, size=1, **properties):
    ring = [[x, y], [x + size, y], [x + size, y + size], [x, y + size], [x, y]]
    return {"properties": properties, "geometry": {"type": "Polygon", "coordinates": [ring]}}


def geojson(*more):
    # North meets East at a corner only.
    squares = [
        square(0, 1, NAME_1="North"),
        square(0, 0, NAME_1="South"),
        square(1, 0, NAME_1="East"),
    ]
    return {"type": "FeatureCollection", "features": [*squares, *more]}


def test_the_same_data_in_other_dress_is_the_same_model(read):
    expected = value(read())
    header, *rows = COUNTS.splitlines()
    assert (
        value(read("\n".join([header, *rows[::-1]]), EDGES + "East,South\nNorth,South\n"))
        == expected
    )
    assert value(read(COUNTS.replace(",", ";"), EDGES.replace(",", "\t"), "utf-16")) == expected
    assert value(read(COUNTS.replace("North", " NORTH "))) == expected
    assert value(read(COUNTS.replace("y,n", "Positive,Tested"))) == expected
    assert value(read(edges=None, boundaries=geojson())) == expected
    for spelling in ("fsw", "FSW.", "ＦＳＷ"):
        with pytest.warns(FastnaomiWarning, match=f"one name: FSW = {spelling}"):
            assert value(read(COUNTS.replace("FSW,South", f"{spelling},South"))) == expected


def test_rows_without_counts_add_combinations_but_no_likelihood(read):
    model = read(COUNTS + "MSM,North,2021,,\nMSM,South,2021,0,0\n")
    assert value(model) == value(read())
    assert model.degrees == {"FSW": 1, "MSM": 0}
    assert read(COUNTS + "MSM,North,2025,,\n").years == (2020, 2021, 2025)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("MSM,North,2020,9,8", "row 5, column y: more people are positive"),
        ("MSM,North,2020,-1,8", "row 5, column y: the value is negative"),
        ("MSM,North,2020,0.25,8", "row 5, column y: the value is not a whole number"),
        ("MSM,North,2020,,8", "row 5, column y: the number positive is missing"),
        ("MSM,North,2020,1,", "row 5, column n: the number tested is missing"),
        ("MSM,North,20,1,8", "row 5, column year: the year has fewer than four digits"),
        ("MSM,,2020,1,8", "row 5, column area: the value is missing"),
        ("MSM,Nôrth,2020,1,8", "row 5, column area: .*Did you mean 'North'"),
        ("MSM,east,2020,1,8", "rows 4, 5: duplicate rows"),
        ("PWID,East,2020,0,0", "row 5: nobody was tested in PWID"),
    ],
)
def test_a_bad_count_is_named(read, row, message):
    with pytest.raises(InputError, match=f"counts.csv, {message}"):
        read(COUNTS + row)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"edges": EDGES + "East,East"}, "edges.csv, row 4: an area is its own neighbour"),
        ({"edges": "area_a,area_b\n1,2"}, "none of its areas"),
        ({"edges": None}, "needs a map"),
        (
            {"order": ["North", "North", "West"]},
            "map: West; left out: East, South; repeated: North",
        ),
        ({"effects": "jiont"}, "did you mean 'joint'"),
        ({"degree": 4}, "degree must be"),
        ({"area_property": "name"}, "only to a GeoJSON map"),
        ({"boundaries": geojson(), "area_property": "NAME1"}, "Did you mean 'NAME_1'"),
        ({"boundaries": geojson(), "edges": EDGES + "East,West"}, "row 4, column area_b.*West"),
        ({"boundaries": geojson(), "counts": COUNTS + "MSM,Nroth,2020,1,2"}, "row 5.*mean 'North'"),
        ({"boundaries": geojson(square(5, 5, NAME_1="east"))}, "same NAME_1: East, east"),
        ({"boundaries": geojson(square(5, 5))}, "features 4 have no NAME_1"),
        ({"boundaries": geojson({"properties": {"NAME_1": "Bare"}})}, "no readable polygon: Bare"),
        ({"boundaries": geojson(square(0, 0, 2, NAME_1="All")), "edges": None}, "on top of"),
        ({"boundaries": {"features": [square(0, 0, a="b")]}}, "no property holds the areas"),
    ],
)
def test_a_bad_map_or_option_is_named(read, options, message):
    with pytest.raises(InputError, match=message):
        read(**options)


def test_islands_fit_with_a_warning(read):
    with pytest.warns(FastnaomiWarning, match="islands have no neighbour.*Isle"):
        model = read(edges=None, boundaries=geojson(square(5, 5, NAME_1="Isle")))
    assert model.areas == ("East", "Isle", "North", "South")
    with pytest.warns(FastnaomiWarning) as caught:
        read(COUNTS + "MSM,Nroth,2020,1,2")
    assert "row 5" in str(caught[0].message) and "Did you mean 'North'?" in str(caught[0].message)


def test_a_map_of_several_levels_gives_the_level_of_the_counts(read, tmp_path):
    content = geojson(square(0, 0, 2, NAME_1="Country", area_level=0))
    for feature in content["features"][:3]:
        feature["properties"]["area_level"] = 1
    (tmp_path / "map.json").write_text(json.dumps(content))
    assert value(read(edges=None, boundaries=tmp_path / "map.json")) == value(read())
    with pytest.raises(InputError, match="several levels"):
        read(COUNTS + "MSM,Country,2020,1,2", None, boundaries=content)


@needs_shared
@pytest.mark.parametrize("country", ["nigeria", "ukraine"])
def test_real_maps_give_their_published_edges(country):
    folder = SHARED / "keypop"
    areas = pd.read_csv(folder / f"{country}_areas.csv")
    counts = areas.assign(population="A", year=2020, y=1, n=2)
    drawn = KeyPopModel(counts, boundaries=folder / f"{country}.geojson")
    listed = KeyPopModel(counts, edges=folder / f"{country}_edges.csv")
    assert list(drawn.areas) == list(areas["area"])
    assert drawn._data.graph.edges.tolist() == listed._data.graph.edges.tolist()
