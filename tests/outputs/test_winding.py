import dataclasses
import json

import shapely
from shapely.geometry import shape

import fastnaomi
from fastnaomi.naomi.output import metadata


def test_boundaries_wind_as_rfc_7946_requires(tmp_path):
    frame = fastnaomi.Naomi.from_options(fastnaomi.simulate_country(tmp_path, districts=3)).frame
    hole = shapely.box(1, 1, 2, 2, ccw=True).exterior
    holed = shapely.Polygon(shapely.box(0, 0, 3, 3, ccw=False).exterior, [hole])
    backwards = shapely.MultiPolygon([holed, shapely.box(5, 5, 6, 6, ccw=False)])
    frame = dataclasses.replace(frame, geometry=dict.fromkeys(frame.geometry, backwards))
    written = shape(json.loads(metadata.boundaries(frame))["features"][0]["geometry"])
    assert written.equals(backwards)
    assert [part.exterior.is_ccw for part in written.geoms] == [True, True]
    assert not written.geoms[0].interiors[0].is_ccw
