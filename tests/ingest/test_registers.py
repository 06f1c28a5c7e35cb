"""Made-up lists in the layouts of public registers: columns, statuses, nesting and plugs."""

import gzip
import io
import json
import re
import shlex
import zipfile

import pytest
from maps import ENDS, write_country
from typer.testing import CliRunner

from ev_charging_env import InputError, build_scenario, load_scenario
from ev_charging_env.cli import app
from ev_charging_env.tabular import json_stream

# Two sites are open. Whatever lies at latitude 50 must be dropped.
SITES = ["60.5,15.25,50", "61.5,16.75,150"]
PLAIN = "lat,lon,kw\n60.5,15.25,50\n61.5,16.75,150\n"
A, B, GONE = ({"latitude": y, "longitude": x} for y, x in ((60.5, 15.25), (61.5, 16.75), (50, 9)))


def table(headings, first, second, *dropped):
    rows = [f"lat,lon,{headings}", f"60.5,15.25,{first}", f"61.5,16.75,{second}"]
    return "\n".join(rows + [f"50,{n},{row}" for n, row in enumerate(dropped, start=1)])


def evse(status, *connectors):
    return {"uid": "1", "status": status, "connectors": list(connectors)}


def zipped(**files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, text in files.items():
            archive.writestr("export/" + name.replace("_", "."), text)
    return buffer.getvalue()


DC50 = {"power_type": "DC", "max_voltage": 400, "max_amperage": 125}
DC150 = {"power_type": "DC", "max_voltage": 920, "max_amperage": 400, "max_electric_power": 150000}
AC22 = {"power_type": "AC_3_PHASE", "max_voltage": 230, "max_amperage": 32}
OCPI = [
    {
        "coordinates": A,
        "evses": [evse("CHARGING", DC50, DC50), evse("BLOCKED", DC50), evse("AVAILABLE", AC22)],
    },
    {
        "coordinates": B,
        "evses": [
            evse("AVAILABLE", DC150),
            evse("REMOVED", DC150 | {"max_electric_power": 350000}),
        ],
    },
    {"coordinates": GONE, "evses": [evse("PLANNED", DC150)], "operator": {"status": "active"}},
    {"evses": [evse("AVAILABLE", DC150)]},
]
CLOSED = [
    "OutOfOrder",
    "not_operational",
    "Außer Betrieb",
    "Hors service",
    "En projet",
    "Ej i drift",
    "Suljettu",
    "under construction",
    "Inaktiv",
]
LISTS = {
    "amperes": (table("Max output (A),Output (kW)", "125,50", "375,150"), None),
    "volts and energy": (
        table("Output V,power,Power delivered (kWh)", "500,50,900", "920,150,800"),
        None,
    ),
    "a total": (
        table("Installed power kW,Power kW,Anzahl Ladepunkte", "100,50,2", "150,150,1"),
        "21",
    ),
    "a long cell": (table("power", "50 kW", '"' + "22;" * 200 + '150 kW"'), None),
    "plugs by kind": (
        table("CCS kW,CCS count,Type 2 kW,Type 2 count", "50,2,22,8", "150,1,,0"),
        "21",
    ),
    "numbered plugs": (
        table(
            "connector1PowerKW,connector1Status,connector2PowerKW,connector2Status",
            "50,In service,43,In service",
            "350,Out of service,150,In service",
            "50,Out of service,,",
        ),
        "21",
    ),
    "statuses": (
        table("kw,Statut", "50,Occupé", "150,IN_BETRIEB", *(f"50,{word}" for word in CLOSED)),
        None,
    ),
    "flags": (
        table(
            "kw,isOperational,Private,State", "50,1,no,MA", "150,,,T", "50,FALSE,,", "50,yes,yes,"
        ),
        None,
    ),
    "a row a plug": (
        "station_id,lat,lon,kw\na,60.5,15.25,50\na,60.5,15.25,50\na,60.5,15.25,11\nb,61.5,16.75,150",
        "21",
    ),
    "a row a connector": (
        "evse_id,connector_id,lat,lon,kw\na,1,60.5,15.25,50\na,2,60.5,15.25,50\nb,1,60.5,15.25,50\nc,1,61.5,16.75,150",
        "21",
    ),
    "a count on each row": (
        "id_station,id_pdc,coordonneesXY,nbre_pdc,puissance_nominale\n"
        + 'a,1,"[15.25,60.5]",3,50\n' * 2
        + 'a,3,"[15.25,60.5]",3,22\nb,1,"[16.75,61.5]",1,150',
        "21",
    ),
    "neighbours add up": (
        "lat,lon,kw,plugs\n60.5,15.25,50,1\n60.5001,15.25,43,1\n60.5002,15.25,22,9\n61.5,16.75,150,1",
        "21",
    ),
    "WKT": ("the_geom,kw\nSRID=4326;POINT(15.25 60.5),50\nPOINT Z (16.75 61.5 0),150", None),
    "decimal commas": ("Position;kW\n60,5 15,25;50\n(61,5, 16,75);150", None),
    "GeoJSON in a cell": (
        "geo_shape;kw\n"
        + "\n".join(
            f'{{"type": "Point", "coordinates": [{x}, {y}]}};{kw}'
            for y, x, kw in (s.split(",") for s in SITES)
        ),
        None,
    ),
    "OCPI": ({"status_code": 1000, "data": OCPI}, "21"),
    "JSON lines": ("\n".join(map(json.dumps, OCPI)), "21"),
    "deep in a wrapper": ({"query": A, "result": {"pages": [{"sites": OCPI}]}}, "21"),
    "keyed by id": (
        {
            "7": A | {"power": {"value": 50, "unit": "kW"}, "stalls": 2},
            "9": B | {"power": {"value": 150}, "stalls": 1},
        },
        "21",
    ),
    "plugs with a quantity": (
        [
            {
                "location": A,
                "totalPowerKw": 144,
                "plugs": [{"kw": 50, "quantity": 2}, {"kw": 22, "quantity": 2}],
            },
            {"location": B, "plugs": [{"kw": 150}]},
        ],
        "21",
    ),
    "a last comma": (json.dumps(OCPI)[:-1] + ", // the end\n]", "21"),
    "zip": (zipped(readme_txt="Hello", a_csv=PLAIN, columns_csv="name,meaning\nlat,north"), None),
    "gzip": (gzip.compress(json.dumps(OCPI).encode()), "21"),
}


@pytest.fixture
def stations(tmp_path):
    def run(content, *flags):
        content = content if isinstance(content, str | bytes) else json.dumps(content)
        (tmp_path / "list").write_bytes(content.encode() if isinstance(content, str) else content)
        arguments = ["stations", str(tmp_path / "list"), *flags]
        done = CliRunner().invoke(app, arguments, catch_exceptions=False)
        rows = [line.split(",") for line in sorted(done.stdout.splitlines()[1:])]
        return [",".join(row[:3]) for row in rows], "".join(row[-1] for row in rows), done.stderr

    return run


@pytest.mark.parametrize("name", LISTS)
def test_a_list_gives_its_open_sites_and_their_plugs(name, stations):
    content, plugs = LISTS[name]
    assert stations(content)[:2] == (SITES, plugs or "")


@pytest.mark.parametrize("name", ["OCPI", "JSON lines", "deep in a wrapper"])
def test_json_that_is_read_in_pieces_gives_the_same(name, stations, monkeypatch):
    whole = stations(LISTS[name][0])
    monkeypatch.setattr(json_stream, "_WINDOW", 450)
    assert stations(LISTS[name][0]) == whole


@pytest.mark.parametrize("window", [450, 2**22])
@pytest.mark.parametrize(
    "answer",
    [
        {"query": GONE, "result": {"pages": [{"sites": OCPI}]}},
        {"near": GONE, "sites": OCPI},
        {"result": {"sites": OCPI}, "meta": {"near": GONE}},
    ],
)
def test_the_centre_of_a_search_is_no_station(answer, window, stations, monkeypatch):
    monkeypatch.setattr(json_stream, "_WINDOW", window)
    assert stations(answer, "--default-power", "50")[0] == SITES


def test_the_report_names_its_columns_its_units_and_what_it_did_not_know(stations):
    report = stations(table("Output (A),Power,Status", "125,50000,teal", "375,150000,teal"))[2]
    for line in ("Power from 'Power' in W", "Latitude from 'lat'", "'teal' in 'Status', 2 times"):
        assert line in report
    assert "'evses.connectors.max_electric_power' in W" in stations(OCPI)[2]


def test_an_unclear_order_is_stated_and_can_be_turned(stations):
    content = "coordinates;kw\n15.25 60.5;50\n16.75 61.5;150"
    assert (
        "read as lat,lon. If that is wrong, give --position-order lon,lat" in stations(content)[2]
    )
    assert stations(content, "--position-order", "lon,lat")[0] == SITES


def test_a_default_power_makes_no_slow_charger_fast(stations):
    for content in (
        table("EV Level2 EVSE Num,EV DC Fast Count", "4,2", "3,"),
        [
            A | {"ev_level2_evse_num": 4, "ev_dc_fast_num": 2},
            B | {"ev_level2_evse_num": 3, "ev_dc_fast_num": None},
        ],
        table("Charger type,Ports", "DC Fast,2", "Level 2,3"),
    ):
        found = stations(content, "--default-power", "50", "--min-power", "1")
        assert found[:2] == ([SITES[0], "61.5,16.75,7.2"], "23")


@pytest.mark.parametrize(
    ("content", "advice", "answer"),
    [
        (
            table("Power,Output", "50,125", "150,375"),
            "--power-column Output",
            "--power-column Power",
        ),
        (table("Total power", "50", "150"), '--power-column "Total power"', None),
        (table("power", "0.05", "0.15"), "--power-unit", "--power-unit MW"),
        (
            table("geo lat,kw", "1,50", "1,150").replace("lat,", "map lat,", 1),
            '--lat-column "map lat"',
            None,
        ),
        (
            "where,kw\n60.5 15.25,50\n61.5 16.75,150",
            "'where'.*--position-column",
            "--position-column where",
        ),
        (
            [A | {"bays": [{"spec": {"p": 50}}]}, B | {"bays": [{"spec": {"p": 150}}]}],
            "'bays.spec.p'.*--power-column",
            "--power-column bays.spec.p",
        ),
        (
            {
                "rows": [
                    {"at": {"n": 60.5, "e": 15.25}, "kw": 50},
                    {"at": {"n": 61.5, "e": 16.75}, "kw": 150},
                ]
            },
            "'at.n'.*'at.e'.*--lat-column",
            "--lat-column at.n --lon-column rows.at.e",
        ),
    ],
)
def test_following_a_refusals_advice_works(content, advice, answer, stations):
    with pytest.raises(InputError) as refusal:
        stations(content)
    assert re.search(advice, str(refusal.value), re.DOTALL)
    assert stations(content, *shlex.split(answer or advice))[0] == SITES


def test_a_scenario_keeps_the_plugs_and_models_the_unknown_ones(tmp_path):
    (tmp_path / "list").write_text("lat,lon,kw,plugs\n59.01,18,50,7\n59.5,18,50,\n60,18,150,")
    roads = write_country(tmp_path / "a.osm")
    build_scenario(roads, tmp_path / "list", quiet=True, **ENDS).save(tmp_path / "out")
    assert load_scenario(tmp_path / "out").changed(battery_j=1e9).network.plugs.tolist() == [
        7,
        2,
        6,
    ]
