"""Maps as agencies publish them: other formats, other projections, and no hierarchy."""

import contextlib
import json
import shutil
import sqlite3
import zipfile

import numpy as np
import pytest
import shapely
from pyogrio.raw import write

from fastnaomi.cli import main
from fastnaomi.errors import InputError
from fastnaomi.io import gis
from fastnaomi.io.geojson import read_features
from fastnaomi.io.tables import Problems
from fastnaomi.naomi.frame import read_frame

RADIUS = 6_378_137


def mercator(xy):
    """EPSG:3857, from its formula."""
    longitude, latitude = np.radians(xy.T)
    return RADIUS * np.column_stack([longitude, np.log(np.tan(np.pi / 4 + latitude / 2))])


def shapes_of(features, projected=False):
    shapes = [shapely.geometry.shape(feature["geometry"]) for feature in features]
    return shapely.transform(np.array(shapes), mercator if projected else lambda xy: xy)


def save(path, features, projected=True, **settings):
    names = list(features[0]["properties"])
    columns = [np.array([f["properties"][name] for f in features]) for name in names]
    columns = [c.astype(object) if c.dtype.kind == "U" else c for c in columns]
    crs = "EPSG:3857" if projected else "EPSG:4326"
    packed = shapely.to_wkb(shapes_of(features, projected))
    write(path, packed, columns, names, crs=crs, geometry_type="Unknown", **settings)
    return path


def topojson(features):
    """Every ring is an arc of its own, quantised to a millionth of a degree."""
    arcs = []
    geometries = []
    for feature, shape in zip(features, shapes_of(features), strict=True):
        points = np.round(np.array(shape.exterior.coords) * 1e6).astype(int)
        own = {"type": "Polygon", "arcs": [[len(arcs)]], "properties": feature["properties"]}
        geometries.append(own)
        arcs.append(np.diff(points, axis=0, prepend=[[0, 0]]).tolist())
    return {
        "type": "Topology",
        "transform": {"scale": [1e-6, 1e-6], "translate": [0, 0]},
        "objects": {"districts": {"type": "GeometryCollection", "geometries": geometries}},
        "arcs": arcs,
    }


@pytest.fixture
def districts(country):
    return [
        {
            "type": "Feature",
            "properties": {
                "CODE": own["area_id"],
                "NOM": own["area_name"] + " Ségou",
                "REGION": own["parent_area_id"],
            },
            "geometry": feature["geometry"],
        }
        for feature in country.areas["features"]
        if (own := feature["properties"])["area_level"] == 2
    ]


@pytest.fixture
def folder(country, tmp_path):
    for name in ("population", "survey", "art_number", "anc_testing", "spectrum"):
        shutil.copy(country.path.parent / f"{name}.csv", tmp_path)
    return tmp_path


def geojson(folder, features, **more):
    path = folder / "map.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features, **more}))
    return path


def projected_geojson(folder, features):
    moved = [
        feature | {"geometry": shapely.geometry.mapping(shape)}
        for feature, shape in zip(features, shapes_of(features, True), strict=True)
    ]
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3857"}}
    return geojson(folder, moved, crs=crs)


def unmarked(encoding):
    def shapefile(folder, features):
        save(folder / "map.shp", features, encoding=encoding)
        (folder / "map.cpg").unlink()

    return shapefile


def zipped(folder, features):
    """With a layer for the regions as well, and upper-case names."""
    regions = [f | {"properties": {"REGION": f["properties"]["REGION"]}} for f in features[:2]]
    save(folder / "adm1.shp", regions)
    save(folder / "adm2.shp", features)
    with zipfile.ZipFile(folder / "boundaries.zip", "w") as archive:
        for path in sorted(folder.glob("adm*")):
            archive.write(path, f"gis/{path.name.upper()}")
            path.unlink()


FORMATS = {
    "geojson": geojson,
    "projected geojson": projected_geojson,
    "shapefile": lambda folder, features: save(folder / "map.shp", features),
    "unmarked utf-8": unmarked("UTF-8"),
    "unmarked latin-1": unmarked("ISO-8859-1"),
    "zip": zipped,
    "geopackage": lambda folder, features: save(folder / "map.gpkg", features),
    "topojson": lambda folder, f: (folder / "map.json").write_text(json.dumps(topojson(f))),
}
LEVELS = ["--level", "region", "--level", "CODE:NOM"]


def built(folder):
    features = json.loads((folder / "naomi_areas.geojson").read_text("utf-8"))["features"]
    return {feature["properties"]["area_id"]: feature["properties"] for feature in features}


@pytest.mark.parametrize("form", FORMATS)
def test_init_builds_the_hierarchy(folder, districts, clean, form):
    FORMATS[form](folder, districts)
    assert main(["init", str(folder), *LEVELS, "--country", "SIM:Simland"]) == 0
    frame = read_frame(folder / "options.json")
    assert sorted(frame.districts) == sorted(clean.districts)
    assert len(frame.neighbours) == len(clean.neighbours)
    assert frame.geometry.keys() == clean.geometry.keys()
    for area, shape in clean.geometry.items():
        assert shapely.hausdorff_distance(frame.geometry[area], shape) < 1e-5
    areas = built(folder)
    assert areas["SIM"]["area_name"] == "Simland"
    for district in districts:
        own = district["properties"]
        assert areas[own["CODE"]]["area_name"] == own["NOM"]
        assert areas[own["CODE"]]["parent_area_id"] == own["REGION"]


def test_a_geopackage_with_a_layer_for_each_level(country, clean, tmp_path):
    path = tmp_path / "areas.gpkg"
    for level in range(3):
        own = [f for f in country.areas["features"] if f["properties"]["area_level"] == level]
        save(path, own, layer=f"level{level}")
    save(path, [own[0] | {"properties": {"lake": "Blue"}}], layer="lakes")
    frame = country.frame(areas=path)
    assert frame.districts == clean.districts
    assert np.array_equal(frame.neighbours, clean.neighbours)


@pytest.mark.filterwarnings("ignore:Normalized/laundered")
def test_a_shapefile_cuts_the_names_of_properties_to_ten_letters(country, clean, tmp_path):
    frame = country.frame(areas=save(tmp_path / "areas.shp", country.areas["features"]))
    names = ["area_id", "parent_area_id", "area_level_label", "area_sort_order"]
    assert frame.areas[names].equals(clean.areas[names])


def test_a_plain_map_has_its_properties_listed(country, folder, districts, capsys):
    error = country.error(areas=geojson(folder, districts))
    assert "CODE, NOM, REGION" in error.remedy and "--level" in error.remedy
    assert main(["init", str(folder)]) == 0
    assert "CODE, NOM, REGION" in capsys.readouterr().out


def test_ids_that_repeat(folder, districts):
    for number, district in enumerate(districts):
        region = int(district["properties"]["REGION"][-1])
        district["properties"] |= {"ISO": "XYZ", "R": region, "D": float(number + 1), "S": region}
    geojson(folder, [*districts, districts[0]])
    levels = ["--level", "ISO", "--level", "R", "--level", "D", "--region-code", "S"]
    assert main(["init", str(folder), *levels]) == 0
    areas = built(folder)
    assert sorted(areas) == ["1", "2", "3", "4", "5", "R_1", "R_2", "XYZ"]
    codes = [areas[area]["spectrum_region_code"] for area in ("XYZ", "R_1", "R_2")]
    assert codes == [None, 1, 2]


@pytest.mark.parametrize(
    ("levels", "cause"),
    [
        (["--level", "CODE", "--level", "REGION"], "more than one larger area"),
        (["--level", "REGOIN"], "Did you mean 'REGION'?"),
        (["--level", "NOM"], "NOM is empty in the features 2"),
    ],
)
def test_bad_columns(folder, districts, capsys, levels, cause):
    districts[1]["properties"]["NOM"] = None
    geojson(folder, districts)
    assert main(["init", str(folder), *levels]) == 2
    assert cause in capsys.readouterr().err
    assert not list(folder.glob("*areas*")) and not (folder / "options.json").exists()


@pytest.mark.parametrize(
    ("lost", "cause"), [("prj", "names no projection"), ("dbf", "lacks its .shx or .dbf")]
)
def test_an_incomplete_shapefile(country, districts, tmp_path, lost, cause):
    path = save(tmp_path / "map.shp", districts)
    path.with_suffix(f".{lost}").unlink()
    assert cause in country.error(areas=path).message


def read_map(path):
    problems = Problems()
    return read_features(path, name="areas", problems=problems).features, problems


@pytest.mark.parametrize("suffix", [".shp", ".shx", ".dbf", ".gpkg"])
def test_a_file_that_is_cut_short_or_blank_is_named(districts, tmp_path, suffix):
    path = save(tmp_path / ("map.gpkg" if suffix == ".gpkg" else "map.shp"), districts)
    whole = path.with_suffix(suffix).read_bytes()
    for content in (whole[:2], whole[:50], whole[:120], whole[:-2], bytes(len(whole))):
        path.with_suffix(suffix).write_bytes(content)
        with pytest.raises(InputError, match=f"the {suffix} file is cut short or damaged"):
            read_map(path)


def test_a_zip_with_one_damaged_layer_is_refused(districts, tmp_path):
    zipped(tmp_path, districts)
    with zipfile.ZipFile(tmp_path / "boundaries.zip", "a") as archive:
        archive.writestr("adm3.shp", bytes(200))
    with pytest.raises(InputError, match="cut short or damaged"):
        read_map(tmp_path / "boundaries.zip")


def test_a_table_from_another_shapefile_is_refused(districts, tmp_path):
    path = save(tmp_path / "map.shp", districts)
    save(tmp_path / "other.shp", districts[1:]).with_suffix(".dbf").replace(tmp_path / "map.dbf")
    with pytest.raises(InputError, match=r"5 shapes, but its \.dbf file has 4 rows"):
        read_map(path)


@pytest.mark.parametrize(
    ("encoding", "written"),
    [
        ("UTF-8", b"65001"),
        ("UTF-8", b"System"),
        ("UTF-8", "UTF-8\r\n".encode("utf-16")),
        ("CP1251", b"ANSI 1251"),
        ("ISO-8859-5", b"88595"),
    ],
)
def test_code_pages_as_programs_write_them(districts, tmp_path, encoding, written):
    for district in districts:
        district["properties"]["NOM"] = "Львів"
    path = save(tmp_path / "map.shp", districts, encoding=encoding)
    path.with_suffix(".cpg").write_bytes(written)
    features, problems = read_map(path)
    assert features[0]["properties"]["NOM"] == "Львів" and not problems.warnings
    if encoding == "CP1251":
        path.with_suffix(".cpg").unlink()
        assert "seems to garble" in read_map(path)[1].warnings[0].message


@pytest.mark.parametrize("encoding", ["utf-16", "cp1252"])
def test_a_projection_that_is_not_in_utf_8(districts, tmp_path, encoding):
    path = save(tmp_path / "map.shp", districts)
    projection = path.with_suffix(".prj")
    renamed = projection.read_text().replace('PROJCS["', 'PROJCS["Côte_')
    projection.write_bytes(renamed.encode(encoding))
    assert (
        shapely.hausdorff_distance(shapes_of(read_map(path)[0]), shapes_of(districts)).max() < 1e-6
    )


def test_a_geopackage_with_edits_in_its_log_is_refused(districts, tmp_path):
    path = save(tmp_path / "map.gpkg", districts)
    with contextlib.closing(sqlite3.connect(path, isolation_level=None)) as editor:
        editor.execute("PRAGMA journal_mode = WAL")
        editor.execute("UPDATE gpkg_contents SET description = 'edited'")
        with pytest.raises(InputError, match=r"still in map\.gpkg-wal"):
            read_map(path)
    assert len(read_map(path)[0]) == len(districts)


def test_no_feature_of_a_topology_is_dropped(country, districts, tmp_path):
    content = topojson(districts)
    content["objects"]["districts"]["geometries"][2]["type"] = None
    (tmp_path / "map.json").write_text(json.dumps(content))
    assert country.error(areas=tmp_path / "map.json").message == "features 3 have no geometry"


def test_without_the_extra(country, districts, tmp_path, monkeypatch):
    monkeypatch.setattr(gis, "is_installed", lambda: False)
    assert "pip install" in country.error(areas=save(tmp_path / "map.gpkg", districts)).remedy
    frame = country.frame(areas=projected_geojson(tmp_path, country.areas["features"]))
    assert any("pip install" in warning for warning in frame.warnings)
