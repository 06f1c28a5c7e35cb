"""Which of the options that a comparison offers to every agent one of them takes."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

from ...toolkit.arguments import names_argument

#: Builds the agent with these options, and throws it away.
Trial = Callable[[list[str]], object]
#: No constructor can have a use for this. One that accepts it does not check its `**options`.
NONSENSE = "an_option_that_no_agent_has"


def underlying(factory: Any) -> Any:
    """Return the class or function behind a `functools.partial`."""
    return getattr(factory, "func", factory)


def fixed_options(factory: Any) -> Mapping[str, Any]:
    """Return the options that a `functools.partial` holds."""
    return getattr(factory, "keywords", {})


def _rejected(error: Exception, names: list[str]) -> list[str]:
    """Return the options that an error says were not wanted."""
    message = str(error)
    unwanted = "unexpected keyword" in message or "multiple values" in message
    if isinstance(error, TypeError) and unwanted:
        return [name for name in names if repr(name) in message]
    return [name for name in names if name in (NONSENSE, "horizon") and name in message]


def _handed_on(factory: Any, offered: list[str], trial: Trial) -> list[str]:
    """Find what `**options` pass on to something that takes it, by withdrawing what is refused."""
    names = [NONSENSE, *offered]
    while names:
        try:
            trial(names)
        except Exception as error:
            rejected = _rejected(error, names)
            names = [name for name in names if name not in rejected]
            if rejected:
                continue
        break
    if NONSENSE not in names:
        return names

    # It accepts anything, and may hand that to another library later. So go by its base classes.
    kind = underlying(factory)
    return [name for name in names if isinstance(kind, type) and names_argument(kind, name)]


def taken_options(factory: Any, offered: list[str], trial: Trial) -> list[str]:
    """Return the offered options that a factory names, or passes on through `**options`."""
    parameters = inspect.signature(factory).parameters
    named = [name for name in offered if name in parameters]
    others = [name for name in offered if name not in parameters]
    is_open = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values())
    if not (is_open and others):
        return named
    return named + _handed_on(factory, others, lambda names: trial(named + names))
