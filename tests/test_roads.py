"""Roads in every format, and whole builds."""

import gymnasium as gym
import networkx as nx
import numpy as np
import osmium
import osmnx
import pytest
from helpers import cli
from maps import END_FLAGS, ENDS, STEP_M, osm_xml, write_country
from scipy.sparse.csgraph import dijkstra

from ev_charging_env import InputError, Scenario, Vehicle, build_scenario, compare, load_scenario
from ev_charging_env.ingest.chargers.reading import read_roads
from ev_charging_env.ingest.roads import osm_file
from ev_charging_env.ingest.roads.graphs import roads_from_graph
from ev_charging_env.network.geo import nearest

TRUCK = Vehicle()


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
    ],
)
def test_tags_decide_direction_and_speed(tags, north_km_h, south_km_h, tmp_path):
    graph = roads_of(tmp_path, [([1, 2], {"highway": "primary"} | tags)]).graph
    speeds = dict(
        zip(graph.lat[graph.head] > graph.lat[graph.tail], STEP_M / graph.time_s * 3.6, strict=True)
    )
    assert (speeds.get(True, 0), speeds.get(False, 0)) == pytest.approx(
        (north_km_h, south_km_h), rel=1e-4
    )


def test_a_car_ferry_takes_its_time_and_no_energy(tmp_path):
    ferry = {"route": "ferry", "motor_vehicle": "yes", "duration": "01:30"}
    graph = roads_of(tmp_path, [([1, 2, 9], ferry), ([9, 20], {"route": "ferry"})]).graph
    assert graph.time_s == pytest.approx([5400, 5400])
    assert not graph.energy_j.any()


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


@pytest.mark.parametrize("stations", ["norway/stations.csv", "stations/norway_ocm_2023_fast.csv"])
def test_oslo_to_trondheim_runs_on_real_chargers(data, stations, tmp_path):
    ends = {"origin": (59.911, 10.725), "destination": (63.437, 10.416)}
    build_scenario(data / "norway" / "roads.csv", data / stations, **ends).save(tmp_path / "real")
    summary = compare(
        scenario=tmp_path / "real", agents="thompson,static,oracle", trips=300, jobs=1
    ).summary
    thompson, static, oracle = summary["regret_mean_s"]
    assert static > thompson > oracle == 0
