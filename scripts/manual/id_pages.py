"""A page for each registered id: its picture, spaces, arguments and results in the suite."""

import functools
import io
from typing import Any

import gymnasium as gym
from id_openings import OPENINGS
from PIL import Image

from ev_charging_agents import Static, ThompsonSampling
from ev_charging_env import FleetEnv, SuiteResults, run_suite
from ev_charging_env.envs.registration import CUSTOM_ID, short_name
from ev_charging_env.experiments.suite.version0 import VERSION_0
from ev_charging_env.results.scoreboard import estimate


@functools.cache
def _suite() -> SuiteResults:
    return run_suite()


def _table(header: list[str], rows: list[list[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return f"a list of {len(value)}, from `{value[0]!r}` on"
    return f"`{value!r}`"


def _picture(env: Any) -> bytes:
    env.reset(seed=0)
    if isinstance(env.unwrapped, FleetEnv):
        ThompsonSampling(env).learn(2 * env.unwrapped.vehicles)
    else:
        Static(env).drive(1)
    buffer = io.BytesIO()
    Image.fromarray(env.render()).save(buffer, "PNG")
    return buffer.getvalue()


def _suite_results(name: str) -> str:
    if name not in VERSION_0.names:
        return ""
    tasks = _suite().tasks
    rows: list[Any] = list(tasks[tasks["task"] == name].sort_values("ratio").itertuples())
    cells = [
        [
            f"`{row.agent}`",
            estimate(row.regret_mean_s, row.regret_low_s, row.regret_high_s, unit=3600),
            estimate(row.ratio, row.ratio_low, row.ratio_high),
        ]
        for row in rows
    ]
    return (
        "## Results\n\nIt is a task of [suite version 0](../suite.md#version-0). These are means "
        "over 20 worlds of 1,000 trips, with 95% intervals.\n\n"
        + _table(["Agent", "Regret, h", "Over `thompson`'s"], cells)
    )


def page_and_picture(env_id: str) -> tuple[str, bytes]:
    """The page expects its picture beside it, under its short name."""
    name = short_name(env_id)
    spec = gym.spec(env_id)
    needed = {"scenario": "Toy"} if env_id == CUSTOM_ID else {}
    env: Any = gym.make(env_id, render_mode="rgb_array", **needed)
    inner = env.unwrapped

    route = inner.scenario.title if len(inner.journeys) == 1 else f"{len(inner.journeys)} journeys"
    about = f"{route}, with {inner.network.n_stations:,} stations."
    if needed:
        about = f"This page shows Toy: {about}"
    if isinstance(inner, FleetEnv):
        about += " An episode is one day of a [fleet](../fleets.md)."
        caption = "A moment of a day under `thompson`."
    else:
        about += f" A trip is cut off after {spec.max_episode_steps} steps."
        caption = "The trip that is best under the prior."

    spaces = [["Action", f"`{env.action_space}`"]]
    spaces += [[f"`{key}`", f"`{space}`"] for key, space in env.observation_space.items()]
    arguments = [[f"`{key}`", _shown(value)] for key, value in (needed | spec.kwargs).items()]
    kind = type(inner).__name__
    call = ", ".join([f'"{env_id}"', *(f"{key}={value!r}" for key, value in needed.items())])
    parts = [
        f"# {name}",
        OPENINGS[name],
        about,
        f"```py\ngym.make({call})\n```",
        f"![{caption}]({name}.png)",
        caption,
        "## Spaces",
        _table(["Action, or key of the observation", "Space"], spaces),
        "## Arguments",
        _table(["It sets", "To"], arguments),
        f"You may change these, and give any other argument of "
        f"{{py:class}}`~ev_charging_env.{kind}`.",
        _suite_results(name),
    ]
    return "\n\n".join(parts), _picture(env)
