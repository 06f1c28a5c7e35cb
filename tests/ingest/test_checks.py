"""Readings that their own data rule out. Each file is made up, after a fault in a public one."""

import json
import shlex

import numpy as np
import pandas as pd
import pytest
from helpers import cli
from test_layouts import DAYS, LOG, METER

from ev_charging_env import InputError
from ev_charging_env.ingest.chargers.cleaning import clean
from ev_charging_env.ingest.chargers.reading import read_stations
from ev_charging_env.ingest.columns.choices import Choices
from ev_charging_env.ingest.columns.deciding import Question
from ev_charging_env.ingest.logs.charges import read_charges
from ev_charging_env.ingest.logs.fitting import fit_demand
from ev_charging_env.ingest.outlets import plugs

PLAIN = {"Charger": LOG.charger, "Connector": LOG.socket, "Start": LOG.start, "End": LOG.end}
LOAD = LOG.minutes.sum() / (8 * DAYS * 1440)
SCRIPT = "%a %b %d %Y %H:%M:%S GMT+0100 (CET)"


def fitted(folder, table, **choices):
    pd.DataFrame(table).to_csv(folder / "log.csv", index=False)
    return fit_demand(read_charges(folder / "log.csv", Choices(**choices)))


@pytest.mark.parametrize(
    "changes",
    [
        {"Site": np.where(LOG.start < "2023-03-20", "Yard", "Yard, Northby")},
        {"Start (UTC)": LOG.start - pd.Timedelta(hours=5)},
        {"Start": LOG.start.dt.strftime(SCRIPT), "End": LOG.end.dt.strftime(SCRIPT)},
        {"Batterie fin (%)": np.where(LOG.index % 4, 0, 80)},
    ],
    ids=["renamed site", "also in UTC", "as JavaScript prints", "a percentage at the end"],
)
def test_a_log_keeps_its_plugs_and_hours(tmp_path, changes):
    demand = fitted(tmp_path, PLAIN | changes).demand
    assert demand.mean_load == pytest.approx(LOAD)
    assert demand.hourly_profile[8] == pytest.approx(12)


def test_chargers_that_are_numbered_within_their_sites_stay_apart(tmp_path):
    number = LOG.charger.str[1:].astype(int)
    columns = PLAIN | {"Site": number // 2, "Charger": 1 + number % 2}
    assert fitted(tmp_path, columns).demand.mean_load == pytest.approx(LOAD)


def test_a_meter_is_not_a_charges_energy(tmp_path):
    readings = {"Opening (kWh)": METER - LOG.kwh, "Closing (kWh)": METER}
    notes = fitted(tmp_path, PLAIN | readings).notes
    assert any(f"{LOG.kwh.mean():.1f} kWh a charge" in note for note in notes)


def test_a_copy_of_times_in_utc_gets_the_warning(tmp_path):
    columns = {"UTCStart": LOG.start, "StartTime": LOG.start.dt.time, "Minutes": LOG.minutes}
    assert any("UTC" in note and "Warning" in note for note in fitted(tmp_path, columns).notes)


def test_a_fit_to_a_fifth_of_the_rows_must_be_asked_for(tmp_path):
    columns = PLAIN | {"End": LOG.end.astype(str).where(LOG.index % 5 == 0, "########")}
    with pytest.raises(Question, match="80% of the charges would be lost"):
        fitted(tmp_path, columns)
    notes = fitted(tmp_path, columns, columns={"end": "End"}).notes
    assert any(note.startswith("Warning: 80%") for note in notes)


def test_starts_without_times_are_shown(tmp_path):
    with pytest.raises(InputError, match=r"'Start', as in '2023-03-05'.*no time of day"):
        fitted(tmp_path, {"Start": LOG.start.dt.date, "Minutes": LOG.minutes})


@pytest.mark.slow
def test_the_printed_command_settles_a_contradiction(tmp_path):
    columns = PLAIN | {"End": LOG.start + (LOG.end - LOG.start) / 2, "Stay (min)": LOG.minutes}
    pd.DataFrame(columns).to_csv(tmp_path / "my log.csv", index=False)
    refused = cli("fit", "my log.csv", cwd=tmp_path)
    assert refused.returncode
    command = next(line for line in refused.stderr.splitlines() if "ev-charging fit" in line)
    assert cli(*shlex.split(command)[1:], cwd=tmp_path).returncode == 0
    assert json.loads((tmp_path / "demand.json").read_text())["mean_load"] == pytest.approx(LOAD)


def listed(folder, content, **choices):
    path = folder / "list"
    path.write_text(content if isinstance(content, str) else json.dumps(content), encoding="utf-8")
    return read_stations(path, Choices(**choices))


def sites(found, **options):
    kept = clean(found, min_power_kw=1, **options).kept
    return sorted((each.lat, each.power_w / 1e3, plugs(each.outlets)) for each in kept)


REGISTERS = {
    "devices of two points each": (
        "lat,lon,Anzahl Ladepunkte,kW\n" + "56,12,2,50\n" + "57,12,2,50\n" * 2 + "58,12,2,50\n" * 3,
        [(56, 50, 2), (57, 50, 4), (58, 50, 6)],
    ),
    "two cables for one vehicle": (
        "lat,lon,plug1Type,plug1KW,plug2Type,plug2KW\n"
        "56,12,CCS,50,CHAdeMO,50\n57,12,Type 2,22,Type 2,22\n",
        [(56, 50, 1), (57, 22, 2)],
    ),
    "a kind before the power": (
        "lat,lon,Leistung\n56,12,Combo Typ 2 300 kW\n57,12,1x Typ 2 22 kW; 2x CCS 150 kW\n",
        [(56, 300, 0), (57, 150, 2)],
    ),
    "amperes as the power": (
        "lat,lon,Voltage,Power\n56,12,400V,125A\n57,12,400V,75 kW\n",
        [(56, 50, 0), (57, 75, 0)],
    ),
    "a count that takes in slow plugs": (
        "lat,lon,kW,connectorCount,dcFastNum,level2Num\n56,12,50,5,1,4\n57,12,7,2,0,2\n",
        [(56, 50, 1), (57, 7, 2)],
    ),
    "a count among words": (
        "lat,lon,kW,Ladepunkte\n56,12,22,2 vorhanden\n57,12,22,4 vorhanden\n",
        [(56, 22, 2), (57, 22, 4)],
    ),
    "rows with no position are no site": (
        "lat,lon,kW\n56,12,50\n,,50\n,,50\n,,50\n57,12,50\n58,12,50\n",
        [(56, 50, 0), (57, 50, 0), (58, 50, 0)],
    ),
    "no plugs yet": (
        "lat,lon,kW,Chargers\n56,12,50,2\n57,12,50,0\n58,12,50,1\n",
        [(56, 50, 2), (58, 50, 1)],
    ),
    "a link is no status": (
        "lat,lon,kW,status page\n" + "".join(f"56,12,50,http://a.test/{n}\n" for n in range(12)),
        [(56, 50, 12)],
    ),
    "privately owned is not private": (
        "lat,lon,kW,Usage\n56,12,50,Privately owned\n57,12,50,Private\n",
        [(56, 50, 0)],
    ),
    "a position under its datum's name": (
        [{"geocode": {"WGS84": {"lat": lat, "lng": 12}}, "kW": 50} for lat in (56, 57)],
        [(56, 50, 0), (57, 50, 0)],
    ),
    "one working plug keeps a site open": (
        [
            {"lat": 56, "lon": 12, "kW": 50, "statuses": ["OutOfOrder", "Available"]},
            {"lat": 57, "lon": 12, "kW": 50, "statuses": ["OutOfOrder"]},
        ],
        [(56, 50, 0)],
    ),
    "plugs nested in a cell": (
        "lat,lon,Connections\n56,12,\"[{'PowerKW': 50.0, 'Quantity': 2, 'Amps': None}]\"\n",
        [(56, 50, 2)],
    ),
}


@pytest.mark.parametrize("name", REGISTERS)
def test_a_register_gives_its_usable_sites(tmp_path, name):
    content, truth = REGISTERS[name]
    assert sites(listed(tmp_path, content)) == truth


@pytest.mark.parametrize(
    ("content", "truth"),
    [
        ("lat,lon,Gamme\n56,12,Niveau 2\n57,12,BRCC\n", [(56, 7.2, 0), (57, 50, 0)]),
        (
            "lat,lon,EV_Level2_EVSE_Ports,EV_DC_Fast_Ports\n56,12,3,\n57,12,4,2\n",
            [(56, 7.2, 3), (57, 50, 2)],
        ),
    ],
)
def test_a_slow_kind_does_not_get_the_default_power(tmp_path, content, truth):
    assert sites(listed(tmp_path, content, default_power_kw=50), default_power_kw=50) == truth


def test_a_sites_total_is_noticed_beside_a_count_with_a_strange_heading(tmp_path):
    rows = [(50 + row / 10, 2 + row % 3) for row in range(30)]
    content = "lat,lon,kW,Alla\n" + "".join(f"{lat},12,{7 * n},{n}\n" for lat, n in rows)
    with pytest.raises(Question, match="sums over the plugs in 'Alla'") as asked:
        listed(tmp_path, content)
    found = listed(tmp_path, content, columns=asked.value.ways[0])
    assert sites(found) == [(lat, 7, n) for lat, n in rows]


def test_an_unused_column_that_may_count_plugs_is_pointed_out(tmp_path):
    found = listed(tmp_path, "lat,lon,kW,Nº de cone\n56,12,50,2\n57,12,50,4\n")
    assert any("Nº de cone" in note and "--plugs-column" in note for note in found.account.notes)
