"""Matching the agents that `verify` is given to the labels in a folder."""

from ...support.errors import InputError
from ...support.options import split_list
from ...support.shell import quoted
from ..specs.naming import find_agent, registered_agents
from .results import SuiteResults


def _given(agents: str, labels: list[str]) -> list[tuple[str, str]]:
    """Return each agent's label and text. `LABEL=` before a text says which of `labels` it is."""
    found = []
    rest = agents.lstrip(", ")
    while rest:
        # A label may itself hold commas, brackets and equals signs.
        stated = [label for label in labels if rest.startswith(f"{label}=")]
        label = max(stated, key=len, default=None)
        if label is not None:
            rest = rest.removeprefix(f"{label}=")
        texts = split_list(rest)
        if not texts:
            raise InputError(f"Name an agent after {label}=, as in mine.py:Mine.")
        text = texts[0]
        rest = rest.partition(text)[2].lstrip(", ")

        if label is None and text in labels:  # The second of two classes with one name
            label = text
        if label is None:
            label = find_agent(text).label
        found.append((label, text))
    return found


def _example(labels: list[str]) -> str:
    named = [f"{label}=FILE.py:CLASS" for label in labels]
    return f"--agents {quoted(','.join(named))}"


def agents_by_label(suite: SuiteResults, agents: str) -> dict[str, str]:
    """Return what names each of the folder's agents that can be checked."""
    given: dict[str, str] = {}
    for label, text in _given(agents, suite.agents):
        if label in given:
            raise InputError(
                f"Both {given[label]} and {text} are given as {label}. Say which is which, as in "
                f"{_example(suite.agents)}."
            )
        given[label] = text
    built_in = {
        label: label for label in suite.agents if label.partition("(")[0] in registered_agents()
    }
    strangers = [label for label in given if label not in suite.agents]
    unnamed = [label for label in suite.agents if label not in given | built_in]

    if len(strangers) == len(unnamed) == 1:  # It was given another label, in Python.
        given[unnamed[0]] = given.pop(strangers[0])
    elif strangers:
        advice = f" Say which is which, as in {_example(unnamed)}." if unnamed else ""
        raise InputError(
            f"{suite.folder} has no runs of {strangers[0]}. Its agents are "
            f"{', '.join(suite.agents) or 'only those that ship'}.{advice}"
        )
    elif unnamed and not given:
        raise InputError(f"Say where to find {', '.join(unnamed)}, as in {_example(unnamed)}.")
    return built_in | given
