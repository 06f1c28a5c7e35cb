"""Options as they are typed: NAME=VALUE, and lists of them."""

import ast
import contextlib
import json
from collections.abc import Iterable
from typing import Any

from .errors import InputError


def parse_value(text: str) -> Any:
    """Read an option's value as JSON or a Python literal, or else leave it as text."""
    for parse in (json.loads, ast.literal_eval):
        with contextlib.suppress(ValueError, SyntaxError, TypeError, RecursionError):
            return parse(text.strip())
    return text.strip()


def parse_options(settings: Iterable[str]) -> dict[str, Any]:
    options = {}
    for setting in settings:
        name, equals, value = setting.partition("=")
        if not equals or not name.strip():
            raise InputError(f"An option must look like NAME=VALUE, not {setting!r}.")
        options[name.strip()] = parse_value(value)
    return options


def split_list(text: str) -> list[str]:
    """Split at the commas outside brackets.

    >>> split_list("greedy, ppo(gamma=1,n_steps=64)")
    ['greedy', 'ppo(gamma=1,n_steps=64)']
    """
    parts = [""]
    depth = 0
    for character in text:
        if character in "([{":
            depth += 1
        elif character in ")]}":
            depth -= 1
        if character == "," and depth == 0:
            parts.append("")
        else:
            parts[-1] += character
    return [part.strip() for part in parts if part.strip()]
