"""A plan as the files that maps and navigators read."""

import xml.etree.ElementTree as xml
from typing import Any

import numpy as np

from ..support.console import printable
from .route import Route

_PLACES = 6  # of a degree


def _track(route: Route) -> list[list[float]]:
    first, *others = route.lines
    track = np.concatenate([first, *(line[1:] for line in others)])
    return list(track.round(_PLACES).tolist())


def _feature(kind: str, coordinates: Any, properties: dict[Any, Any]) -> dict[str, Any]:
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def as_geojson(route: Route) -> dict[str, Any]:
    scenario = route.scenario
    whole = {
        "name": scenario.title,
        "time_s": route.time_s,
        "distance_m": route.distance_m,
        "start_share": route.start_share,
        "arrival_share": route.arrival_share,
        "credits": list(scenario.credits),
    }
    features = [_feature("LineString", _track(route), whole)]
    for stop in route.stops.to_dict("records"):
        features.append(_feature("Point", [stop.pop("lon"), stop.pop("lat")], stop))
    return {"type": "FeatureCollection", "features": features}


def _add_text(parent: xml.Element, tag: str, text: str) -> None:
    xml.SubElement(parent, tag).text = printable(text)


def as_gpx(route: Route) -> str:
    namespace = "http://www.topografix.com/GPX/1/1"
    gpx = xml.Element("gpx", version="1.1", creator="ev-charging-env", xmlns=namespace)
    metadata = xml.SubElement(gpx, "metadata")
    _add_text(metadata, "name", route.headline)
    _add_text(metadata, "desc", ". ".join(route.scenario.credits))
    for stop in route.stops.to_dict("records"):
        point = xml.SubElement(gpx, "wpt", lat=f"{stop['lat']:.6f}", lon=f"{stop['lon']:.6f}")
        _add_text(point, "name", stop["name"])
        charge = f"from {stop['arrival_share']:.0%} to {stop['departure_share']:.0%}"
        _add_text(point, "desc", f"Charge {charge}, for {stop['charge_time_s'] / 60:.0f} min")
    track = xml.SubElement(gpx, "trk")
    _add_text(track, "name", route.scenario.title)
    segment = xml.SubElement(track, "trkseg")
    for lon, lat in _track(route):
        xml.SubElement(segment, "trkpt", lat=f"{lat:.6f}", lon=f"{lon:.6f}")
    xml.indent(gpx)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{xml.tostring(gpx, encoding="unicode")}\n'
