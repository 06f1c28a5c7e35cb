"""Make the built-in scenarios from the basemap: real roads and towns, modelled speeds and stations.

    python scripts/make_scenarios.py [FOLDER]

Each country's `town_exponent` is the multiple of 0.05 that brings its number of legs closest to
the paper's Table 1; `--calibrate` prints that search. Nothing here looks at regret.
"""

import argparse
import csv
import dataclasses
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ev_charging_env import Scenario, Vehicle
from ev_charging_env.network.builtin import BASEMAP_CREDITS, DATA, Town, towns
from ev_charging_env.network.geo import distance_m, nearest
from ev_charging_env.network.graph import Graph
from ev_charging_env.network.preprocess import build_network
from ev_charging_env.support.arrays import Floats, Ints

SEED = 0
SPEED_KM_H = 90
SITE_SPACING_M = 250
TOWN_SHARE = 0.85
MAX_TOWN_TO_ROAD_M = 10_000
RATINGS_W = np.array([22e3, 43e3, 50e3, 150e3, 350e3])
# Shares of Open Charge Map sites in the bands 10-22, 23-49, 50-99, 100-199 and from 200 kW.
FINLAND_SHARES = np.array([0.80, 0.02, 0.15, 0.02, 0.01])
NORWAY_SHARES = np.array([1100 - 833, *(833 * np.array([0.06, 0.47, 0.42, 0.05]))]) / 1100
SWEDEN_SHARES = (FINLAND_SHARES + NORWAY_SHARES) / 2  # An assumption: we have no figure.
CREDITS = (
    "Roads: © OpenStreetMap contributors, ODbL 1.0 (by way of scgraph_data 2.0.0)",
    *BASEMAP_CREDITS,
    "Speeds and charging stations are modelled, not real",
)


@dataclass(frozen=True)
class Recipe:
    name: str
    country: str
    ends: tuple[str, ...]  # the origin, the destination, and any other town that needs a station
    n_stations: int
    shares: Floats  # of each rating
    paper_legs: int = 0
    town_exponent: float = 0  # A town's chance of a station goes with its population to this power.


COUNTRIES = (
    Recipe(
        name="Sweden1",
        country="SE",
        ends=("Gothenburg", "Stockholm", "Östersund"),
        n_stations=1700,
        shares=SWEDEN_SHARES,
        paper_legs=160_000,
        town_exponent=0.2,
    ),
    Recipe(
        name="Norway",
        country="NO",
        ends=("Oslo", "Trondheim"),
        n_stations=1100,
        shares=NORWAY_SHARES,
        paper_legs=85_000,
        town_exponent=0.0,
    ),
    Recipe(
        name="Finland",
        country="FI",
        ends=("Helsinki", "Vaasa"),
        n_stations=550,
        shares=FINLAND_SHARES,
        paper_legs=70_000,
        town_exponent=1.45,
    ),
)
# Both shores of Lake Mälaren and of Lake Hjälmaren lead from Karlskoga to Stockholm.
TOY_TOWNS = (
    "Karlskoga", "Stockholm", "Örebro", "Kumla", "Hallsberg", "Lindesberg", "Arboga", "Köping",
    "Kungsör", "Hallstahammar", "Västerås", "Eskilstuna", "Katrineholm", "Flen", "Enköping",
    "Strängnäs", "Bålsta", "Södertälje", "Uppsala", "Nykvarn",
)  # fmt: skip
TOY = Recipe(name="Toy", country="SE", ends=TOY_TOWNS, n_stations=20, shares=SWEDEN_SHARES)


class Basemap:
    """The largest connected part of a country's roads, with a possible site every 250 m."""

    def __init__(self, country: str) -> None:
        nodes = [row for row in self._rows("road_nodes") if row["country"] == country]
        index = {row["id"]: number for number, row in enumerate(nodes)}
        self.points = np.array([(float(row["lat"]), float(row["lon"])) for row in nodes])
        roads = np.array(
            [
                (index[row["u"]], index[row["v"]], int(row["length_m"]))
                for row in self._rows("road_edges") + self._rows("road_gap_links")
                if row["u"] in index and row["v"] in index
            ]
        )
        starts, ends, _ = roads.T
        matrix = coo_array((np.ones(len(roads)), (starts, ends)), shape=(len(nodes), len(nodes)))
        _, part = connected_components(matrix, directed=False)
        #: Rows of a start, an end and a length in metres.
        self.roads = roads[part[starts] == np.bincount(part).argmax()]

        starts, ends, lengths_m = self.roads.T
        counts = lengths_m // SITE_SPACING_M
        self.site_road = np.repeat(np.arange(len(counts)), counts)
        self.site_share = np.concatenate([(np.arange(count) + 0.5) / count for count in counts])
        start = self.points[starts[self.site_road]]
        end = self.points[ends[self.site_road]]
        self.sites = np.round(start + self.site_share[:, None] * (end - start), 5)

    @staticmethod
    def _rows(name: str) -> list[dict[str, str]]:
        with (DATA / "basemap" / f"{name}.csv").open(encoding="utf-8") as file:
            return list(csv.DictReader(file))

    def nearest_sites(self, points: Floats) -> tuple[Ints, Floats]:
        return nearest(points[:, 0], points[:, 1], self.sites[:, 0], self.sites[:, 1])

    def split_at(self, sites: Ints, speed_m_s: float) -> Graph:
        """Return the two-way roads. Their first nodes are the given sites, in order."""
        pieces = []
        for road, (start, end, length_m) in enumerate(self.roads):
            on_road = np.flatnonzero(self.site_road[sites] == road)
            on_road = on_road[np.argsort(sites[on_road])]
            chain = [start + len(sites), *on_road, end + len(sites)]
            marks_m = np.round(length_m * np.r_[0, self.site_share[sites[on_road]], 1])
            pieces.append(np.c_[chain[:-1], chain[1:], np.diff(marks_m)])
        starts, ends, lengths_m = np.concatenate(pieces).astype(int).T
        both_ways = np.c_[np.r_[starts, ends], np.r_[ends, starts]]
        lengths_m = np.tile(lengths_m, 2)
        used, numbered = np.unique(both_ways, return_inverse=True)
        lat, lon = np.r_[self.sites[sites], self.points][used].T
        tail, head = numbered.reshape(-1, 2).T
        # Whole joules and 1/64 s add up without rounding, and compress well.
        time_s = np.round(lengths_m / speed_m_s * 64) / 64
        energy_j = np.round(Vehicle().energy_j(lengths_m, speed_m_s))
        return Graph(lat=lat, lon=lon, tail=tail, head=head, time_s=time_s, energy_j=energy_j)


def radius_km(population: Ints) -> Floats:
    return np.asarray(np.sqrt(population / 2000 / np.pi) + 1)  # at 2,000 people a km²


def place_stations(
    recipe: Recipe, basemap: Basemap, places: list[Town], rng: np.random.RandomState
) -> Ints:
    """Return the stations' sites: at the named towns, then in towns, then by the roadside."""
    centres = np.array([(town.lat, town.lon) for town in places])
    population = np.array([town.population for town in places])
    centre_sites, to_road_m = basemap.nearest_sites(centres)
    names = [town.name for town in places]
    sites = dict.fromkeys(centre_sites[names.index(name)] for name in recipe.ends)

    weight = np.maximum(population, 1) ** float(recipe.town_exponent)
    weight[to_road_m > MAX_TOWN_TO_ROAD_M] = 0
    drawn = rng.choice(len(places), 20 * recipe.n_stations, p=weight / weight.sum())
    km_per_degree = 111.2 * np.c_[np.ones(drawn.size), np.cos(np.radians(centres[drawn, 0]))]
    offsets_km = rng.normal(size=(drawn.size, 2)) * radius_km(population[drawn])[:, None] / 2
    in_towns, _ = basemap.nearest_sites(centres[drawn] + offsets_km / km_per_degree)
    by_roads = rng.permutation(len(basemap.sites))
    for candidates, share in ((in_towns, TOWN_SHARE), (by_roads, 1.0)):
        for site in candidates:
            if len(sites) >= round(share * recipe.n_stations):
                break
            sites[site] = None
    return np.array(list(sites))


def name_stations(lat: Floats, lon: Floats, places: list[Town]) -> list[str]:
    """Distances are from a town's edge, so that a city wins over its own districts."""
    centres = np.array([(town.lat, town.lon) for town in places]).T
    radii_m = 1e3 * radius_km(np.array([town.population for town in places]))
    names = []
    for outside_m in distance_m(lat[:, None], lon[:, None], *centres) - radii_m:
        name = places[outside_m.argmin()].name
        if outside_m.min() >= 3000:
            name = f"near {name}"
        names.append(name)
    return names


def make(recipe: Recipe) -> Scenario:
    # RandomState is the one generator whose streams NumPy promises to keep.
    rng = np.random.RandomState(SEED)
    basemap = Basemap(recipe.country)
    places = [town for town in towns() if town.country == recipe.country]
    sites = place_stations(recipe, basemap, places, rng)
    counts = np.diff(np.round(np.r_[0, np.cumsum(recipe.shares)] * len(sites))).astype(int)
    power_w = rng.permutation(np.repeat(RATINGS_W, counts))

    lat, lon = basemap.sites[sites].T
    names = name_stations(lat, lon, places)
    names[: len(recipe.ends)] = recipe.ends
    order = np.lexsort((lon, lat))  # Number the stations from south to north.
    roads = basemap.split_at(sites[order], SPEED_KM_H / 3.6)
    nodes = np.arange(len(sites))
    network = build_network(
        roads, nodes, power_w[order], Vehicle().battery_j, names=[names[i] for i in order]
    )
    origin, destination = np.argsort(order)[:2].tolist()
    return Scenario(
        name=recipe.name,
        network=network,
        origin=origin,
        destination=destination,
        roads=roads,
        station_nodes=nodes,
        credits=CREDITS,
        provenance={
            "made by": "scripts/make_scenarios.py",
            "seed": SEED,
            "speed_km_h": SPEED_KM_H,
            "town_share": TOWN_SHARE,
            "town_exponent": recipe.town_exponent,
            "power_shares": {
                f"{w / 1e3:g} kW": round(float(share), 3)
                for w, share in zip(RATINGS_W, recipe.shares, strict=True)
            },
        },
    )


def calibrate(recipe: Recipe) -> None:
    legs = {
        step / 20: make(dataclasses.replace(recipe, town_exponent=step / 20)).network.n_legs
        for step in range(31)
    }
    best = min(legs, key=lambda exponent: abs(legs[exponent] - recipe.paper_legs))
    print(f"{recipe.name}: town_exponent {best} gives {legs[best]:,} legs")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=DATA)
    parser.add_argument("--calibrate", action="store_true")
    arguments = parser.parse_args()
    if arguments.calibrate:
        for recipe in COUNTRIES:
            calibrate(recipe)
        return
    for recipe in (*COUNTRIES, TOY):
        scenario = make(recipe)
        scenario.save(arguments.folder / f"{recipe.name.lower()}.npz")
        print(scenario, f"{scenario.network.n_legs:,} legs")


if __name__ == "__main__":
    main()
