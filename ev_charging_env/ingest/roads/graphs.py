"""Roads from an osmnx or networkx graph, live or saved as GraphML."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator
from typing import Any

import networkx as nx
import numpy as np

from ...network.geo import distance_m
from ...network.vehicle import Vehicle
from ...support.errors import InputError, import_extra
from ...tabular.files import File
from ...tabular.text import Text
from ..records import OSM_CREDIT, Roads
from . import osm_tags
from .graph_edges import EdgeReader, Link, Place, values_of
from .ways import Ways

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


def _places(graph: Any, source: str) -> list[Place]:
    places = []
    for node, data in graph.nodes(data=True):
        try:
            lat = float(data.get("y", data.get("lat")))
            lon = float(data.get("x", data.get("lon")))
        except (TypeError, ValueError):
            raise InputError(f"{source}: node {node!r} needs x and y, or lat and lon.") from None
        if not (abs(lat) <= 90 and abs(lon) <= 180):
            raise InputError(
                f"{source}: node {node!r} is at ({lat:g}, {lon:g}), which looks projected. "
                "Convert it with osmnx.project_graph(graph, to_latlong=True)."
            )
        places.append((lat, lon))
    return places


def _both(first: Link, second: Link) -> Link:
    """Join two links between the same nodes."""
    forward_m_s = second.passage.forward_m_s
    backward_m_s = second.passage.backward_m_s
    if second.tail != first.tail:
        forward_m_s, backward_m_s = backward_m_s, forward_m_s
    passage = first.passage._replace(
        forward_m_s=max(first.passage.forward_m_s, forward_m_s),
        backward_m_s=max(first.passage.backward_m_s, backward_m_s),
    )
    return first._replace(passage=passage)


def _links(graph: Any, reader: EdgeReader, source: str, counts: Counter[str]) -> Iterator[Link]:
    """Yield the drivable edges, with each pair of opposite ones as one link."""
    number_of = {node: number for number, node in enumerate(graph)}
    unpaired: dict[Hashable, Link] = {}
    for tail, head, data in graph.edges(data=True):
        where = f"{source}: the edge from {tail!r} to {head!r}"
        link = reader.link(number_of[tail], number_of[head], data, where)
        if link is None:
            counts["edges closed to cars"] += 1
            continue
        counts["edges"] += 1
        ends = frozenset([link.tail, link.head])
        key = (ends, round(link.length_m, 1), link.way, link.passage.ferry)
        if key in unpaired:
            yield _both(unpaired.pop(key), link)
        else:
            unpaired[key] = link
    yield from unpaired.values()


def _chains(links: list[Link]) -> Iterator[list[Link]]:
    """Put the links of each OSM way in order again."""
    by_way: dict[Hashable, dict[int, list[Link]]] = defaultdict(lambda: defaultdict(list))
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
    nodes = [data for _, data in graph.nodes(data=True)]
    if any(len(values_of(data, "osmid")) > 1 for data in edges):
        if not all(values_of(data, "highway") or values_of(data, "route") for data in edges):
            raise InputError(
                f"{source} holds lines that are no roads, and was simplified, which merges those "
                "into roads without a trace. Make it with simplify=False."
            )
        yield (
            "This graph is simplified. A merged edge hides its barriers and any part that is no "
            "road, such as a river, and takes its parts' mean speed. To avoid that, make it with "
            "simplify=False."
        )
    kept = {key for data in [*edges, *nodes] for key in data}
    if not kept & ({*osm_tags.WAY_TAGS, "barrier"} - _USUAL_TAGS):
        yield _KEEP_TAGS
    if any(d.get("highway") == "motorway" and str(d.get("reversed")) == "True" for d in edges):
        yield (
            "Motorways that osmnx made two-way are kept so, as it does not keep oneway=no apart "
            "from no tag. To keep the tag, set osmnx.settings.all_oneway = True."
        )


def _add_chain(ways: Ways, chain: list[Link], places: list[Place], new_ids: Iterator[int]) -> None:
    for link in chain:
        # A link's length is shared among its steps, by their lengths as the crow flies.
        lat, lon = np.array([places[link.tail], *link.bends, places[link.head]]).T
        shares = np.ones(1)
        if link.bends:
            shares = distance_m(lat[:-1], lon[:-1], lat[1:], lon[1:]) + 1e-9
        steps_m = shares / shares.sum() * link.length_m
        nodes = [link.tail, *itertools.islice(new_ids, len(link.bends))]
        for step, node in enumerate(nodes):
            ways.add_point(node, lat[step], lon[step], steps_m[step])
    end = chain[-1].head
    ways.add_point(end, *places[end])
    ways.end_way(chain[0].passage)


def roads_from_graph(graph: Any, vehicle: Vehicle, source: str = "The road graph") -> Roads:
    places = _places(graph, source)
    from_osm = any("osmid" in data or "highway" in data for *_, data in graph.edges(data=True))
    notes = []
    credits = []
    if from_osm:
        notes = list(_caveats(graph, source))
        credits = [f"Roads: {OSM_CREDIT}"]

    ways = Ways()
    counts = Counter[str]()
    reader = EdgeReader(places, from_osm, graph.is_directed(), ways.unknown_zones)
    new_ids = itertools.count(len(places))
    for chain in _chains(list(_links(graph, reader, source, counts))):
        _add_chain(ways, chain, places, new_ids)
    for number, (_, data) in enumerate(graph.nodes(data=True)):
        if osm_tags.blocks({key: value for key, value in data.items() if isinstance(value, str)}):
            ways.barriers.add(number)

    roads, more = ways.road_graph(vehicle)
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
