"""Geofabrik and Open Charge Map, played by a server on loopback. No live service is reached."""

import hashlib
import json
import re
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pytest
from maps import ENDS, write_country

from ev_charging_env import InputError, build_scenario
from ev_charging_env.ingest.downloads import geofabrik, open_charge_map, web
from ev_charging_env.network.geo import unit_vectors
from ev_charging_env.network.graph import Graph

KEY = "not-a-real-key"
LATEST, DATED = "/europe/sweden-latest.osm.pbf", "/europe/sweden-260101.osm.pbf"
PAGE = (200, {}, b"<!DOCTYPE html><html><body>Please log in</body></html>")


def in_box(lat, lon, north, west, south, east):
    """Like the real service's, the box has great circles for sides."""
    corners = unit_vectors([north, south, south, north], [west, west, east, east])
    return np.all(np.cross(corners, np.roll(corners, -1, axis=0)) @ unit_vectors(lat, lon) >= 0)


class Service(BaseHTTPRequestHandler):
    def log_message(self, *arguments):
        pass

    def do_GET(self):
        server, url = self.server, urlsplit(self.path)
        server.seen.append((self.path, self.headers))
        faults = server.faults.get(url.path)
        status, headers, body = faults.pop(0) if faults else self.answer(url)
        self.send_response(status)
        for name, value in ({"Content-Length": len(body)} | headers).items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)

    def answer(self, url):
        extract = self.server.extract
        if url.path == LATEST:
            return 302, {"Location": DATED}, b""
        if url.path == f"{LATEST}.md5":
            return 200, {}, f"{hashlib.md5(extract).hexdigest()}  sweden-latest.osm.pbf".encode()
        if url.path == DATED:
            start = int(self.headers.get("Range", "bytes=0-")[6:-1])
            return 206 if start else 200, {}, extract[start:]
        if url.path != "/poi":
            return 404, {}, b""
        if self.headers["X-API-Key"] != KEY:
            return 403, {}, f"Bad key {self.headers['X-API-Key']}".encode()
        query = parse_qs(url.query)
        assert query["sortby"] == ["id_asc"]
        sites = [
            {
                "ID": n,
                "AddressInfo": {"Latitude": 59 + n / 5, "Longitude": 18},
                "Connections": [{"PowerKW": 50}],
                "DataProvider": {"Title": "A town", "License": "CC BY"},
            }
            for n in range(int(query["greaterthanid"][0]) + 1, 6)
        ]
        box = [float(number) for number in re.findall(r"-?[\d.]+", query["boundingbox"][0])]
        sites = [site for site in sites if in_box(*site["AddressInfo"].values(), *box)]
        return 200, {}, json.dumps(sites[:2]).encode()


@pytest.fixture
def server(tmp_path, monkeypatch):
    with ThreadingHTTPServer(("127.0.0.1", 0), Service) as server:
        server.extract = write_country(tmp_path / "served.osm.pbf").read_bytes()
        server.seen, server.faults, server.waits = [], {}, []
        for name in ("EV_CHARGING_GEOFABRIK_URL", "EV_CHARGING_OCM_URL"):
            monkeypatch.setenv(name, f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("EV_CHARGING_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("OCM_API_KEY", raising=False)
        monkeypatch.setattr(web, "sleep", server.waits.append)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def build(**options):
    return build_scenario(**{"region": "europe/sweden", **ENDS, **options})


def test_a_region_is_downloaded_once_and_its_source_recorded(server):
    roads = build().provenance["roads"]
    assert roads["sha256"] == hashlib.sha256(server.extract).hexdigest()
    assert roads["url"].endswith(LATEST)
    assert all("ev-charging-env/" in headers["User-Agent"] for _, headers in server.seen)
    server.seen.clear()
    assert build().network.n_stations == 3
    assert not server.seen
    build(refresh=True)
    assert [path for path, _ in server.seen] == [f"{LATEST}.md5"]


@pytest.mark.parametrize("resumable", [True, False])
def test_a_cut_download_is_resumed(server, resumable):
    server.extract += bytes(300_000)
    cut = (200, {"Content-Length": len(server.extract)}, server.extract[:200_000])
    server.faults[DATED] = [cut] + [(200, {}, server.extract)] * (not resumable)
    path = geofabrik.download(geofabrik.extract_url("europe/sweden"), False, False)
    assert path.read_bytes() == server.extract
    assert int(server.seen[-1][1]["Range"][6:-1]) > 100_000


def test_a_download_across_the_daily_update_and_a_busy_server_are_retried(server):
    server.faults[f"{LATEST}.md5"] = [(429, {"Retry-After": 7}, b""), (200, {}, b"0" * 32)]
    assert build().network.n_stations == 3
    assert server.waits == [7, 2]


@pytest.mark.parametrize(
    ("path", "fault", "message", "requests"),
    [
        (f"{LATEST}.md5", (200, {}, b"0" * 32), "checksum", 2),
        (f"{LATEST}.md5", PAGE, "web page", 1),
        (f"{LATEST}.md5", (404, {}, b""), "spelled", 1),
        (DATED, PAGE, "web page", 1),
        (DATED, (403, {}, b""), "HTTP 403", 1),
        (DATED, (429, {}, b""), "5 attempts: HTTP 429", 5),
        (DATED, (429, {"Retry-After": 3600}, b""), "try again in 3,600 s", 1),
    ],
)
def test_a_lasting_fault_ends_in_a_message_and_caches_nothing(
    server, tmp_path, path, fault, message, requests
):
    server.faults[path] = [fault] * 10
    with pytest.raises(InputError, match=message):
        build()
    assert len(server.faults[path]) == 10 - requests
    assert not list((tmp_path / "cache").rglob("*.pbf"))


def test_open_charge_map_is_paged_credited_and_its_key_kept_out_of_sight(
    server, tmp_path, monkeypatch, capsys
):
    monkeypatch.setenv("OCM_API_KEY", f"{KEY}\n")
    server.faults["/poi"] = [(429, {}, b"")]
    scenario = build()
    assert scenario.network.n_stations == 5
    assert "A town (CC BY)" in scenario.credits[1]
    scenario.save(tmp_path / "out")
    header = zipfile.ZipFile(tmp_path / "out").read("header.json").decode()
    assert KEY not in header + "".join(capsys.readouterr()) + "".join(p for p, _ in server.seen)
    assert {path[:4] for path, headers in server.seen if headers["X-API-Key"]} == {"/poi"}


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (None, "HTTP 403. Check the key"),
        (PAGE, "web page"),
        ((200, {}, b"[]"), "too few usable stations"),
        ((200, {}, b'[{"ID": 1, "AddressInfo": {}}]'), "ignores paging"),
        ((302, {"Location": "/elsewhere"}, b""), "never sent on"),
    ],
)
def test_open_charge_maps_faults_are_named(server, monkeypatch, fault, message):
    monkeypatch.setenv("OCM_API_KEY", "mistyped-key")
    server.faults["/poi"] = [fault] * 3 if fault else []
    with pytest.raises(InputError, match=message) as error:
        build()
    assert "mistyped-key" not in str(error.value)


def test_a_region_cannot_be_a_path(server):
    with pytest.raises(InputError, match="looks like europe/sweden"):
        build(region="../sweden")


def test_no_station_is_lost_along_the_southern_edge_of_a_wide_country(server, monkeypatch):
    monkeypatch.setenv("OCM_API_KEY", KEY)
    roads = Graph(lat=[59.2, 69], lon=[11, 25], tail=[0], head=[1], time_s=[1], energy_j=[1])
    assert not in_box(59.2, 18, 69.02, 10.96, 59.18, 25.04)  # A plain margin would lose the first.
    assert len(open_charge_map.fetch_stations(roads, False)[0].stations) == 5
