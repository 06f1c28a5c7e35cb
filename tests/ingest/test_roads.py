"""Roads in every format, and whole builds."""

import re

import gymnasium as gym
import networkx as nx
import numpy as np
import osmium
import osmnx
import pytest
from helpers import cli
from maps import END_FLAGS, ENDS, STEP_M, osm_xml, write_country
from scipy.sparse.csgraph import dijkstra

from ev_charging_env import (
    InputError,
    Scenario,
    Vehicle,
    build_scenario,
    compare,
    keep_osmnx_tags,
    load_scenario,
)
from ev_charging_env.ingest.chargers.snapping import main_network
from ev_charging_env.ingest.roads import osm_file
from ev_charging_env.ingest.roads.graphs import roads_from_graph
from ev_charging_env.ingest.roads.osm_tags import speed_km_h
from ev_charging_env.ingest.roads.reading import read_roads
from ev_charging_env.network.geo import nearest
from ev_charging_env.network.preprocess import build_network

TRUCK = Vehicle()


@pytest.fixture
def as_graph(monkeypatch):
    def read(path, all_oneway=False, simplify=False, keep=True):
        for name in ("useful_tags_way", "useful_tags_node"):
            monkeypatch.setattr(osmnx.settings, name, getattr(osmnx.settings, name))
        monkeypatch.setattr(osmnx.settings, "all_oneway", all_oneway)
        if keep:
            keep_osmnx_tags()
        graph = osmnx.graph_from_xml(path, simplify=simplify, retain_all=True)
        return roads_from_graph(graph, TRUCK)

    return read


def roads_of(tmp_path, ways, **options):
    (tmp_path / "map").write_text(osm_xml(ways, **options))
    return read_roads(tmp_path / "map", TRUCK)


@pytest.mark.parametrize(
    ("tags", "north_km_h", "south_km_h"),
    [
        ({}, 80, 80),
        ({"maxspeed": "SE:rural"}, 70, 70),
        ({"maxspeed": "50;70"}, 60, 60),
        ({"maxspeed": "30 mph"}, 48.28, 48.28),
        ({"maxspeed": "none"}, 130, 130),
        ({"maxspeed": "0"}, 80, 80),
        ({"maxspeed": "signals"}, 80, 80),
        ({"maxspeed": "60", "maxspeed:backward": "40"}, 60, 40),
        ({"oneway": "yes"}, 80, 0),
        ({"oneway": "-1"}, 0, 80),
        ({"junction": "roundabout"}, 80, 0),
        ({"highway": "motorway"}, 110, 0),
        ({"highway": "motorway", "oneway": "no"}, 110, 110),
        ({"highway": "footway"}, 0, 0),
        ({"access": "private"}, 0, 0),
        ({"access": "no", "motorcar": "yes"}, 80, 80),
        ({"motor_vehicle": "no", "access": "yes"}, 0, 0),
        ({"motor_vehicle:forward": "no"}, 0, 80),
        ({"vehicle": "no", "motorcar:backward": "yes"}, 0, 80),
        ({"junction": "circular"}, 80, 0),
        ({"highway": "service"}, 0, 0),
        ({"maxspeed": "PL:motorway"}, 140, 140),
        ({"maxspeed": "BE-VLG:rural"}, 70, 70),
        ({"maxspeed": "FI:trunk"}, 100, 100),
        ({"maxspeed": "MK:rural"}, 90, 90),
        ({"maxspeed": "SK:motorroad"}, 130, 130),
        ({"maxspeed": "PL:living_street"}, 20, 20),
        ({"maxspeed": "XX:urban"}, 80, 80),
    ],
)
@pytest.mark.parametrize("source", ["file", "graph", "all_oneway"])
def test_tags_decide_direction_and_speed(tags, north_km_h, south_km_h, source, tmp_path, as_graph):
    graph = roads_of(tmp_path, [([1, 2], {"highway": "primary"} | tags)]).graph
    if source != "file":
        roads = as_graph(tmp_path / "map", all_oneway=source == "all_oneway")
        graph = roads.graph
        if source == "graph" and tags == {"highway": "motorway"}:  # osmnx has lost the difference.
            assert "all_oneway" in roads.notes[-1]
            south_km_h = 110
    speeds = dict(
        zip(graph.lat[graph.head] > graph.lat[graph.tail], STEP_M / graph.time_s * 3.6, strict=True)
    )
    assert (speeds.get(True, 0), speeds.get(False, 0)) == pytest.approx(
        (north_km_h, south_km_h), rel=1e-4
    )


def test_zones_have_the_limits_that_osmnx_lists():
    from osmnx.routing import _IMPLICIT_MAXSPEEDS

    usual_speeds = {"DE:living_street", "DE:motorway", "DE:rural", "FR:motorway"}  # not limits
    for zone in _IMPLICIT_MAXSPEEDS.keys() - usual_speeds:
        assert speed_km_h(zone) == pytest.approx(_IMPLICIT_MAXSPEEDS[zone], abs=0.5), zone


@pytest.mark.parametrize("source", ["file", "graph"])
def test_an_unknown_zone_is_reported_with_the_speed_assumed(source, tmp_path, as_graph):
    limits = ["XX:rural", "signals", "SE:rural"]
    ways = [([n, n + 1], {"highway": "tertiary", "maxspeed": z}) for n, z in enumerate(limits, 1)]
    roads = roads_of(tmp_path, ways)
    if source == "graph":
        roads = as_graph(tmp_path / "map")
    (line,) = roads.unknown_limits
    assert "'XX:rural' is unknown" in line
    assert "Assumed: 60 km/h" in line


def test_a_car_ferry_takes_its_time_and_no_energy(tmp_path):
    ferry = {"route": "ferry", "motor_vehicle": "yes", "duration": "01:30"}
    graph = roads_of(tmp_path, [([1, 2, 9], ferry), ([9, 20], {"route": "ferry"})]).graph
    assert graph.time_s == pytest.approx([5400, 5400])
    assert not graph.energy_j.any()


def across_s(graph):
    return dijkstra(graph.time_matrix(), indices=graph.lat.argmin())[graph.lat.argmax()]


@pytest.mark.parametrize("source", ["file", "graph", "negative ids"])
@pytest.mark.parametrize(
    ("middle", "node_tags", "minutes"),
    [
        ({"route": "ferry", "motorcar": "yes", "duration": "00:10"}, {"barrier": "lift_gate"}, 14),
        ({"route": "ferry", "motorcar": "yes"}, {"barrier": "bollard"}, np.inf),
        ({"route": "ferry", "motorcar": "yes"}, {"barrier": "gate", "access": "private"}, np.inf),
        ({"route": "ferry"}, {}, np.inf),
        ({"highway": "primary"}, {}, np.inf),
    ],
)
def test_service_roads_lead_only_to_car_ferries_and_barriers_close_them(
    middle, node_tags, minutes, source, tmp_path, as_graph
):
    road, quay = ({"highway": kind, "maxspeed": "66.717"} for kind in ("primary", "service"))
    xml = osm_xml(
        [([1, 2], road), ([2, 3], quay), ([3, 4, 5], middle), ([5, 6], quay), ([6, 7], road)],
        tagged={3: node_tags},
    )
    (path := tmp_path / "map").write_text(
        re.sub(r'(id|ref)="', r'\1="-', xml) if "neg" in source else xml
    )
    roads = as_graph(path) if source == "graph" else read_roads(path, TRUCK)
    assert across_s(roads.graph) == pytest.approx(60 * minutes, rel=1e-3)


def test_a_graph_that_may_have_lost_something_says_how_to_keep_it(tmp_path, as_graph):
    road = {"highway": "primary"}
    roads_of(tmp_path, [([1, 2], road), ([2, 3], {"highway": "steps"}), ([3, 4], road)])
    roads = as_graph(tmp_path / "map", simplify=True, keep=False)
    assert not roads.graph.tail.size
    assert all(word in " ".join(roads.notes) for word in ("simplify=False", "keep_osmnx_tags"))
    roads_of(tmp_path, [([1, 2], road), ([2, 3], road), ([8, 9], {"waterway": "river"})])
    with pytest.raises(InputError, match="simplify=False"):
        as_graph(tmp_path / "map", simplify=True)


@pytest.mark.slow
def test_chargers_may_be_relations_and_closed_to_cars(tmp_path):
    charger = {"amenity": "charging_station", "socket:ccs:output": "150 kW", "capacity": "4"}
    tagged = {1: charger | {"motor_vehicle": "no"}, 2: charger | {"motorcar": "private"}}
    xml = osm_xml([([1, 2, 3], {"highway": "trunk"}), ([5, 7], {})], tagged=tagged)
    tags = "".join(f'<tag k="{key}" v="{value}"/>' for key, value in charger.items())
    members = '<member type="way" ref="2" role=""/><member type="node" ref="3" role=""/>'
    (tmp_path / "map").write_text(
        xml.replace("</osm>", f'<relation id="1">{members}{tags}</relation></osm>')
    )
    assert cli("stations", tmp_path / "map").stdout.splitlines()[1:] == ["59.05,18,150,,4"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["Helsinki", "oslo-east-filtered", "jonkoping", "finland-southeast"]
)
def test_a_real_extract_and_its_graph_give_the_same_legs(data, name, tmp_path, as_graph):
    source = data / "roads" / f"{name}.osm.pbf"
    present = {node.id for node in osmium.FileProcessor(source, osmium.osm.NODE)}
    with osmium.BackReferenceWriter(tmp_path / "map.osm", source, remove_tags=False) as writer:
        for way in osmium.FileProcessor(source, osmium.osm.WAY):
            if "building" not in way.tags and all(node.ref in present for node in way.nodes):
                writer.add(way)  # osmnx takes no way with a missing node.
    both = [
        main_network(roads).graph
        for roads in (read_roads(tmp_path / "map.osm", TRUCK), as_graph(tmp_path / "map.osm"))
    ]
    lat, lon = both[0].lat[::25], both[0].lon[::25]
    ours, theirs = (
        build_network(g, nearest(lat, lon, g.lat, g.lon)[0], np.full(lat.size, 5e4), 2.5e8)
        for g in both
    )
    assert ours.n_legs > 20
    for column in ("lat", "tail", "head", "time_s", "energy_j"):
        np.testing.assert_allclose(getattr(theirs, column), getattr(ours, column), rtol=1e-5)


def test_a_way_is_cut_at_a_missing_node(tmp_path):
    roads = roads_of(tmp_path, [([1, 2, 3, 4, 5], {"highway": "trunk"})], missing=[3])
    assert roads.graph.energy_j == pytest.approx([2960.1408 * STEP_M] * 4, rel=1e-5)
    assert roads.counts["with missing nodes"] == 1


@pytest.mark.parametrize("name", ["a.osm.pbf", "a.osm", "a.osm.gz", "a.osm.bz2"])
@pytest.mark.parametrize("on_disk", [False, True])
def test_an_osm_file_alone_makes_a_scenario(name, on_disk, tmp_path, monkeypatch):
    monkeypatch.setattr(osm_file, "_ON_DISK_FROM_BYTES", 0 if on_disk else 2**30)
    path = write_country(tmp_path / name).rename(tmp_path / "download")
    scenario = build_scenario(path, **ENDS)
    assert scenario.network.time_s == pytest.approx(
        np.array([49, 49, 50, 50]) * STEP_M / 25, rel=1e-5
    )
    assert "OpenStreetMap" in scenario.credits[0]
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(InputError, match="cut off"):
        build_scenario(path, **ENDS)


def test_ways_may_come_before_their_nodes(tmp_path):
    lines = osm_xml([([1, 2], {"highway": "trunk"})]).splitlines()
    (tmp_path / "map").write_text("\n".join([*lines[:2], *lines[-2:1:-1], lines[-1]]))
    assert read_roads(tmp_path / "map", TRUCK).graph.tail.size == 2


def test_a_graph_is_read_live_or_saved_and_stations_snap_along_long_edges(tmp_path):
    graph = nx.MultiDiGraph(crs="epsg:4326")
    graph.add_nodes_from([(1, {"y": 59.0, "x": 18.0}), (2, {"y": 60.0, "x": 18.0})])
    for ends in ((1, 2), (2, 1)):
        graph.add_edge(*ends, length=120_000, highway=["trunk", "primary"], maxspeed=["80", "100"])
    graph.add_edge(1, 2, length=1, waterway="river")
    osmnx.save_graphml(graph, tmp_path / "roads.graphml")
    (tmp_path / "list").write_text("lat,lon,kw\n59,18,50\n59.5,18.001,50\n60,18,50\n59.5,19,50")
    for roads in (graph, tmp_path / "roads.graphml"):
        scenario = build_scenario(roads, tmp_path / "list", **ENDS)
        assert scenario.network.time_s == pytest.approx([2400] * 4)
        assert list(scenario.provenance["stations"]["dropped"].values()) == [1]
    graph.nodes[1].update(x=674032, y=6580822)
    with pytest.raises(InputError, match="projected"):
        build_scenario(graph, tmp_path / "list", **ENDS)


def test_the_authors_csv_is_read_as_people_save_it(tmp_path):
    header = "FROM_ID;from_y;from_x;to_id;to_y;to_x;mean_consumption;mean_time"
    (tmp_path / "roads").write_text(
        f"Roads\n{header}\n7;59,5;18;9;60;18;1.500.000;65,312\n", "utf-16"
    )
    graph = read_roads(tmp_path / "roads", TRUCK).graph
    assert (graph.lat.tolist(), graph.time_s[0], graph.energy_j[0]) == ([59.5, 60], 65.312, 1.5e6)
    (tmp_path / "roads").write_text(f"{header}\n7;59,5;18;9;60;18;1;-1\n")
    with pytest.raises(InputError, match="line 2: mean_time is '-1'"):
        read_roads(tmp_path / "roads", TRUCK)


@pytest.mark.slow
def test_build_and_show_on_the_command_line_and_a_failure_keeps_the_old_file(tmp_path):
    out = tmp_path / "north.npz"
    build = ["build", "--roads", write_country(tmp_path / "a.osm.pbf"), *END_FLAGS, "--out", out]
    done = cli(*build, "--vehicle", "car", "--max-speed", 72, "--vehicle-option", "mass_kg=1500")
    assert done.returncode == 0, done.stderr
    network, whole = load_scenario(out).network, out.read_bytes()
    assert network.power_w.tolist() == [150e3] * 3
    force_n = (1500 * 9.81 * 0.01 + 0.5 * 0.28 * 2.4 * 1.2 * 20**2) / 0.85
    assert network.energy_j == pytest.approx(network.time_s * 20 * force_n)
    assert gym.make("EVCharging-Custom-v0", scenario=str(out)).action_space.n == 3
    assert "OpenStreetMap" in cli("show", out, cwd=tmp_path).stdout
    assert (tmp_path / "north.png").stat().st_size > 10_000

    (tmp_path / "swapped.csv").write_text("lon,lat,kw\n59.01,18,50\n60,18,50")
    for flags, message in (
        (["--battery", 10], "would do"),
        (["--stations", tmp_path / "swapped.csv"], "swapped"),
    ):
        done = cli(*build, *flags)
        assert (done.returncode, "Traceback" in done.stderr) == (1, False)
        assert message in done.stderr
        assert out.read_bytes() == whole


def test_an_interrupted_save_keeps_the_old_file(tmp_path, monkeypatch):
    def interrupt(*arguments, **options):
        raise KeyboardInterrupt

    load_scenario("Toy").save(tmp_path / "out")
    monkeypatch.setattr(np, "save", interrupt)
    with pytest.raises(KeyboardInterrupt):
        load_scenario("Finland").save(tmp_path / "out")
    assert [Scenario.load(path).name for path in tmp_path.iterdir()] == ["Toy"]


@pytest.mark.parametrize(
    ("name", "car_ways", "cut"),
    [
        ("Helsinki", 757, 45),
        ("oslo-east-filtered", 3405, 0),
        ("jonkoping", 618, 86),
        ("finland-southeast", 175, 30),
    ],
)
def test_real_extracts_have_the_known_counts(data, name, car_ways, cut):
    counts = read_roads(data / "roads" / f"{name}.osm.pbf", TRUCK).counts
    assert counts["ways"] - counts["ferries"] + counts["ways closed to cars"] == car_ways
    assert counts["with missing nodes"] == cut  # among the ways open to cars


def assert_times_agree(ours, theirs):
    """Compare the times from some junctions to all others."""
    nodes = list(theirs)
    lat, lon = (np.array([theirs.nodes[node][axis] for node in nodes]) for axis in "yx")
    index, away_m = nearest(lat, lon, ours.lat, ours.lon)
    shared = {node: i for node, i, gap_m in zip(nodes, index, away_m, strict=True) if gap_m < 0.01}
    compared = 0
    for source in list(shared)[:: len(shared) // 15]:
        found = dijkstra(ours.time_matrix(), indices=shared[source])
        expected = nx.single_source_dijkstra_path_length(theirs, source, weight="travel_time")
        np.testing.assert_allclose(
            found[list(shared.values())], [expected.get(n, np.inf) for n in shared], rtol=1e-4
        )
        compared += len(expected.keys() & shared.keys())
    assert compared > 1000


@pytest.mark.slow
def test_travel_times_agree_with_osmnx_on_a_real_extract(data, tmp_path):
    def read_alike(tags):
        plain = tags.get("highway", "").removesuffix("_link") in (
            "trunk",
            "primary",
            "secondary",
            "tertiary",
            "residential",
        )
        special = ("access", "motor", "vehicle", "maxspeed:", "area")
        return (
            plain
            and tags.get("maxspeed", "").isdecimal()
            and not any(t.k.startswith(special) for t in tags)
        )

    source = data / "roads" / "oslo-east-filtered.osm.pbf"
    with osmium.BackReferenceWriter(tmp_path / "alike.osm", source) as writer:
        for way in osmium.FileProcessor(source, osmium.osm.WAY):
            if read_alike(way.tags):
                writer.add(way)
    theirs = osmnx.graph_from_xml(tmp_path / "alike.osm", simplify=False, retain_all=True)
    theirs = osmnx.add_edge_travel_times(osmnx.add_edge_speeds(theirs))
    assert_times_agree(read_roads(tmp_path / "alike.osm", TRUCK).graph, theirs)


def test_a_real_graphml_reads_like_the_live_graph(data):
    path = data / "roads" / "kamppi.graphml"
    live = osmnx.load_graphml(path)
    saved = read_roads(path, TRUCK)
    assert saved.counts["edges"] + saved.counts["edges closed to cars"] == len(live.edges)
    assert saved.graph.time_s == pytest.approx(roads_from_graph(live, TRUCK).graph.time_s)


@pytest.mark.slow
@pytest.mark.parametrize("stations", ["norway/stations.csv", "stations/norway_ocm_2023_fast.csv"])
def test_oslo_to_trondheim_runs_on_real_chargers(data, stations, tmp_path):
    ends = {"origin": (59.911, 10.725), "destination": (63.437, 10.416)}
    build_scenario(data / "norway" / "roads.csv", data / stations, **ends).save(tmp_path / "real")
    summary = compare(
        scenario=tmp_path / "real", agents="thompson,static,oracle", trips=300, jobs=1
    ).summary
    thompson, static, oracle = summary["regret_mean_s"]
    assert static > thompson > oracle == 0
