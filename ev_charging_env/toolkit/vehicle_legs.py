"""From a dispatcher's steps to each vehicle's own legs.

In a dispatcher's step, the two observations are of different vehicles, and the reward is the whole
fleet's. A bandit's `update` is written for one vehicle, and gets the legs that a step completes.
"""

from typing import Any, NamedTuple

from ..envs.fleet_env import FleetEnv
from ..envs.reports import Observation
from ..trips.fields import TIME_FIELDS


class Transition(NamedTuple):
    """The arguments of `update`."""

    observation: Any
    action: int
    reward: float
    next_observation: Any
    terminated: bool
    truncated: bool


class _Choice(NamedTuple):
    observation: Observation
    action: int


def _moment(observation: Observation) -> tuple[Any, ...]:
    return observation["vehicle"], observation["station"], observation["hour"].item()


def _arrival(env: FleetEnv, step: Transition) -> Observation | None:
    """Return what the vehicle that was sent observes on arrival, if its trip ends there.

    A dispatcher never shows that. The env reports it, unless the step is of another env.
    """
    vehicle = int(step.observation["vehicle"])
    if env.shows(step.next_observation):
        own = [done.leg for done in env.completed_legs() if done.vehicle == vehicle]
        leg = next((leg for leg in own if leg.arrived), None)
    else:
        leg = env.task.last_leg_from(env.task.locate(step.observation), int(step.action))
    if leg is None:
        return None
    arrival, _ = env.report_on(vehicle, leg)
    del arrival["heading"]  # That at its arrival is not known yet.
    return {**step.observation, **arrival}


def _unobserved_s(env: FleetEnv, following: Observation, arrived: bool) -> float:
    """Return the time of a completed leg that its observation does not show."""
    ends = following["vehicle"], following["station"]
    for done in env.completed_legs():
        if (done.vehicle, done.leg.station) == ends:
            return float(sum(getattr(done.leg, f.name) for f in TIME_FIELDS if not f.observed))
    return 0.0 if arrived else env.stop_overhead_s  # The step is of another env.


class VehicleLegs:
    """Remembers what each vehicle that is under way was shown, and where it was sent."""

    def __init__(self) -> None:
        self._choices: dict[int, _Choice] = {}
        self._last_moment: tuple[Any, ...] | None = None

    def __copy__(self) -> "VehicleLegs":
        twin = VehicleLegs()
        vars(twin).update(vars(self), _choices=self._choices.copy())
        return twin

    def _complete(self, env: FleetEnv, following: Observation, arrived: bool) -> Transition:
        observation, action = self._choices.pop(int(following["vehicle"]))
        reward = -env.task.observed_hours(following) - _unobserved_s(env, following, arrived) / 3600
        return Transition(observation, action, reward, following, arrived, truncated=False)

    def completed_by(self, step: Transition, env: FleetEnv) -> list[Transition]:
        """Return the legs that one of the dispatcher's steps completes."""
        vehicle = int(step.observation["vehicle"])
        may_begin_a_day = vehicle == 0 and not env.task.observed_hours(step.observation)
        if may_begin_a_day and _moment(step.observation) != self._last_moment:
            self._choices.clear()  # The last day may have been cut short.
        self._last_moment = _moment(step.next_observation)
        self._choices[vehicle] = _Choice(step.observation, step.action)

        legs = []
        arrival = _arrival(env, step)
        if arrival is not None:
            legs.append(self._complete(env, arrival, arrived=True))
        if not step.terminated and int(step.next_observation["vehicle"]) in self._choices:
            legs.append(self._complete(env, step.next_observation, arrived=False))
        return legs
