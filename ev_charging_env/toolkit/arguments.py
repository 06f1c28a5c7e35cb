"""The arguments that an agent's class takes, and those that an agent was built with."""

import inspect
from collections.abc import Iterator, Mapping
from typing import Any, Self

from ..support.errors import InputError

#: Arguments of `Bandit` that it keeps as attributes of the same names.
SETTINGS = ("horizon", "forgetting")
_BY_POSITION = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)


def _constructors(kind: type) -> Iterator[list[inspect.Parameter]]:
    """Yield the parameters of each constructor, less `self`, from the subclass down."""
    for base in kind.__mro__:
        if "__init__" in vars(base) and base is not object:
            signature = inspect.signature(vars(base)["__init__"])
            yield list(signature.parameters.values())[1:]


def _positional_names(kind: type) -> list[str]:
    """Name the arguments by position. `*arguments` are taken to be handed on to the base class."""
    names: list[str] = []
    for parameters in _constructors(kind):
        own = [parameter.name for parameter in parameters if parameter.kind in _BY_POSITION]
        names += own[len(names) :]
        if all(parameter.kind is not parameter.VAR_POSITIONAL for parameter in parameters):
            break
    return names


def names_argument(kind: type, name: str) -> bool:
    """Say whether a constructor names this argument, or hands `**options` on to one that does."""
    for parameters in _constructors(kind):
        if any(parameter.name == name for parameter in parameters):
            return True
        if all(parameter.kind is not parameter.VAR_KEYWORD for parameter in parameters):
            break
    return False


class NotesArguments:
    """Notes how an object was built, so that `load` can build any subclass alike."""

    _given: tuple[tuple[Any, ...], dict[str, Any]]

    def __new__(cls, *arguments: Any, **options: Any) -> Self:
        new = super().__new__(cls)
        named = {name: value for name, value in options.items() if name != "env"}
        new._given = arguments[1:], named  # The first is the env.
        return new

    def constructor_arguments(self) -> dict[str, Any]:
        """Return the arguments that it was built with, other than the env, by name."""
        by_position, by_name = self._given
        names = _positional_names(type(self))[1:]
        if len(by_position) > len(names):
            raise InputError(f"To save a {type(self).__name__}, give it its arguments by name.")
        return dict(zip(names, by_position, strict=False)) | by_name


def check_settings_arrived(agent: object, options: Mapping[str, Any]) -> None:
    """Refuse a bandit whose constructor took a setting as `**options`, and then dropped it."""
    own = inspect.signature(type(agent)).parameters
    for name in SETTINGS:
        if options.get(name) and name not in own and not getattr(agent, name, True):
            raise InputError(
                f"{type(agent).__name__} was given {name}={options[name]!r}, but its constructor "
                "does not hand that on. Pass **options to super().__init__."
            )
