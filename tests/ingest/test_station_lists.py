"""Station lists in every format, as people save them."""

import gzip
import json
import unicodedata

import openpyxl
import pytest
from helpers import cli

from ev_charging_env import InputError
from ev_charging_env.ingest.chargers.cleaning import clean
from ev_charging_env.ingest.chargers.reading import read_stations
from ev_charging_env.ingest.columns.choices import Choices
from ev_charging_env.tabular import files

EXPECTED = [(59.5, 18.25, 50e3, "Åby"), (60.125, 17.5, 22.5e3, "Sjö, norr")]
CLEAN = 'name,lat,lon,power_kw\nÅby,59.5,18.25,50\n"Sjö, norr",60.125,17.5,22.5\n'


def sieve_of(path, **options):
    return clean(
        read_stations(path, Choices(**options)),
        default_power_kw=options.get("default_power_kw"),
    )


def kept(tmp_path, content, **options):
    (tmp_path / "list").write_bytes(content.encode() if isinstance(content, str) else content)
    return [station[:4] for station in sieve_of(tmp_path / "list", **options).kept]


def ocm(number, lat, lon, kw, title="", **more):
    address = {"Latitude": lat, "Longitude": lon, "Title": title}
    return {
        "ID": number,
        "AddressInfo": address,
        "Connections": [{"PowerKW": 3.7}, {"PowerKW": kw}],
        **more,
    }


def feature(lat, lon, **properties):
    return {
        "type": "Feature",
        "geometry": {"type": "Point", "coordinates": [lon, lat]},
        "properties": properties,
    }


def nobil(lat, lon, w, name):
    plug = {"5": {"trans": f"{w / 1e3:g} kW - 400V 3-phase max 32A".replace(".", ",")}}
    return {"csmd": {"name": name, "Position": f"({lat},{lon})"}, "attr": {"conn": {"1": plug}}}


def osm_tags(w, name):
    return {
        "amenity": "charging_station",
        "name": name,
        "socket:type2:output": f"11 kW;{w / 1e3}kW",
    }


OCM = [ocm(n, lat, lon, w / 1e3, name) for n, (lat, lon, w, name) in enumerate(EXPECTED)]
FORMS = {
    **{
        name: CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")
    },
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
    "a stray byte": b"Caf\xe9 list\n" + CLEAN.encode(),
    "pasted JSON": f"```json\n// exported\n{json.dumps(OCM)}\n```",
    "gzip": gzip.compress(CLEAN.encode()),
    "old Mac lines": CLEAN.replace("\n", "\r"),
    "German": "Ladesäulen, Stand 2024\n;;;\n"
    "Standort;BREITENGRAD;Längengrad;Anschlussleistung;P1 [kW];P2 [kW]\r\n"
    "Åby;59,5;18,25;72;22;50\r\n;;;;;\r\nSjö, norr;60,125;17,5;22,5;22,5;\r\n",
    "Swedish": "sep=\t\nNamn\tLatitud\tLongitud\tEffekt\n"
    "Åby\t59.5\t18.25\t50000 W\nSjö, norr\t60.125\t17.5\t22,5 kW",
    "Finnish": "nimi,leveysaste,pituusaste,teho\n"
    'Åby,"59,5","18,25",22;50\n"Sjö, norr",60°7\'30″N,17.5 E,2 x 22.5',
    "thousands": "Name,Latitude,Longitude,Power (W)\n"
    'Åby,59.5,18.25,"50,000"\n"Sjö, norr",60.125,17.5,22 500',
    "the authors'": "station_id,node_id,node_y,node_x,power\n"
    'Åby,1,59.5,18.25,50000.0\n"Sjö, norr",2,60.125,17.5,22500.0',
    "Open Charge Map": json.dumps(OCM),
    "JSON lines": "\n".join(map(json.dumps, OCM)).encode("utf-16"),
    "NOBIL": json.dumps({"chargerstations": [nobil(*row) for row in EXPECTED]}),
    "GeoJSON": json.dumps(
        {"features": [feature(a, b, Name=n, maxPowerKW=w / 1e3) for a, b, w, n in EXPECTED]}
    ),
    "OSM GeoJSON": json.dumps(
        {"features": [feature(a, b, **osm_tags(w, n)) for a, b, w, n in EXPECTED]}
    ),
    "Overpass": json.dumps(
        {
            "elements": [
                {"type": "way", "center": {"lat": a, "lon": b}, "tags": osm_tags(w, n)}
                for a, b, w, n in EXPECTED
            ]
        }
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_stations(form, tmp_path):
    assert kept(tmp_path, FORMS[form]) == EXPECTED


def test_a_workbook_and_a_folder_give_them_too(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet()
    for row in (["Chargers"], [], ["Lat", "Lng", "Watts", "Name"], *EXPECTED):
        sheet.append(row)
    book.save(tmp_path / "book")
    assert kept(tmp_path, (tmp_path / "book").read_bytes()) == EXPECTED
    (tmp_path / "SE").mkdir()
    for record in OCM:
        (tmp_path / "SE" / f"OCM-{record['ID']}.json").write_text(json.dumps(record))
    assert [station[:4] for station in sieve_of(tmp_path).kept] == EXPECTED


def test_flags_settle_what_the_headings_do_not(tmp_path):
    odd = CLEAN.replace("lat,lon,power_kw", "a,b,c").encode("mac-roman")
    names = {"columns": {"lat": "A", "lon": "b"}, "encoding": "mac-roman"}
    with_power = names | {"columns": {"lat": "A", "lon": "#3", "power": "c"}, "power_unit": "kW"}
    assert kept(tmp_path, odd, **with_power) == EXPECTED
    assert [row[2] for row in kept(tmp_path, odd, **names, default_power_kw=43)] == [43e3, 43e3]


@pytest.mark.slow
def test_every_dropped_row_is_counted_with_its_reason(tmp_path):
    volts = {"Connections": [{"PowerKW": None, "Voltage": 400, "Amps": 32, "CurrentTypeID": 20}]}
    records = [
        ocm(1, 59, 18, 22), ocm(2, 59.0005, 18, 50), ocm(3, 60, 18, 7), ocm(4, None, 18, 50),
        ocm(5, 61, 18, 50, StatusTypeID=100), ocm(6, 62, 18, 50, StatusType={"ID": 150}),
        ocm(7, 63, 18, 50, UsageTypeID=2), ocm(8, 64, 18, 50, SubmissionStatusTypeID=1002),
        ocm(9, 65, 18, 0) | {"Connections": []}, ocm(10, 66, 18, 0) | volts,
    ]  # fmt: skip
    (tmp_path / "list").write_text(json.dumps(records))
    done = cli("stations", tmp_path / "list")
    assert done.stdout == "lat,lon,power_kw,name,plugs\n59.0005,18,50,,\n66,18,22.1696,,\n"
    reasons = {1: "same location", 3: "under 10 kW", 4: "position", 5: "closed", 6: "planned"}
    reasons |= {7: "private", 8: "unpublished", 9: "no power"}
    for number, reason in reasons.items():
        assert any(reason in line and f"[id {number}]" in line for line in done.stderr.splitlines())


@pytest.mark.slow
def test_a_tables_own_statuses_count_and_names_stay_text(tmp_path):
    rows = [
        "1,1,50,Operational,public,=A1",
        "2,2,50,Planned,,",
        "3,3,50,Stängd,,",
        "4,4,50,,Private,",
        "5,5,fast,,,",
    ]
    (tmp_path / "list").write_text("\n".join(["lat,lon,kW,Status,Access,Name", *rows]))
    done = cli("stations", tmp_path / "list")
    assert done.stdout.splitlines()[1:] == ["1,1,50,'=A1,"]
    assert "unreadable power [line 6]" in done.stderr


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("lat,lon\n59,18", "(?s)no power column.*--default-power"),
        ("lat,lon,power\n59,18,50\n60,18,50000", "unit of power is unclear.*line 2.*line 3"),
        ("lat,lon,power_kw\n59,18,50000", "unit of power is unclear"),
        ("lat;lon;power\n59;18;1,500", "line 2.*thousands"),
        ("x,y,kw\n674032,6580822,50", "projected"),
        ("lat,lon,kw\n139.7,35.7,50", "swapped"),
        ("start lat,end lat,lon,kw\n1,2,1,50", "(?s)'start lat'.*'end lat'.*--lat-column"),
        ("lat,lon,kw\n59,5,18,25,50", "line 2: there are 5 cells"),
        ('lat,lon,kw,name\n59.1,18.1,50,"open\n60.1,18.1,50,next\n', "never closed"),
        ("", "empty"),
        ("<!DOCTYPE html><html>", "web page"),
        ('[{"ID": 1', "cut off"),
        ("[[1, 2]]", "not a station"),
        ("[" * 100_000, "nested past the limit"),
        ('{"elements": [], "remark": "runtime error: timed out"}', "incomplete"),
        (b"PK\x03\x04 broken", "not a readable xlsx"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not a text file"),
    ],
    ids=lambda value: repr(value)[:25],
)
def test_what_is_unclear_gets_a_message_that_names_the_cause(content, message, tmp_path):
    with pytest.raises(InputError, match=message):
        kept(tmp_path, content)


def test_a_file_past_the_size_limit_is_refused_packed_or_not(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "MAX_TEXT_BYTES", 1000)
    for content in (CLEAN * 100, gzip.compress(CLEAN.encode() * 100)):
        with pytest.raises(InputError, match="limit"):
            kept(tmp_path, content)


@pytest.mark.parametrize(
    ("name", "rows", "strong"),
    [
        ("norway_ocm_2023_fast.csv", 833, 833),
        ("finland_ocm_2020_100_compact.json", 100, 100),
        ("ocm_api_verbose.json", 4, 4),
        ("ocm_api_compact.json", 4, 4),
        ("ocm_mongoexport_nordic.jsonl", 137, 10),
        ("nobil_datadump_sweden.json", 24, 17),
        ("overpass_turbo_france.geojson", 65, 35),
        ("bnetza_2022_cologne.csv", 55, 51),
    ],
)
def test_real_lists_have_the_known_counts(data, name, rows, strong):
    sieve = sieve_of(data / "stations" / name)
    assert (
        len(sieve.found.stations) == rows == len(sieve.kept) + sum(map(len, sieve.dropped.values()))
    )
    assert sum(station.power_w >= 10e3 for station in sieve.found.stations) == strong


def test_a_real_list_without_powers_needs_a_default(data):
    path = data / "stations" / "afdc_alt_fuel_stations_ma.csv"
    with pytest.raises(InputError, match="--default-power"):
        sieve_of(path)
    sieve = sieve_of(path, default_power_kw=50)
    assert (len(sieve.found.stations), len(sieve.dropped["not a car charger"])) == (85, 1)
    assert len(sieve.dropped["private"]) == 4
