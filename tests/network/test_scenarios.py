"""Preprocessing and scenario files."""

import json
import re
import subprocess
import sys
import zipfile

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, make
from hypothesis import given
from hypothesis import strategies as st

from ev_charging_env import InputError, Network, Scenario, Vehicle, load_scenario
from ev_charging_env.ingest.roads.reading import read_roads
from ev_charging_env.network.graph import Graph
from ev_charging_env.network.preprocess import build_network


@given(st.integers(0, 10**6))
def test_legs_are_the_fastest_paths_whose_energy_fits(seed):
    rng = np.random.RandomState(seed)
    tail, head = rng.randint(40, size=(2, 140))
    time_s, energy_j = rng.rand(140), rng.rand(140) * (rng.rand(140) > 0.1)
    roads = Graph(
        lat=rng.rand(40), lon=rng.rand(40), tail=tail, head=head, time_s=time_s, energy_j=energy_j
    )
    plain = nx.DiGraph()
    plain.add_nodes_from(range(40))
    for edge in np.argsort(-time_s):  # Of parallel roads, the fastest is added last.
        plain.add_edge(tail[edge], head[edge], time=time_s[edge], energy=energy_j[edge])
    expected = {}
    for a in range(12):
        for b, path in nx.single_source_dijkstra_path(plain, a, weight="time").items():
            if a != b < 12 and nx.path_weight(plain, path, "energy") <= 1.2:
                expected[a, b] = nx.path_weight(plain, path, "time")
    network = build_network(roads, np.arange(12), np.full(12, 50e3), 1.2)
    assert nx.get_edge_attributes(network.to_networkx(), "time_s") == pytest.approx(expected)


def test_norway_gives_exactly_the_known_legs(data):
    roads = read_roads(data / "norway" / "roads.csv", Vehicle())
    ids = np.unique(pd.read_csv(data / "norway" / "stations.csv")["node_id"])
    nodes = np.array([roads.node_index[str(node)] for node in ids])
    network = build_network(roads.graph, nodes, np.full(ids.size, 50e3), 2.5e8)
    expected = pd.read_csv(data / "norway" / "expected_edges.csv")
    expected = expected.sort_values(["from_node_id", "to_node_id"]).to_numpy()
    assert network.n_legs == 34_952
    found = np.c_[ids[network.tail], ids[network.head], network.time_s, network.energy_j]
    np.testing.assert_allclose(found, expected, rtol=0, atol=0.51)
    np.testing.assert_allclose(network.time_s, expected[:, 2], rtol=0, atol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "stations", "legs"),
    [
        ("Sweden1", 1700, 160e3),
        ("Sweden2", 1700, 160e3),
        ("Norway", 1100, 85e3),
        ("Finland", 550, 70e3),
        ("Toy", 20, 160),
    ],
)
def test_builtin_scenarios_have_the_papers_size_and_real_alternatives(name, stations, legs):
    scenario = load_scenario(name)
    assert scenario.network.n_stations == stations
    assert scenario.network.n_legs == pytest.approx(legs, rel=0.25)
    dominators = nx.immediate_dominators(scenario.network.to_networkx(), scenario.origin)
    assert dominators[scenario.destination] == scenario.origin
    assert all(word in " ".join(scenario.credits) for word in ("ODbL", "CC BY", "modelled"))


@pytest.mark.slow
def test_the_script_makes_the_shipped_scenarios(tmp_path):
    subprocess.run([sys.executable, ROOT / "scripts" / "make_scenarios.py", tmp_path], check=True)
    for name in ("Sweden1", "Norway", "Finland", "Toy"):
        assert load_scenario(tmp_path / f"{name.lower()}.npz").digest == load_scenario(name).digest


def test_a_scenario_file_round_trips_without_pickle(tmp_path):
    toy = load_scenario("Toy")
    toy.save(tmp_path / "toy")
    again = Scenario.load(tmp_path / "toy")
    for field in ("digest", "name", "vehicle", "provenance", "credits", "title"):
        assert getattr(again, field) == getattr(toy, field)
    assert np.load(tmp_path / "toy", allow_pickle=False)["lat"].shape == (20,)
    with pytest.raises(ValueError, match="read-only"):
        again.network.time_s[0] = 0


def test_damaged_foreign_and_newer_files_are_named_as_such(tmp_path):
    path = tmp_path / "toy.npz"
    load_scenario("Toy").save(path)
    whole = path.read_bytes()
    flipped = whole[:5000] + bytes(20) + whole[5020:]
    for content, message in [
        (whole[:-100], "cut off"),
        (b"", "cut off"),
        (flipped, "damaged"),
        (b"a,b", "not an ev-charging"),
    ]:
        path.write_bytes(content)
        with pytest.raises(InputError, match=message):
            load_scenario(path)
    for version, message in [(2, "newer.*Upgrade"), (1, "lacks")]:
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr(
                "header.json", json.dumps({"format": "ev-charging scenario", "version": version})
            )
        with pytest.raises(InputError, match=message):
            load_scenario(path)


@pytest.mark.parametrize(("field", "value"), [("time_s", np.nan), ("energy_j", -1), ("head", 2)])
def test_a_network_refuses_bad_values(field, value):
    legs = {"tail": [0], "head": [1], "time_s": [1], "energy_j": [1], field: [value]}
    with pytest.raises(InputError, match=rf"{field}\[0\] is {value}"):
        Network(lat=[0, 1], lon=[0, 1], power_w=[1e4, 1e4], **legs)


def test_an_unreachable_destination_says_how_far_and_the_least_battery_that_would_do():
    with pytest.raises(InputError, match=r"as far as .* km short") as error:
        make(battery_j=1e8)
    needed_j = float(re.search(r"battery_j=(\S+)", str(error.value))[1])
    make(battery_j=needed_j)
    with pytest.raises(InputError, match="cannot be reached"):
        make(battery_j=needed_j * 0.998)
    # Here the stored legs cannot tell, and the roads must be searched.
    with pytest.raises(InputError) as again:
        make("Custom", scenario=load_scenario("Toy").changed(battery_j=1e8))
    assert str(again.value) == str(error.value)


def test_a_larger_battery_finds_longer_legs_on_the_roads():
    larger = load_scenario("Toy").changed(battery_j=4e8)
    assert larger.network.energy_j.max() > 3.5e8
    assert larger.changed(battery_j=2.5e8).digest == load_scenario("Toy").digest
