"""Plans on the atlas, against brute force and against the search without pruning."""

import csv
import functools
import itertools
import json
import xml.etree.ElementTree as xml

import networkx as nx
import numpy as np
import pytest
from helpers import cli, make
from scipy import integrate

from ev_charging_agents import Adaptive, Booking, Contextual, GPThompson, Greedy, Index, MetaPPO
from ev_charging_env import InputError, build_scenario, load_vehicle, plan_trip
from ev_charging_env.atlas.files import DATA
from ev_charging_env.atlas.towns import find_town
from ev_charging_env.planning import corridors, solving

pytestmark = pytest.mark.slow


def listed(tmp_path, rows):
    path = tmp_path / "list.csv"
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([("name", "lat", "lon", "power_kw"), *rows])
    return path


def scattered(tmp_path, ends, count, seed=0):
    rng = np.random.RandomState(seed)
    first, last = (np.array(find_town(end)[1:3]) for end in ends)
    points = first + rng.rand(count, 1) * (last - first) + rng.normal(0, 0.5, (count, 2))
    powers = rng.choice([22, 50, 150, 300], count)
    return listed(tmp_path, [(f"S{n}", *points[n], powers[n]) for n in range(count)])


@pytest.mark.parametrize(
    ("name", "label"),
    [
        ("cologne", "Köln, DE"),
        ("KOLN", "Köln, DE"),
        ("Portland", "Portland, OR"),
        ("portland, me", "Portland, ME"),
        ("Paris, FR", "Paris, FR"),
        ("Washington", "Washington, DC"),
        ("Tromso", "Tromsø, NO"),
    ],
)
def test_a_town_is_found_in_any_spelling(name, label):
    assert find_town(name).label == label


@pytest.mark.parametrize(
    ("name", "words"),
    [("Springfield", "Springfield, MO"), ("Stokcholm", "Stockholm"), ("Oslo, Norway", "Oslo, NO")],
)
def test_an_unclear_town_is_asked_about(name, words):
    with pytest.raises(InputError, match=words):
        find_town(name)


def test_the_atlas_takes_at_most_ten_megabytes():
    assert sum(path.stat().st_size for path in DATA.rglob("*")) < 10e6


@pytest.mark.parametrize(
    ("ends", "road_km"), [(("Hamburg", "Gothenburg"), 770), (("Oslo", "Bergen"), 460)]
)
def test_the_closed_gaps_give_about_the_real_distance(tmp_path, ends, road_km):
    plan = plan_trip(*ends, stations=scattered(tmp_path, ends, 900))
    assert plan.distance_m / 1e3 == pytest.approx(road_km, rel=0.12)


@functools.cache
def from_empty_s(name, rated_w, level):
    vehicle = load_vehicle(name)
    shares, watts = np.transpose(vehicle.charging_curve)

    def seconds_a_share(share):
        return vehicle.battery_j / min(rated_w, np.interp(share, shares, watts))

    return integrate.quad(seconds_a_share, 0, level, points=shares, limit=200)[0]


def charge_s(name, rated_w, low, high):
    return from_empty_s(name, rated_w, high) - from_empty_s(name, rated_w, low)


def test_a_plan_is_the_best_of_all_sequences_of_stops_and_levels():
    plan = plan_trip("Los Angeles", "San Francisco", "hyundai-kona", temperature_c=0)
    vehicle = load_vehicle("hyundai-kona")
    scenario = plan.scenario
    graph = nx.DiGraph()
    levels = np.arange(1, 21) / 20
    for tail, head, leg in scenario.network.to_networkx().edges(data=True):
        spent = leg["energy_j"] / vehicle.battery_j
        for held in [0.9] if tail == scenario.origin else levels[levels - spent >= 0]:
            if held - spent < 0.1:
                continue
            if head == scenario.destination:
                graph.add_edge((tail, held), "end", weight=leg["time_s"])
                continue
            rated_w = scenario.network.power_w[head]
            for level in levels[levels >= held - spent]:
                stop_s = 300 + charge_s("hyundai-kona", rated_w, held - spent, level)
                graph.add_edge((tail, held), (head, level), weight=leg["time_s"] + stop_s)
    best_s = nx.dijkstra_path_length(graph, (scenario.origin, 0.9), "end")
    assert plan.time_s == pytest.approx(best_s)

    stops = plan.stops
    j_a_m = vehicle.energy_j(1, 100 / 3.6, 0)
    left = (
        np.r_[0.9, stops["departure_share"][:-1]] - stops["distance_m"] * j_a_m / vehicle.battery_j
    )
    np.testing.assert_allclose(stops["arrival_share"], left)
    driving_s = plan.distance_m / (100 / 3.6)
    assert plan.time_s == pytest.approx(driving_s + (stops["charge_time_s"] + 300).sum())


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"vehicle": "nissan-leaf", "start_charge": 0.43, "stop_overhead_s": 0},
        {"vehicle": "truck", "reserve": 0, "arrival_charge": 0.6},
        {"vehicle": "vw-id4", "demand": "holiday", "departure_hour": 9, "temperature_c": -20},
    ],
    ids=len,
)
def test_pruning_changes_no_answer(tmp_path, monkeypatch, options):
    ends = "Cologne", "Munich"
    stations = scattered(tmp_path, ends, 250)
    pruned = plan_trip(*ends, stations=stations, **options)

    def among_all(problem, expectations):
        return solving.solve_among(problem, expectations, np.arange(len(problem.sites.nodes)))

    monkeypatch.setattr(corridors, "solve", among_all)
    monkeypatch.setattr(corridors, "_CORRIDORS", [(3, 0)])
    whole = plan_trip(*ends, stations=stations, **options)
    assert pruned.time_s == pytest.approx(whole.time_s)
    assert pruned.scenario.network.n_stations < whole.scenario.network.n_stations


def test_a_short_trip_has_no_stop_and_still_has_its_files():
    plan = plan_trip("Los Angeles", "San Diego")
    assert plan.stops.empty and "distance_m" in plan.stops
    assert len(plan.to_geojson()["features"]) == 1
    assert plan.plot().axes


def test_an_impossible_trip_names_its_gap_and_what_would_do(tmp_path):
    stations = listed(tmp_path, [("Near Frankfurt", 50.05, 8.6, 150), ("Ulm", 48.45, 10.0, 150)])
    arguments = {"origin": "Cologne", "destination": "Munich", "stations": stations}
    with pytest.raises(InputError, match=r"from Near Frankfurt to Ulm.* kWh\) would do") as raised:
        plan_trip(**arguments, vehicle="nissan-leaf")
    kwh = float(str(raised.value).partition(" kWh)")[0].rpartition("(")[2])
    fields = vars(load_vehicle("nissan-leaf"))
    kind = type(load_vehicle("nissan-leaf"))
    assert len(plan_trip(**arguments, vehicle=kind(**fields | {"battery_j": kwh * 3.6e6})).stops)
    with pytest.raises(InputError, match="impossible"):
        plan_trip(**arguments, vehicle=kind(**fields | {"battery_j": (kwh - 0.2) * 3.6e6}))
    with pytest.raises(InputError, match=r"start_charge=0\.\d+ would do"):
        plan_trip(**arguments, start_charge=0.2)


@pytest.mark.parametrize(
    ("ends", "words"),
    [(("London", "Paris"), "no ferries"), (((40, -40), "Boston"), "km from the atlas")],
)
def test_places_that_no_road_joins_are_refused(ends, words):
    with pytest.raises(InputError, match=words):
        plan_trip(*ends)


def test_logged_stops_change_the_route(tmp_path):
    first = plan_trip("Los Angeles", "San Francisco")
    (name,) = first.stops["name"]
    log = tmp_path / "stops.csv"
    log.write_text("station,queue_s,power_kw\n" + f'"{name}",30,150\n' * 3)
    learned = plan_trip("Los Angeles", "San Francisco", stop_log=log)
    assert learned.time_s - first.time_s == pytest.approx(3 * 30 / 4)
    log.write_text("station,queue_s,power_kw\n" + f'"{name}",3000,90\n' * 3)
    assert name not in set(plan_trip("Los Angeles", "San Francisco", stop_log=log).stops["name"])


def test_on_a_users_roads_the_trip_runs_between_the_places(tmp_path):
    roads = nx.MultiDiGraph(crs="epsg:4326")
    for node in range(7):
        roads.add_node(node, y=55 + node, x=14.0)
    for one, other in itertools.pairwise(range(7)):
        for ends in ((one, other), (other, one)):
            roads.add_edge(*ends, length=112_000.0, maxspeed="90", highway="primary")
    stations = listed(tmp_path, [("Mid", 58, 14, 150), ("Late", 60, 14, 50)])
    plan = plan_trip((55, 14), (61, 14), stations=stations, roads=roads, temperature_c=5)
    assert plan.distance_m == pytest.approx(672e3)
    assert list(plan.stops["name"]) == ["Mid"]
    used_j = load_vehicle("tesla-model-y").energy_j(336e3, 25, 5)
    assert plan.stops["arrival_share"][0] == pytest.approx(0.9 - used_j / (72.5 * 3.6e6))


def test_the_command_writes_each_kind_of_file_with_names_as_text(tmp_path):
    name = "=SUM(1) <b> & $x$"
    stations = listed(tmp_path, [(name, 36.254, -120.238, 350)])
    files = [tmp_path / f"plan.{suffix}" for suffix in ("geojson", "gpx", "csv", "png")]
    flags = [word for file in files for word in ("--out", file)]
    done = cli(
        "plan",
        "34.05,-118.24",
        "San Francisco",
        "--stations",
        stations,
        "--vehicle",
        "truck-40t",
        *flags,
    )
    assert "breaks are not modelled" in done.stdout
    geojson, gpx, table, picture = files
    assert json.loads(geojson.read_text())["features"][1]["properties"]["name"] == name
    assert xml.parse(gpx).find("{*}wpt/{*}name").text == name
    assert "\n'=SUM" in table.read_text()
    assert picture.read_bytes().startswith(b"\x89PNG")


def test_a_list_alone_builds_a_scenario(tmp_path):
    stations = scattered(tmp_path, ("Lyon", "Paris"), 300)
    scenario = build_scenario(
        stations=stations, origin="Lyon", destination="Paris", vehicle="vw-id4", quiet=True
    )
    network = scenario.network
    expected_j = load_vehicle("vw-id4").energy_j(network.time_s * 100 / 3.6, 100 / 3.6)
    np.testing.assert_allclose(network.energy_j, expected_j)
    env = make("Custom", scenario=scenario, destination="Dijon").unwrapped
    assert network.lat[env.destination] == pytest.approx(47.3, abs=0.4)


@pytest.mark.parametrize(
    "kind", [Greedy, Index, Contextual, Adaptive, GPThompson, MetaPPO, Booking]
)
@pytest.mark.parametrize("name", ["Toy", "ToyFleet"])
def test_every_bandit_heeds_stops_that_it_did_not_drive(tmp_path, kind, name):
    env = make(name, demand="holiday")
    observation, _ = env.reset(seed=0)
    station = kind(env).act(observation)
    log = tmp_path / "stops.csv"
    power_kw = 0.1 * env.unwrapped.network.power_w[station] / 1e3
    log.write_text("station_index,queue_s,power_kw\n" + f"{station},9000,{power_kw}\n" * 30)
    agent = kind(env).learn_from(log)
    assert agent.history.visits[station] == 30
    assert agent.act(observation) != station
