"""A count of plugs is shown by the file, or it is unknown. The first advice is safe."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from ev_charging_env.ingest.chargers.cleaning import clean
from ev_charging_env.ingest.chargers.reading import read_stations
from ev_charging_env.ingest.columns.choices import Choices
from ev_charging_env.ingest.columns.deciding import Question
from ev_charging_env.ingest.logs.charges import read_charges
from ev_charging_env.ingest.logs.fitting import fit_demand
from ev_charging_env.ingest.outlets import plugs

DAYS = 60


def sites(tmp_path, text, **way):
    """Return each site's plugs from south to north, with 0 for unknown, and the report."""
    path = tmp_path / "list.csv"
    path.write_text(text)
    sieve = clean(read_stations(path, Choices().with_way(way)))
    return [plugs(each.outlets) for each in sorted(sieve.kept)], sieve.report()


def question_of(read, *arguments):
    with pytest.raises(Question) as raised:
        read(*arguments)
    return raised.value


@pytest.mark.parametrize(
    "text",
    [
        "lat,lon,Power 1,Bestand\n60,15,50,4\n61,15,150,2",
        "lat,lon,P1,P2,units on site\n60,15,50,50,6\n61,15,150,150,4",
        "lat,lon,kw,connector\n60,15,50,7\n61,15,150,20",
        "charger id,lat,lon,kw,guns fitted\na,60,15,50,2\nb,61,15,150,3",
    ],
)
def test_a_layout_does_not_count_plugs_beside_a_column_that_may(tmp_path, text):
    counts, report = sites(tmp_path, text)
    assert counts == [0, 0]
    assert "Plugs from no column, so they are unknown" in report
    assert f"{text.splitlines()[0].split(',')[-1]!r}, as in" in report


def test_numbered_columns_count_plugs_if_nothing_disputes_it(tmp_path):
    counts, report = sites(tmp_path, "lat,lon,P1,P2\n60,15,50,50\n61,15,150,")
    assert counts == [2, 1]
    assert "Plugs from no column, but" in report


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ("Type 2;Schuko,22;3.7,2", 1),
        ("CCS;CHAdeMO;Type 2,50;50;22,3", 1),
        ("CCS;CCS;Type 2,150;150;11,3", 2),
        ("CCS;Type 2,150,2", 1),
        ("CCS;Type 2,150;22,6", 0),
        ("CCS;Type 2,150,6", 0),
        ("CCS,150,6", 6),
    ],
)
def test_slow_cables_in_a_count_are_not_fast_plugs(tmp_path, cells, expected):
    text = f"lat,lon,connector types,kw,connector count\n60,15,{cells}"
    assert sites(tmp_path, text)[0] == [expected]


def test_a_count_that_each_cable_repeats_is_asked_about_and_unknown_comes_first(tmp_path):
    rows = [
        f"{60 + site},15,{count},{kind},50"
        for site, count in enumerate([1, 2, 1, 2])
        for kind in ("CCS", "CHAdeMO", "Type 2")
    ]
    text = "\n".join(["lat,lon,number of points,connection type,kw", *rows])
    question = question_of(sites, tmp_path, text)
    assert sites(tmp_path, text, **question.ways[0])[0] == [0] * 4
    assert "plugs unknown" in question.outcomes[0]
    assert sites(tmp_path, text, plugs_per="site")[0] == [1, 2, 1, 2]


@pytest.mark.parametrize(("count", "expected"), [(",plugs", 2), (",note", 0)])
def test_two_repeated_rows_change_no_count(tmp_path, count, expected):
    rows = [f"s{site},{40 + site},15,50,{expected or 'x'}" for site in range(30)]
    text = "\n".join([f"site id,lat,lon,kw{count}", *rows, rows[3], rows[9]])
    assert sites(tmp_path, text)[0] == [expected] * 30


def test_the_first_advice_on_unknown_statuses_drops_nothing(tmp_path):
    states = ["Lara"] * 20 + ["Zulia"] * 15
    rows = [f"{8 + row / 10},-70,{state},50" for row, state in enumerate(states)]
    text = "\n".join(["lat,lon,estado,kw", *rows])
    question = question_of(sites, tmp_path, text)
    assert [outcome[:8] for outcome in question.outcomes] == ["35 of 35", "20 of 35"]
    assert "gives 35 of 35 rows" in str(question)


def test_zeros_in_a_possible_count_are_asked_about(tmp_path):
    text = "lat,lon,kw,chargers built\n60,15,50,2\n61,15,50,1\n62,15,50,0"
    question = question_of(sites, tmp_path, text)
    assert [sites(tmp_path, text, **way)[0] for way in question.ways] == [[0, 0, 0], [2, 1]]


def test_a_power_of_zero_gives_way_to_another_column(tmp_path):
    _, report = sites(tmp_path, "lat,lon,power,kilowatts\n60,15,0,50")
    assert "1 kept" in report


def test_a_list_whose_powers_are_all_lost_prints_a_command(tmp_path):
    path = tmp_path / "list.csv"
    path.write_text("lat,lon,kw,status\n60,15,,open\n61,15,50,closed")
    sieve = clean(read_stations(path, Choices()))
    assert "--default-power" in question_of(sieve.require, 1).with_command("ev-charging")


def charges(n_plugs):
    """Each plug is used twice a day, at hours of its own."""
    rng = np.random.RandomState(0)
    rows = []
    for day in pd.date_range("2023-02-01", periods=DAYS):
        for plug in range(n_plugs):
            for hour in rng.choice([7, 10, 13, 16, 19], 2, replace=False):
                start = day + pd.Timedelta(minutes=60 * hour + rng.randint(30))
                rows.append((f"P{plug}", start, start + pd.Timedelta(minutes=rng.randint(40, 99))))
    return pd.DataFrame(rows, columns=["plug", "Start", "End"]).sort_values("Start")


def true_load(log):
    days = log.groupby("plug").Start.agg(lambda s: (s.max().date() - s.min().date()).days + 1)
    return (log.End - log.Start).dt.total_seconds().sum() / 86_400 / days.sum()


def load(tmp_path, table, **way):
    path = tmp_path / "log.csv"
    table.to_csv(path, index=False)
    return fit_demand(read_charges(path, Choices().with_way(way))).demand.mean_load


@pytest.mark.parametrize("filler", ["#N/A", "#REF!", "0", "Eastside"])
def test_filled_down_rows_are_not_charges(tmp_path, filler):
    log = charges(12)
    table = pd.concat([log.assign(Area="Eastside"), pd.DataFrame({"Area": [filler] * 5000})])
    assert load(tmp_path, table) == pytest.approx(true_load(log))


@pytest.mark.parametrize("heading", ["Charger", "Plug ID", "Gerät"])
def test_a_named_plug_keeps_its_own_days_in_service(tmp_path, heading):
    log = charges(4)
    log = log[(log.plug < "P2") | (log.Start > "2023-03-05")]
    table = log.rename(columns={"plug": heading})
    assert load(tmp_path, table, plug=heading) == pytest.approx(true_load(log))


def test_two_odd_rows_do_not_double_a_plug(tmp_path):
    log = charges(1)
    odd = log.iloc[[5, 50]].assign(End=lambda some: some.End - pd.Timedelta(minutes=20))
    table = pd.concat([log, odd])
    assert load(tmp_path, table.drop(columns="plug")) == pytest.approx(true_load(log), rel=0.02)
    table = pd.concat([log, odd.assign(plug="0")])
    assert load(tmp_path, table) == pytest.approx(true_load(log), rel=0.02)


def test_with_one_plug_no_column_passes_for_its_ids(tmp_path):
    log = charges(1)
    table = log.assign(Tarif="T" + (log.Start.dt.hour // 7).astype(str)).drop(columns="plug")
    assert load(tmp_path, table) == pytest.approx(true_load(log))


@pytest.mark.parametrize("form", ["{hours}:{minutes:02}:00", "{total}"])
def test_stays_under_an_unknown_heading_are_offered(tmp_path, form):
    log = charges(3)
    totals = (log.End - log.Start).dt.seconds // 60
    stays = [form.format(hours=each // 60, minutes=each % 60, total=each) for each in totals]
    table = log.assign(chg_t=stays, where_na="DECK B1 (2)").drop(columns="End")
    question = question_of(load, tmp_path, table)
    assert question.ways[0]["duration"] == "chg_t"
    if ":" in form:
        assert load(tmp_path, table, **question.ways[0]) == pytest.approx(true_load(log))


def test_a_start_under_a_misleading_heading_is_offered(tmp_path):
    log = charges(3)
    table = log.rename(columns={"Start": "Meter time"})
    question = question_of(load, tmp_path, table)
    assert load(tmp_path, table, **question.ways[0]) == pytest.approx(true_load(log))


def test_importing_the_package_loads_none_of_the_guessing():
    code = "import sys, ev_charging_env; print([m for m in sys.modules if '.ingest.c' in m])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
