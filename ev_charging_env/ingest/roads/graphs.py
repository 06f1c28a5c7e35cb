"""Roads from an osmnx or networkx graph, live or saved as GraphML."""

import itertools
import math
import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Mapping
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from ...network.geo import distance_m
from ...network.vehicle import Vehicle
from ...support.errors import InputError, import_extra
from ...tabular.files import File
from ...tabular.text import Text
from ..records import OSM_CREDIT, Roads
from . import osm_tags
from .osm_tags import Passage
from .ways import Ways

Place = tuple[float, float]
# osmnx keeps these unless it is told otherwise.
_USUAL_TAGS = {"highway", "access", "area", "junction", "maxspeed", "oneway"}
_KEEP_TAGS = (
    "osmnx drops the tags for ferries, barriers and cars' access, and this graph has none. To keep "
    "them, run ev_charging_env.keep_osmnx_tags() before making it, or give the OSM file itself."
)


def keep_osmnx_tags() -> None:
    """Have osmnx keep every tag that `build_scenario` reads, in the graphs that it makes next."""
    settings = import_extra("osmnx", "maps").settings
    settings.useful_tags_way = sorted({*settings.useful_tags_way, *osm_tags.WAY_TAGS})
    settings.useful_tags_node = sorted(
        {*settings.useful_tags_node, "barrier", "locked", *osm_tags.ACCESS_KEYS}
    )


class _Link(NamedTuple):
    """A stretch of road in its way's own direction, which may be driven both ways."""

    tail: int
    head: int
    length_m: float
    way: str
    passage: Passage
    bends: list[Place]


def _values(value: Any) -> list[str]:
    """Return an attribute's values. osmnx gives merged edges a list, saved as its repr."""
    if isinstance(value, list | tuple | set):
        return sorted(map(str, value))
    if value is None or value != value:
        return []
    text = str(value).strip()
    return re.findall(r"[^\s\[\]',][^\[\]',]*", text) if text.startswith("[") else [text]


def _number(data: Mapping[str, Any], key: str, where: str) -> float | None:
    if not (values := _values(data.get(key))):
        return None
    try:
        number = sum(map(float, values)) / len(values)
    except ValueError:
        number = math.nan
    if not 0 <= number < math.inf:
        raise InputError(f"{where} has {key}={data[key]!r}; it must be a number of at least 0.")
    return number


def _passage(data: Mapping[str, Any], from_osm: bool, raw: bool) -> Passage | None:
    """Read an edge's tags. One that was merged from several ways is as closed as any of them."""
    tags = {key: values for key in osm_tags.WAY_TAGS if (values := _values(data.get(key)))}
    if not from_osm:
        tags["highway"] = ["unclassified"]
    if not raw:
        # osmnx has made the directions, but for a circular junction, which it does not know.
        tags["oneway"] = ["yes" if tags.get("junction") == ["circular"] else "no"]
    speeds = {key: ";".join(tags.pop(key)) for key in list(tags) if key.startswith("maxspeed")}
    readings = [
        osm_tags.passage(dict(zip(tags, values, strict=True)) | speeds)
        for values in itertools.islice(itertools.product(*tags.values()), 256)
    ]
    if None in readings or len({reading.ferry for reading in readings if reading}) > 1:
        return None
    forward, backward, *_ = zip(*filter(None, readings), strict=True)
    speeds_m_s = (all(each) * sum(each) / len(each) for each in (forward, backward))
    return Passage(*speeds_m_s, *max(filter(None, readings), key=lambda reading: reading.minor)[2:])  # type: ignore[arg-type,call-arg]


def _bends(data: Mapping[str, Any], start: Place) -> list[Place]:
    """Return the points of an edge's geometry between its ends."""
    numbers = re.findall(r"-?\d+\.?\d*(?:e-?\d+)?", str(data.get("geometry", "")))
    line = [(float(lat), float(lon)) for lon, lat in zip(numbers[::2], numbers[1::2], strict=False)]
    if line and math.dist(line[0], start) > math.dist(line[-1], start):
        line.reverse()
    return line[1:-1]


def _positions(graph: Any, source: str) -> list[tuple[float, float]]:
    points = []
    for node, data in graph.nodes(data=True):
        try:
            lat, lon = float(data.get("y", data.get("lat"))), float(data.get("x", data.get("lon")))
        except (TypeError, ValueError):
            raise InputError(f"{source}: node {node!r} needs x and y, or lat and lon.") from None
        if not (abs(lat) <= 90 and abs(lon) <= 180):
            raise InputError(
                f"{source}: node {node!r} is at ({lat:g}, {lon:g}), which looks projected. "
                "Convert it with osmnx.project_graph(graph, to_latlong=True)."
            )
        points.append((lat, lon))
    return points


def _links(
    graph: Any,
    points: list[Place],
    source: str,
    from_osm: bool,
    closed: Counter[str],
    unknown_zones: osm_tags.UnknownZones,
) -> Iterator[_Link]:
    """Yield the drivable edges, with each pair of opposite ones as one link."""
    index: dict[Hashable, int] = {node: number for number, node in enumerate(graph)}
    halves: dict[Hashable, _Link] = {}
    for u, v, data in graph.edges(data=True):
        where, ends = f"{source}: the edge from {u!r} to {v!r}", (index[u], index[v])
        way, turned = ",".join(_values(data.get("osmid"))), _values(data.get("reversed"))
        # With osmnx.settings.all_oneway, an edge stands for both directions, and keeps its tag.
        raw = bool(turned) and not set(_values(data.get("oneway"))) & {"True", "False"}
        against = turned == ["True"] or (raw and data.get("oneway") in ("-1", "reverse"))
        passage = _passage(data, from_osm, raw)
        both_ways = raw or not graph.is_directed()
        if not passage or not (both_ways or passage[against]):
            closed["edges closed to cars"] += 1
            continue
        closed["edges"] += 1
        if (length_m := _number(data, "length", where)) is None:
            length_m = float(distance_m(*points[ends[0]], *points[ends[1]]))
        time_s, km_h = _number(data, "travel_time", where), _number(data, "speed_kph", where)
        stated = length_m / time_s if time_s and length_m else (km_h or 0) / 3.6
        if passage.duration_s:  # That is the whole way's, and comes before a guessed speed.
            stated = 0
        forward, backward = ((stated or usual) * bool(usual) for usual in passage[:2])
        if not both_ways:
            forward, backward = (0, backward) if against else (forward, 0)
        tail, head = ends[::-1] if against else ends
        passage = passage._replace(
            forward_m_s=forward,
            backward_m_s=backward,
            default_speed=passage.default_speed and not stated,
        )
        if not stated and not passage.ferry:
            maxspeeds = (";".join(_values(data.get(key))) for key in osm_tags.SPEED_KEYS)
            unknown_zones.note(maxspeeds, passage)
        link = _Link(tail, head, length_m, way, passage, _bends(data, points[tail]))
        key = (min(ends), max(ends), round(length_m, 1), way, passage.ferry)
        if (half := halves.pop(key, None)) is None:
            halves[key] = link
            continue
        speeds = passage[:2] if half.tail == tail else (backward, forward)
        fastest = {
            name: max(half.passage[i], speeds[i]) for i, name in enumerate(Passage._fields[:2])
        }
        yield half._replace(passage=half.passage._replace(**fastest))  # type: ignore[arg-type]
    yield from halves.values()


def _chains(links: list[_Link]) -> Iterator[list[_Link]]:
    """Put the links of each OSM way in order again."""
    by_way: dict[Hashable, dict[int, list[_Link]]] = defaultdict(lambda: defaultdict(list))
    for number, link in enumerate(links):
        by_way[link.way or number, link.passage][link.tail].append(link)
    for leaving in by_way.values():
        heads = {link.head for some in leaving.values() for link in some}
        for node in sorted(leaving, key=heads.__contains__):
            while leaving[node]:
                chain = [leaving[node].pop()]
                while leaving.get(chain[-1].head):
                    chain.append(leaving[chain[-1].head].pop())
                yield chain


def _caveats(graph: Any, source: str) -> Iterator[str]:
    """Say what an osmnx graph may have lost. Refuse one in which that plainly matters."""
    edges = [data for *_, data in graph.edges(data=True)]
    if any(len(_values(data.get("osmid"))) > 1 for data in edges):
        if any(not (_values(data.get("highway")) or _values(data.get("route"))) for data in edges):
            raise InputError(
                f"{source} holds lines that are no roads, and was simplified, which merges those "
                "into roads without a trace. Make it with simplify=False."
            )
        yield (
            "This graph is simplified. A merged edge hides its barriers and any part that is no "
            "road, such as a river, and takes its parts' mean speed. To avoid that, make it with "
            "simplify=False."
        )
    kept = {key for data in edges for key in data} | {
        key for _, data in graph.nodes(data=True) for key in data
    }
    if not kept & ({*osm_tags.WAY_TAGS, "barrier"} - _USUAL_TAGS):
        yield _KEEP_TAGS
    if any(d.get("highway") == "motorway" and str(d.get("reversed")) == "True" for d in edges):
        yield (
            "Motorways that osmnx made two-way are kept so, as it does not keep oneway=no apart "
            "from no tag. To keep the tag, set osmnx.settings.all_oneway = True."
        )


def roads_from_graph(graph: Any, vehicle: Vehicle, source: str = "The road graph") -> Roads:
    points, ways, counts = _positions(graph, source), Ways(), Counter[str]()
    from_osm = any("osmid" in data or "highway" in data for *_, data in graph.edges(data=True))
    notes, new_ids = list(_caveats(graph, source)) if from_osm else [], itertools.count(len(points))
    links = list(_links(graph, points, source, from_osm, counts, ways.unknown_zones))
    for chain in _chains(links):
        for link in chain:
            lat, lon = np.array([points[link.tail], *link.bends, points[link.head]]).T
            steps_m = (
                distance_m(lat[:-1], lon[:-1], lat[1:], lon[1:]) + 1e-9
                if link.bends
                else np.ones(1)
            )
            ways.steps_m.update(enumerate(steps_m / steps_m.sum() * link.length_m, len(ways.ids)))
            ways.ids.extend([link.tail, *(next(new_ids) for _ in link.bends)])
            ways.lats.extend(lat[:-1])
            ways.lons.extend(lon[:-1])
        for column, value in zip(
            (ways.ids, ways.lats, ways.lons), (link.head, *points[link.head]), strict=True
        ):
            column.append(value)  # type: ignore[attr-defined]
        ways.end_way(chain[0].passage)
    for number, (_, data) in enumerate(graph.nodes(data=True)):
        if osm_tags.blocks({key: value for key, value in data.items() if isinstance(value, str)}):
            ways.barriers.add(number)
    roads, more = ways.road_graph(vehicle)
    credits = [f"Roads: {OSM_CREDIT}"] if from_osm else []
    return Roads(roads, counts + more, credits, notes, unknown_limits=ways.unknown_zones.report())


def read_graphml(file: File, vehicle: Vehicle) -> Roads:
    text = Text(file, notes=[]).read().strip()
    if "<!ENTITY" in text:
        raise InputError(f"{file} declares XML entities, which GraphML has no use for.")
    try:
        graph = nx.parse_graphml(text, force_multigraph=True)
    except (SyntaxError, ValueError, KeyError, RecursionError, nx.NetworkXError) as error:
        raise InputError(f"{file} is cut off, or is not valid GraphML: {error}") from error
    return roads_from_graph(graph, vehicle, str(file))
