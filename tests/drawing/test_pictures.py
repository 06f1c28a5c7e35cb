"""Maps, frames and itineraries."""

import pickle
from dataclasses import replace

import numpy as np
from helpers import drive, make

from ev_charging_agents import Oracle
from ev_charging_env import load_scenario
from ev_charging_env.drawing.overview import overview_figure


def test_the_picture_and_the_itinerary_show_the_trip():
    env = make(render_mode="rgb_array")
    env.reset(seed=0)
    before = env.render()
    drive(env, Oracle(env), 1)
    after = pickle.loads(pickle.dumps(env)).render()
    assert after.shape == (800, 800, 3)
    red = [np.all(frame == (0xD1, 0x35, 0x2B), axis=2).sum() for frame in (before, after)]
    assert red[1] > red[0] + 1000
    env = make(render_mode="ansi")
    drive(env, Oracle(env), 1)
    assert env.render().splitlines()[-2].startswith("Stockholm")


def test_a_map_credits_the_basemap_that_it_draws_under_a_users_data():
    figure = overview_figure(replace(load_scenario("Toy"), credits=["Chargers: mine (CC0)"]))
    assert figure.texts[-1].get_text().startswith("Chargers: mine · Towns: GeoNames, CC BY")
