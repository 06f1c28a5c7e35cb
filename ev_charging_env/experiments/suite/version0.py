"""Version 0 of the suite: the built-in ids. Any change here makes another version."""

from .tasks import SuiteTask, SuiteVersion

_ASKS_BY_ID = {
    "Sweden1": "Explore well",
    "Sweden2": "Explore well",
    "Norway": "Explore well",
    "Finland": "Explore well",
    "Sweden1Curve": "Choose the charge",
    "SwedenAny": "Carry knowledge between journeys",
    "Sweden1Regional": "Learn from neighbours",
    "Sweden1Worse": "Doubt the prior",
    "Sweden1Better": "Doubt the prior",
    "Sweden1Drift": "Follow change",
    "Sweden1Busy": "Read the clock",
}
VERSION_0 = SuiteVersion(
    number=0,
    tasks=tuple(SuiteTask(name, asks, env=name) for name, asks in _ASKS_BY_ID.items()),
    trips=1000,
    worlds=20,
    phase_digits=(1, 3),
    first_phase_end=10,
)
