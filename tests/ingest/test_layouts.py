"""One known log and one known register, each written in many layouts with decoy columns.

The answer is the truth, or a refusal whose first command gives the truth.
"""

import csv
import io
import re
import shlex

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

from ev_charging_env import InputError
from ev_charging_env.cli import app
from ev_charging_env.ingest.chargers.lists import MEANINGS as LIST_MEANINGS
from ev_charging_env.ingest.chargers.reading import read_stations
from ev_charging_env.ingest.columns.choices import Choices
from ev_charging_env.ingest.columns.deciding import Question
from ev_charging_env.ingest.logs.charges import read_charges
from ev_charging_env.ingest.logs.fitting import fit_demand
from ev_charging_env.ingest.outlets import plugs

DAYS = 30


def known_log():
    """Four chargers of two sockets, which are often in use together."""
    rng = np.random.RandomState(0)
    rows = []
    for day in pd.date_range("2023-03-05", periods=DAYS):
        for charger in range(4):
            for socket in (1, 2):
                for hour in (8, 13):
                    start = day + pd.Timedelta(minutes=60 * hour + rng.randint(60))
                    end = start + pd.Timedelta(minutes=rng.randint(90, 220))
                    rows.append((f"C{70 + charger}", socket, start, end, rng.randint(8, 30)))
    log = pd.DataFrame(rows, columns=["charger", "socket", "start", "end", "kwh"])
    log["minutes"] = (log.end - log.start).dt.total_seconds() / 60
    return log.sort_values("start", ignore_index=True)


LOG = known_log()
METER = LOG.groupby("charger").kwh.cumsum() + 5000
LOG_DECOYS = {
    "Start SoC (%)": LOG.index % 60,
    "End SoC (%)": 60 + LOG.index % 40,
    "Start hour": LOG.start.dt.hour,
    "Meter start (kWh)": METER - LOG.kwh,
    "Meter stop (kWh)": METER,
    "Charging time (min)": LOG.minutes // 2,
    "Idle time (min)": LOG.minutes - LOG.minutes // 2,
    "Invoice date": (LOG.end + pd.Timedelta(days=9)).dt.strftime("%Y-%m-%d"),
    "Last updated": (LOG.end + pd.Timedelta(hours=30)).astype(str),
    "User ID": LOG.index * 7 % 31,
    "Transaction ID": 90_000 + LOG.index,
    "Stop reason": "Local",
    "Cost": LOG.kwh * 0.25,
}


def one_of(*values):
    return st.sampled_from(values)


def some_of(decoys):
    return st.sets(st.sampled_from(sorted(decoys)), max_size=5).map(
        lambda names: {name: decoys[name] for name in sorted(names)}
    )


@st.composite
def logs(draw):
    day = draw(one_of("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d %b %Y"))
    clock = draw(one_of("%H:%M", "%H:%M:%S", "%I:%M %p"))
    start, end = draw(one_of(("Start", "End"), ("Début", "Fin"), ("Plug in", "Plug out")))
    times = {start: LOG.start}
    columns = {}
    match draw(one_of("end", "minutes", "hours", "clock", "both")):
        case "end":
            times[end] = LOG.end
        case "minutes":
            columns["Duration (min)"] = LOG.minutes
        case "hours":
            columns["ConnectedTime"] = (LOG.minutes / 60).round(4)
        case "clock":
            columns["Duration"] = [f"{m // 60:.0f}:{m % 60:02.0f}:00" for m in LOG.minutes]
        case "both":
            times[end] = LOG.end
            columns["Duration (s)"] = 60 * LOG.minutes
    apart = draw(st.booleans())
    for name, moments in times.items():
        if apart:
            columns[f"{name} date"] = moments.dt.strftime(day)
            columns[f"{name} time"] = moments.dt.strftime(clock)
        else:
            columns[name] = moments.dt.strftime(f"{day} {clock}")

    columns |= draw(
        one_of(
            {"Charger": LOG.charger, "Connector": LOG.socket},
            {"ID borne": LOG.charger, "ID connecteur": LOG.socket},
            {"EVSE ID": LOG.charger + "*" + LOG.socket.astype(str)},
            {"Site": "Yard", "CP ID": LOG.charger},
            {"Gerät": LOG.charger + "/" + LOG.socket.astype(str)},
        )
    )
    columns |= draw(one_of({}, {"kWh": LOG.kwh}, {"Energy": 1000 * LOG.kwh}))
    columns |= draw(some_of(LOG_DECOYS))
    table = pd.DataFrame(columns)[draw(st.permutations(list(columns)))]
    return saved(draw, table)


def saved(draw, table):
    separator, decimal = draw(one_of((",", "."), (";", ","), ("\t", ".")))
    if draw(one_of("table", "table", "json")) == "json":
        return "file.json", '{"data": ' + table.to_json(orient="records") + "}"
    return "file.csv", table.to_csv(index=False, sep=separator, decimal=decimal)


def demand_of(path):
    try:
        log = read_charges(path, Choices())
    except Question as question:
        log = read_charges(path, Choices().with_way(question.ways[0]))
    return fit_demand(log).demand


@pytest.mark.slow
@given(logs())
def test_a_log_gives_its_demand_in_any_layout(tmp_path_factory, file):
    name, text = file
    path = tmp_path_factory.mktemp("log") / name
    path.write_text(text, encoding="utf-8")
    demand = demand_of(path)
    by_hour = np.bincount(LOG.start.dt.hour, minlength=24)
    assert demand.mean_charge_min == pytest.approx(LOG.minutes.mean(), rel=1e-3)
    assert demand.mean_load == pytest.approx(LOG.minutes.sum() / (8 * DAYS * 1440), rel=1e-3)
    assert demand.hourly_profile == pytest.approx(by_hour / by_hour.mean())


def known_register():
    rng = np.random.RandomState(1)
    return pd.DataFrame(
        {
            "name": [f"Halt {number}" for number in range(40)],
            "lat": np.linspace(56, 63.8, 40).round(4),
            "lon": rng.uniform(12, 18, 40).round(4),
            "kw": rng.choice([22, 50, 150, 300], 40),
            "plugs": rng.choice([1, 2, 3, 4, 6], 40),
            "usable": np.arange(40) % 7 > 0,
        }
    )


REGISTER = known_register()


@st.composite
def registers(draw):
    rows = REGISTER
    columns = {}
    layout = draw(one_of("sites", "plugs", "plugs with their site's count"))
    if layout != "sites":
        rows = REGISTER.loc[REGISTER.index.repeat(REGISTER.plugs)].reset_index()
    if layout == "plugs":
        columns["EVSE ID"] = "E" + rows.index.astype(str)
    else:
        columns[draw(one_of("Number of plugs", "nbre_pdc", "Anzahl Ladepunkte"))] = rows.plugs

    lat = rows.lat.astype(str)
    lon = rows.lon.astype(str)
    positions = one_of(
        {"Latitude": rows.lat, "Longitude": rows.lon},
        {"Breitengrad": rows.lat, "Längengrad": rows.lon},
        {"geom": "POINT (" + lon + " " + lat + ")"},
        {"LatLng": lat + ", " + lon},
    )
    powers = one_of(
        {"Power (kW)": rows.kw},
        {"max_power": 1000 * rows.kw},
        {"Leistung": "Typ 2 " + rows.kw.astype(str) + " kW"},
        {"Rating": rows.kw.astype(str) + " kW"},
    )
    states = one_of(
        {"Status": np.where(rows.usable, "Available", "Out of order")},
        {"Lage": np.where(rows.usable, "In Betrieb", "Geplant")},
        {"is_operational": rows.usable},
        {"Access": np.where(rows.usable, "Public", "Private")},
    )
    decoys = {
        "Name": rows.name,
        "Total power (kW)": rows.kw * rows.plugs,
        "Price per kWh": 0.59,
        "Parking spaces": 20 + rows.plugs,
        "Available plugs": rows.plugs // 2,
        "Status updated": "2024-05-01",
        "State": np.where(rows.usable, "CA", "OR"),
        "Owner type": np.where(rows.lat > 60, "Private", "Public"),
        "Solar power (kW)": 11,
        "Elevation": rows.lon.round() * 7,
    }
    columns |= draw(positions) | draw(powers) | draw(states) | draw(some_of(decoys))
    table = pd.DataFrame(columns)[draw(st.permutations(list(columns)))]
    return saved(draw, table)


def stations_of(path):
    """Run the command, and after a refusal the first command that it prints."""
    done = CliRunner().invoke(app, ["stations", str(path)])
    if done.exit_code:
        assert isinstance(done.exception, InputError), done.exception
        flags = re.search(r"^  (--.*)", str(done.exception), re.MULTILINE)
        assert flags, done.exception
        done = CliRunner().invoke(app, ["stations", str(path), *shlex.split(flags[1])])
    assert done.exit_code == 0, done.exception
    rows = csv.DictReader(io.StringIO(done.stdout))
    return sorted([float(row[key]) for key in ("lat", "lon", "power_kw", "plugs")] for row in rows)


@pytest.mark.slow
@given(registers())
def test_a_register_gives_its_sites_in_any_layout(tmp_path_factory, file):
    name, text = file
    path = tmp_path_factory.mktemp("list") / name
    path.write_text(text, encoding="utf-8")
    truth = REGISTER.loc[REGISTER.usable, ["lat", "lon", "kw", "plugs"]]
    assert stations_of(path) == truth.to_numpy().tolist()


def named_as_found(account, meanings):
    """Yield choices that each name one column that the report says was found."""
    for reported, columns in account.taken.items():
        headings = re.findall(r"'([^']*)'", columns[0])
        if reported in meanings and headings and len(columns) == 1:
            meaning = meanings[reported]
            if meaning in ("start", "end"):
                yield {meaning: "+".join(headings)}
            elif meaning == "plug":
                yield {"plug": headings[-1]}
                yield {"charger": headings[0]}
            else:
                yield {meaning: headings[0]}


def found_in(read, path):
    choices = Choices()
    try:
        return choices, read(path, choices)
    except Question as question:
        choices = choices.with_way(question.ways[0])
        return choices, read(path, choices)


@pytest.mark.slow
@given(logs())
def test_naming_a_logs_column_gives_what_finding_it_gives(tmp_path_factory, file):
    name, text = file
    path = tmp_path_factory.mktemp("log") / name
    path.write_text(text, encoding="utf-8")
    choices, log = found_in(read_charges, path)
    meanings = {each: each for each in ("start", "end", "duration", "energy", "site", "plug")}
    ways = list(named_as_found(log.account, meanings))
    assert len(ways) >= 2
    for way in ways:
        named = read_charges(path, choices.with_way(way))
        assert fit_demand(named).demand == fit_demand(log).demand, way


@pytest.mark.slow
@given(registers())
def test_naming_a_registers_column_gives_what_finding_it_gives(tmp_path_factory, file):
    name, text = file
    path = tmp_path_factory.mktemp("list") / name
    path.write_text(text, encoding="utf-8")
    choices, found = found_in(read_stations, path)
    meanings = {each: each for each in LIST_MEANINGS} | {"latitude": "lat", "longitude": "lon"}
    ways = list(named_as_found(found.account, meanings))
    assert len(ways) >= 3
    if "EVSE ID" in text:
        ways.append({"bay": "EVSE ID"})

    def facts(stations):
        return [(s.lat, s.lon, s.power_w, s.unusable, plugs(s.outlets)) for s in stations]

    for way in ways:
        named = read_stations(path, choices.with_way(way))
        assert facts(named.stations) == facts(found.stations), way
