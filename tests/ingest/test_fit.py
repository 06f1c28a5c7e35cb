"""From an operator's log of charges to a demand."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from helpers import cli, make

from ev_charging_env import InputError
from ev_charging_env.ingest.columns.choices import Choices
from ev_charging_env.ingest.logs.charges import read_charges
from ev_charging_env.ingest.logs.demand_file import read_demand, write_demand
from ev_charging_env.ingest.logs.fitting import fit_demand
from ev_charging_env.stations.demand.traffic import Demand

PROFILE = 1 - 0.9 * np.cos((np.arange(24) - 2) * np.pi / 12)


def simulate(loads, shifts_h, days):
    """Charges of 40 minutes on average at sites with three plugs, by drivers who always queue."""
    rng, rows = np.random.RandomState(0), []
    for site, (load, shift_h) in enumerate(zip(loads, shifts_h, strict=True)):
        counts = rng.poisson(np.tile(PROFILE, days) * load * 3 * 1.5)
        hours = np.repeat(np.arange(24 * days), counts) + rng.rand(counts.sum()) + shift_h
        free_min = np.zeros(3)
        for minute in np.sort(60 * hours).astype(int):
            plug = np.maximum(free_min, minute + rng.rand(3)).argmin()
            start = max(free_min[plug], minute)
            free_min[plug] = start + max(round(rng.exponential(40)), 1)
            rows.append(
                (f"Site {site}", plug + 1, start, free_min[plug], round(1 + 40 * rng.rand(), 2))
            )
    log = pd.DataFrame(rows, columns=["Site", "Plug", "Start", "End", "Energy (kWh)"])
    for name in ("Start", "End"):
        log[name] = pd.Timestamp("2023-01-05") + pd.to_timedelta(log[name], "min")
    return log.sort_values("Start", kind="stable")


@pytest.fixture(scope="module")
def log():
    return simulate([0.1, 0.2], [0, 0], 40)


def fitted(path, **options):
    return fit_demand(read_charges(path, Choices(**options)))


@pytest.mark.slow
def test_known_values_come_back(tmp_path):
    loads, shifts_h = np.linspace(0.06, 0.24, 10), np.tile([-0.8, 0.8], 5)
    simulate(loads, shifts_h, 200).to_csv(tmp_path / "log.csv", index=False)
    fit = fitted(tmp_path / "log.csv")
    assert fit.demand.mean_charge_min == pytest.approx(40, rel=0.02)
    assert fit.demand.mean_load == pytest.approx(0.15, rel=0.03)
    assert fit.demand.load_cv == pytest.approx(loads.std(ddof=1) / 0.15, rel=0.06)
    assert fit.demand.shift_std_h == pytest.approx(shifts_h.std(ddof=1), abs=0.12)
    np.testing.assert_allclose(fit.demand.hourly_profile, PROFILE, atol=0.13)
    np.testing.assert_allclose(fit.fitted_use, fit.observed_use, atol=0.02)


def spelled(pattern):
    return lambda log: log.assign(**{c: log[c].dt.strftime(pattern) for c in ("Start", "End")})


def apart(log):
    parts = {
        f"{name} {part}": log[name].dt.strftime(pattern)
        for name in ("Start", "End")
        for part, pattern in (("Date", "%d/%m/%Y"), ("Time", "%H:%M"))
    }
    return log.drop(columns=["Start", "End"]).assign(**parts)


def lasting(heading, cells):
    return lambda log: log.drop(columns="End").assign(**{heading: cells(log["End"] - log["Start"])})


LAYOUTS = {
    "ISO": spelled("%Y-%m-%dT%H:%M:%S+01:00"),
    "German": spelled("%d.%m.%Y %H:%M"),
    "American": spelled("%m/%d/%y %I:%M %p"),
    "named months": spelled("%a %d %b %Y, %H:%M"),
    "two columns": apart,
    "minutes": lasting("Duration (min)", lambda spans: spans.dt.total_seconds() / 60),
    "pandas' durations": lasting("Duration", lambda spans: spans.astype(str)),
    "Wh": lambda log: log.assign(Wh=1000 * log["Energy (kWh)"]).drop(columns="Energy (kWh)"),
    "odd spaces": lambda log: log.assign(
        Site=[*log["Site"][:9].str.replace(" ", "\xa0"), *log["Site"][9:]]
    ),
    "newest first": lambda log: log[::-1],
}


@pytest.mark.slow
@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_a_log_as_people_save_it_gives_the_same_demand(log, layout, suffix, tmp_path):
    log.to_csv(tmp_path / "clean.csv", index=False)
    other, path = LAYOUTS[layout](log), tmp_path / f"log.{suffix}"
    if suffix == "csv":
        other.to_csv(path, index=False, sep=";", decimal=",", encoding="utf-8-sig")
    else:
        other.to_excel(path, index=False)
    found, expected = fitted(path), fitted(tmp_path / "clean.csv")
    assert found.demand == expected.demand
    assert "Warning" not in " ".join(found.notes)
    assert re.search(r"; \S+ kWh a charge", " ".join(expected.notes))[0] in " ".join(found.notes)


def test_swapped_days_and_months_are_found_and_put_back(log, tmp_path):
    log.to_csv(tmp_path / "clean.csv", index=False)
    swap = {
        name: [t.strftime("%Y-%d-%m %H:%M" if t.day <= 12 else "%Y-%m-%d %H:%M") for t in log[name]]
        for name in ("Start", "End")
    }
    log.assign(**swap).to_csv(tmp_path / "log.csv", index=False)
    found = fitted(tmp_path / "log.csv")
    assert found.demand == fitted(tmp_path / "clean.csv").demand
    assert "day and month look swapped" in " ".join(found.notes)


def test_a_plug_id_that_stands_for_several_gets_a_warning(log, tmp_path):
    log.drop(columns="Site").to_csv(tmp_path / "log.csv", index=False)
    assert "charges at one plug overlap" in " ".join(fitted(tmp_path / "log.csv").notes)


def test_an_open_date_order_is_asked_for(log, tmp_path):
    early = log[log["End"] < "2023-01-12"]
    spelled("%d/%m/%Y %H:%M")(early).to_csv(tmp_path / "log.csv", index=False)
    with pytest.raises(InputError, match="--date-order"):
        fitted(tmp_path / "log.csv")
    assert fitted(tmp_path / "log.csv", date_order="dmy").demand.mean_load > 0.1


@pytest.mark.slow
def test_the_command_counts_what_it_drops_and_its_file_makes_a_world(log, tmp_path):
    faults = log[log["Site"] == "Site 1"][:4].copy()
    faults.iloc[0, 3], faults.iloc[1, 3], faults.iloc[2, 4] = None, faults.iloc[1, 2], 0
    pd.concat([log, faults]).to_csv(tmp_path / "log.csv", index=False)
    printed = cli(
        "fit", "log.csv", "--where", "Site~site 1", "--out", "d.json", cwd=tmp_path
    ).stdout
    for why in ("no readable end", "does not end after", "no energy", "repeats an earlier row"):
        assert f" 1 dropped: {why}" in printed
    assert f"{(log['Site'] == 'Site 0').sum():,} dropped: not selected" in printed
    assert "Site: 'Site' (1)\nPlug: 'Plug' (3)" in printed
    assert (tmp_path / "d.png").stat().st_size > 10_000
    saved = json.loads((tmp_path / "d.json").read_text())
    assert (saved["version"], saved["mean_load"]) == (1, pytest.approx(0.2, rel=0.1))
    world = make("Norway", demand=tmp_path / "d.json").unwrapped.world
    assert world.load.mean() == pytest.approx(saved["mean_load"], rel=0.05)
    with pytest.raises(InputError, match="ev-charging fit"):
        make(stop_log=tmp_path / "log.csv")
    with pytest.raises(InputError, match="ev-charging fit"):
        make(demand=tmp_path / "log.csv")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "version"),
        ({"mean_load": 15}, "mean_load"),
        ({"hourly_profile": [1] * 23}, "24"),
        ({"hourly_profile": [2] * 24}, "average 1"),
    ],
)
def test_a_bad_demand_file_is_named(change, message, tmp_path):
    write_demand(path := tmp_path / "demand.json", Demand())
    assert read_demand(path) == Demand()
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(InputError, match=message):
        read_demand(path)


@pytest.mark.slow
def test_the_real_logs(data):
    swiss = fitted(data / "charging-logs/desl_fast_charger.xlsx").demand
    assert swiss.mean_charge_min == pytest.approx(31.9, abs=0.05)
    assert swiss.mean_load == pytest.approx(0.10, abs=0.015)
    perth = fitted(data / "charging-logs/perth_2018_2019.csv", where=["Model~Rapid"])
    assert "look swapped" in " ".join(perth.notes)
    assert np.corrcoef(perth.demand.hourly_profile, Demand().hourly_profile)[0, 1] > 0.99
