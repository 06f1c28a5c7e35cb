"""The engine's own promises: one table of fields, no half-made leg, and a bounded shelf."""

import copy

import numpy as np
import pytest
from helpers import EVERYTHING, JOURNEYS, assert_same, drive, make, totals

from ev_charging_agents import Static, ThompsonSampling
from ev_charging_env import InputError, PaperModel, World, compare
from ev_charging_env.trips import table_cache
from ev_charging_env.trips.fields import FIELDS


def test_every_field_is_shown_where_its_row_says():
    env = make(**EVERYTHING, stop_overhead_s=60, outages="typical")
    env.reset(seed=0)
    observation, _, _, _, info = env.step(40)
    record = env.unwrapped.trip_batch.legs[0]
    assert set(info) == {"action_mask", *(field.name for field in FIELDS if field.in_info)}
    for field in FIELDS:
        if field.in_info:
            assert info[field.name] == record[field.name]
        if field.observed:
            shown = observation[field.observed.key] * field.observed.unit
            assert shown == pytest.approx(float(record[field.name]), rel=1e-6)

    options = {"stop_overhead_s": 60, "outages": {"down_share": 0.4}}
    env = make(**options)
    log = drive(env, Static(env), 3)
    stored = compare("Toy", ["static"], trips=3, worlds=1, jobs=1, env_options=options).trips
    for field in FIELDS:
        if field.column:
            assert field.in_info
            assert stored[field.column].tolist() == pytest.approx(totals(log, field.name), abs=1e-3)


def test_observations_keep_the_order_of_their_keys():
    first = ["charge_hours", "drive_hours", "power_share", "queue_hours", "station"]
    observation, _ = make(**EVERYTHING).reset(seed=0)
    assert list(observation) == [*first, "charge_share", "destination", "hour"]


def test_a_leg_that_the_world_spoils_leaves_no_trace():
    class Flaky(World, PaperModel):
        broken = False

        def draw_world(self, network, seed):
            self.inner = super().draw_world(network, seed)
            self.mean_queue_s = self.inner.mean_queue_s
            self.mean_s_per_j = self.inner.mean_s_per_j
            return self

        def stop(self, station, seed):
            return (np.nan, 1) if self.broken else self.inner.stop(station, seed)

    model = Flaky()
    env = make(station_model=model)
    plain = make()
    for each in (env, plain):
        each.reset(seed=0)
        each.step(5)
    model.broken = True
    with pytest.raises(InputError, match="a queue of nan"):
        env.step(7)
    model.broken = False
    assert_same(env.step(7), plain.step(7))


def test_a_shallow_copy_looks_ahead_without_moving_the_original():
    env = make(**EVERYTHING).unwrapped
    env.reset(seed=0)
    twin = copy.copy(env)
    ahead = [twin.step(action) for action in (10, 20)]
    assert_same([env.step(action) for action in (10, 20)], ahead)


@pytest.mark.parametrize("name", ["world", "world_seed", "origin", "network", "charge_levels"])
def test_an_attribute_whose_new_value_would_be_ignored_cannot_be_set(name):
    with pytest.raises(AttributeError, match=name):
        setattr(make().unwrapped, name, 3)


@pytest.mark.parametrize("options", [{"drift": 0.2}, {"demand": "holiday"}])
def test_the_shelf_stays_small_and_its_size_changes_no_number(options, monkeypatch):
    def log_and_slots():
        env = make(journeys=JOURNEYS, **options)
        log = drive(env, ThompsonSampling(env), 40)
        return log, len(env.unwrapped.trip_batch._table_cache._labels)

    roomy_log, roomy_slots = log_and_slots()
    monkeypatch.setattr(table_cache, "_MOST_IDLE_BYTES", 0)
    log, slots = log_and_slots()
    assert_same(log, roomy_log)
    assert slots == 2 <= roomy_slots <= 3


@pytest.mark.slow
def test_a_busy_countrys_tables_are_made_once_for_each_city(monkeypatch):
    made = []
    make_tables = table_cache.TableCache._make

    def noted(self, label):
        made.append(label.destination)
        return make_tables(self, label)

    monkeypatch.setattr(table_cache.TableCache, "_make", noted)
    env = make("SwedenAny", demand="weekday")
    drive(env, ThompsonSampling(env), 60)
    assert len(made) == len(set(made)) > 8
