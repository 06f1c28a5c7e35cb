"""However an agent is built, its row is what it earns in a plain loop."""

import functools
import random
import threading
from random import randrange

import distributed
import gymnasium as gym
import numpy as np
import pytest
from helpers import drive, make, totals
from hypothesis import given, settings
from hypothesis import strategies as st

from ev_charging_env import Agent, Candidates, InputError, compare, load_results

TRIPS, WORLDS = 6, 2
LOCK, BUILT = threading.Lock(), []


class Slot(Agent):
    def __init__(self, env, seed=0, slot=0):
        super().__init__(Candidates(env, size=4), seed)
        self.slot = slot

    def act(self, observation):
        return self.slot


class Counting(Slot):
    """Drifts off its slot if anything at all is left of an earlier run."""

    built, seen = 0, []

    def __init__(self, env, seed=0, slot=0, given=(), default=[]):  # noqa: B006
        with LOCK:
            traces = [
                self.built,
                hasattr(self, "late"),
                *map(len, (self.seen, given, default, BUILT)),
            ]
        super().__init__(env, seed, (slot + any(traces)) % 4)
        type(self).built += 1
        Counting.late = True
        for pile in (self.seen, default, BUILT, given if isinstance(given, list) else []):
            pile.append(seed)


def by_class_factory(slot):
    class Fixed(Counting):
        def __init__(self, env, seed=0):
            super().__init__(env, seed, slot)

    return Fixed


def by_closure_with_state(slot):
    calls = []
    return lambda env, seed: (calls.append(seed), Slot(env, seed, (slot + len(calls) - 1) % 4))[1]


def by_notebook_cell(slot):
    cell = {"__name__": "__main__", "Slot": Slot, "SLOT": slot}
    exec(
        "class Mine(Slot):\n"
        "    def __init__(self, env, seed=0):\n"
        "        global SLOT\n"
        "        super().__init__(env, seed, SLOT)\n"
        "        SLOT = (SLOT + 1) % 4",
        cell,
    )
    return cell["Mine"]


def by_torch_module(slot):
    import torch

    layer = torch.nn.Linear(1, 4)
    layer.bias.data = torch.eye(4)[slot]
    return functools.partial(
        lambda env, seed, net: Slot(env, seed, int(net.bias.argmax())), net=layer
    )


class Builder:
    def __init__(self, slot):
        self.slots = [(slot + 1) % 4, slot]

    def __call__(self, env, seed=0):
        return Slot(env, seed, self.slots.pop())


WAYS = [
    by_class_factory,
    by_closure_with_state,
    by_notebook_cell,
    by_torch_module,
    Builder,
    lambda slot: Builder(slot).__call__,
    lambda slot: type("Fixed", (Slot,), {"act": lambda self, _: slot}),
    lambda slot: lambda env, seed, *, slot=slot: Slot(env, seed, slot),
    lambda slot: functools.partial(Counting, slot=slot, given=[]),
]


def plain_loop(build, world):
    agent = build(make(world_seed=world), seed=world)
    return totals(drive(agent.env, agent, TRIPS, seed=world), "regret_s").sum()


def regrets(agents, **options):
    options = {"trips": TRIPS, "worlds": WORLDS} | (options or {"jobs": 1})
    return compare("Toy", agents, **options).runs["regret_s"].tolist()


@pytest.fixture(scope="module", params=["this process", "dask"])
def where(request):
    if request.param == "dask":
        options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
        with distributed.LocalCluster(n_workers=1, **options) as cluster:
            yield {"scheduler": cluster.scheduler_address}
    else:
        yield {"jobs": 1}


@pytest.mark.slow
@settings(max_examples=6)
@given(st.permutations(WAYS * 2), st.lists(st.integers(0, 3), min_size=10, max_size=10))
def test_compare_equals_a_plain_loop_however_agents_are_built(where, ways, slots):
    agents = {f"agent {n}": ways[n](slot) for n, slot in enumerate(slots)}
    expected = [
        plain_loop(functools.partial(Slot, slot=s), w) for s in slots for w in range(WORLDS)
    ]
    assert regrets(agents, **where) == pytest.approx(expected)
    assert (Counting.built, Counting.seen, BUILT, hasattr(Counting, "late")) == (0, [], [], False)


def test_a_class_that_was_changed_after_its_import_is_scored_as_it_is_now(where, monkeypatch):
    expected = [plain_loop(functools.partial(Slot, slot=2), world) for world in range(WORLDS)]
    monkeypatch.setattr(Counting, "built", 1)
    assert regrets([functools.partial(Counting, slot=1)], **where) == pytest.approx(expected)


def test_what_cannot_be_copied_is_named():
    with pytest.raises(InputError, match=r"'mine' cannot be copied for each run.*lock"):
        regrets({"mine": functools.partial(Slot, slot=LOCK)})


class Coins(Slot):
    def act(self, observation):
        import torch

        return (int(torch.randint(4, ())) + randrange(4) + np.random.randint(4)) % 4  # noqa: NPY002


@pytest.mark.slow
def test_the_global_generators_are_seeded_for_each_run_and_put_back():
    import torch

    def seeded(env, seed):
        random.seed(seed), np.random.seed(seed), torch.manual_seed(seed)  # noqa: NPY002
        return Coins(env)

    expected = [plain_loop(seeded, world) for world in range(WORLDS)]
    before = random.getstate(), torch.get_rng_state().tolist()
    assert regrets([Coins]) == pytest.approx(expected)
    assert before == (random.getstate(), torch.get_rng_state().tolist())
    assert regrets([Coins], jobs=2) == pytest.approx(expected)  # There, `act` imports torch.


class GivesUp(Slot):
    def drive(self, trips):
        for _ in range(trips):
            self.env.reset()
            self.env.step(0)


class Hasty(Slot):
    def __init__(self, env, seed=0):
        super().__init__(gym.wrappers.TimeLimit(env, 1), seed)


def test_static_finishes_a_trip_that_is_abandoned_or_truncated():
    options = {"trips": 9, "train_trips": 1, "worlds": 1, "jobs": 1}
    results = compare("Sweden1", [GivesUp, Hasty, "static"], **options)
    cut = compare("Sweden1", "static", env_options={"max_episode_steps": 2}, **options).summary
    for column in ("regret_mean_s", "final_regret_mean_s", "drive_time_s", "stops"):
        found = [*results.summary[column], *cut[column]]
        assert found == pytest.approx([found[2]] * 4)
    assert results.summary["unfinished_trips"].tolist() == [9, 9, 0]
    assert "| 9 (100.0%) |" in str(results)


def test_an_agent_that_learns_inside_act_is_trained():
    class Late(Slot):
        legs = 0

        def act(self, observation):
            self.legs += 1
            return 0 if self.legs > 50 else 3

    summary = compare("Toy", [Late, Slot], trips=1, train_trips=50, worlds=1, jobs=1).summary
    assert summary["final_regret_mean_s"].nunique() == 1


@pytest.mark.slow
def test_results_without_a_run_say_why(tmp_path):
    with pytest.warns(RuntimeWarning):
        results = compare("Toy", [functools.partial(Slot, slot=9)], jobs=1, out=tmp_path)
    for shown in (results, load_results(tmp_path)):
        assert "Action 9 is outside the space" in str(shown)
