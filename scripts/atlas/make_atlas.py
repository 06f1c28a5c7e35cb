"""Make the atlas that ships in the package: python scripts/atlas/make_atlas.py SOURCE_FOLDER

The folder holds roads.npz, towns.csv.gz, countries-50m.json and us_fast_chargers.csv, from the
sources that ev_charging_env/atlas/data/NOTICE.md names.
"""

import csv
import gzip
import json
import lzma
import sys
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
from gaps import RoadMap, closing_links
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ev_charging_env.atlas.files import DATA, DEGREES_A_STEP
from ev_charging_env.atlas.towns import search_key
from ev_charging_env.network.geo import distance_m
from ev_charging_env.support.arrays import Floats, Ints

LEAST_PART_M = 30_000  # A smaller part of the roads would only catch towns and chargers.
SUPERCHARGER_KW = 150
OTHER_KW = 50


def rings_of(topology: dict[str, Any]) -> list[Floats]:
    """Return the outer rings of all countries, as (lon, lat)."""
    scale = topology["transform"]["scale"]
    shift = topology["transform"]["translate"]
    arcs = [np.cumsum(arc, axis=0) * scale + shift for arc in topology["arcs"]]
    rings = []
    for country in topology["objects"]["countries"]["geometries"]:
        polygons = country["arcs"] if country["type"] == "MultiPolygon" else [country["arcs"]]
        for outer, *_ in polygons:
            ring = np.concatenate([arcs[n] if n >= 0 else arcs[~n][::-1] for n in outer])
            ring[:, 0] = np.unwrap(ring[:, 0], period=360)
            if ring[:, 0].mean() < -180:
                ring[:, 0] += 360
            rings.append(ring)
    return rings


def write_outlines(rings: list[Floats]) -> None:
    steps = np.round(np.concatenate(rings) / DEGREES_A_STEP).astype(np.int32)
    sizes = np.array([len(ring) for ring in rings], np.int32)
    np.savez_compressed(
        DATA / "outlines.npz", steps=np.diff(steps, axis=0, prepend=0).T, sizes=sizes
    )


def parts_of(edges: Ints, n_nodes: int) -> Ints:
    matrix = coo_array((np.ones(len(edges)), tuple(edges.T)), shape=(n_nodes, n_nodes))
    return connected_components(matrix, directed=False)[1]


def write_roads(source: Path, land: list[Floats]) -> None:
    with np.load(source) as file:
        steps = np.round(file["latlon"].astype(float) / DEGREES_A_STEP).astype(np.int32)
        edges = file["edges"]
        given_m = 1e3 * file["km"].astype(float)
    latlon = steps * DEGREES_A_STEP
    length_m = np.maximum(given_m, distance_m(*latlon[edges[:, 0]].T, *latlon[edges[:, 1]].T))

    links = closing_links(RoadMap(latlon, edges, length_m, land), parts_of(edges, len(latlon)))
    is_made_up = np.r_[np.zeros(len(edges), bool), np.ones(len(links), bool)]
    edges = np.r_[edges, [(link.one, link.other) for link in links]]
    length_m = np.r_[length_m, [link.length_m for link in links]]

    part = parts_of(edges, len(latlon))[edges[:, 0]]
    kept = np.bincount(part, length_m)[part] >= LEAST_PART_M
    edges, length_m, is_made_up = edges[kept], length_m[kept], is_made_up[kept]

    # With neighbours side by side, the differences are small and compress well.
    used = np.unique(edges)
    used = used[np.lexsort((steps[used, 1], steps[used, 0] // 200, steps[used, 1] // 2000))]
    number = np.zeros(len(latlon), np.int32)
    number[used] = np.arange(len(used))
    edges = np.sort(number[edges], axis=1)
    order = np.lexsort((edges[:, 1], edges[:, 0]))
    one, other = edges[order].T
    np.savez_compressed(
        DATA / "roads.npz",
        steps=np.diff(steps[used], axis=0, prepend=0).T.astype(np.int32).copy(),
        one_steps=np.diff(one, prepend=0).astype(np.int32),
        other_offsets=other - one,
        length_m=np.ceil(length_m[order]).astype(np.int32),
        is_made_up=is_made_up[order],
    )
    print(f"{len(used):,} nodes, {len(edges):,} roads, {len(np.unique(part[kept]))} parts")
    print(f"{is_made_up.sum():,} links are made up: {length_m[is_made_up].sum() / 1e3:,.0f} km")


def write_towns(source: Path) -> None:
    lines = []
    with gzip.open(source, "rt", encoding="utf-8") as file:
        for town in csv.DictReader(file):
            keys = dict.fromkeys(map(search_key, [town["name"], *town["other_names"].split("|")]))
            facts = [
                town[name] for name in ("name", "lat", "lon", "country", "region", "population")
            ]
            lines.append("\t".join([*facts, f"|{'|'.join(filter(None, keys))}|"]))
    (DATA / "towns.tsv.xz").write_bytes(lzma.compress(("\n".join(lines) + "\n").encode()))


def write_chargers(source: Path) -> None:
    with source.open(encoding="utf-8") as file:
        sites = [site for site in csv.DictReader(file) if site["Status Code"] == "E"]
    repeats = Counter[str]()
    with (DATA / "us_chargers.csv").open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["lat", "lon", "power_kw", "name", "plugs"])
        for site in sites:
            power_kw = SUPERCHARGER_KW if site["EV Network"] == "Tesla" else OTHER_KW
            name = site["Station Name"].removesuffix(" - Tesla Supercharger")
            if site["City"].casefold() not in name.casefold():
                name += f", {site['City']}"
            repeats[name] += 1
            if repeats[name] > 1:  # A log of stops tells stations apart by their names.
                name += f" ({repeats[name]})"
            place = [round(float(site[key]), 5) for key in ("Latitude", "Longitude")]
            writer.writerow([*place, power_kw, name, int(float(site["EV DC Fast Count"]))])


def main(folder: Path) -> None:
    rings = rings_of(json.loads((folder / "countries-50m.json").read_bytes()))
    write_outlines(rings)
    write_towns(folder / "towns.csv.gz")
    write_chargers(folder / "us_fast_chargers.csv")
    write_roads(folder / "roads.npz", rings)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
