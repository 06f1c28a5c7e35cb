"""An option reaches its agent however the agent is built, or else it is refused by name."""

import functools

import pytest
from helpers import regret_in_a_plain_loop, regrets_in_compare

from ev_charging_agents import Index, ThompsonSampling
from ev_charging_env import InputError


class PassesAllOn(Index):
    def __init__(self, env, **options):
        super().__init__(env, **options)


class Mixin:
    def __init__(self, *arguments, colour="red", **options):
        super().__init__(*arguments, **options)


class Mixed(Mixin, Index):
    pass


class Twice(PassesAllOn):
    def __init__(self, env, seed=0, **options):
        super().__init__(env, seed=seed, **options)


def function(env, **options):
    return Index(env, **options)


class Swallows(Index):
    def __init__(self, env, seed=0, **options):
        super().__init__(env, seed)


BUILDERS = [PassesAllOn, Mixed, Twice, function, functools.partial(Mixed, colour="blue")]


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"forgetting": 0.2}])
@pytest.mark.parametrize("build", BUILDERS)
def test_the_horizon_and_shared_options_arrive(build, options):
    told = regret_in_a_plain_loop(functools.partial(Index, horizon=20, **options), world=4)
    assert told != pytest.approx(regret_in_a_plain_loop(Index, world=4))
    assert regrets_in_compare({"mine": build}, worlds=[4], agent_options=options) == [
        pytest.approx(told)
    ]


def test_an_agents_own_option_beats_a_shared_one():
    own = functools.partial(ThompsonSampling, forgetting=0.5)
    agents = {"partial": own, "text": "thompson(forgetting=0.5)", "shared": "thompson"}
    found = regrets_in_compare(agents, agent_options={"forgetting": 0.0})
    expected = [regret_in_a_plain_loop(build) for build in (own, own, ThompsonSampling)]
    assert found == pytest.approx(expected)
    assert found[0] != found[2]


@pytest.mark.parametrize(
    ("agent", "options", "message"),
    [
        (Swallows, {"forgetting": 0.2}, "forgetting"),
        (PassesAllOn, {"forgeting": 0.2}, "forgeting"),
        (functools.partial(Index, seed=3), {}, "fixed seed"),
    ],
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_an_option_that_would_be_lost_is_named(agent, options, message):
    with pytest.raises((InputError, RuntimeWarning), match=message):
        regrets_in_compare({"mine": agent}, agent_options=options)
