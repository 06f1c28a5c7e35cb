"""Taking the one reading that passes its checks, or else asking."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from ...support.errors import InputError
from .choices import Choices, Way, as_arguments, as_flags

T = TypeVar("T")
#: A doubt that changes a result by less than this share is only a warning.
SMALL = 0.05
_MOST_WAYS = 4
_MOST_QUESTIONS = 6


class Question(InputError):
    """A file leaves something open. Each of `ways` settles it, and the safest is first.

    `outcomes` say what each way would give, once the ways have been tried.
    """

    def __init__(self, text: str, ways: Sequence[Way], outcomes: Sequence[str] = ()) -> None:
        super().__init__(text, ways, outcomes)
        self.text = text
        self.ways = list(ways[:_MOST_WAYS])
        self.outcomes = list(outcomes)

    def _offer(self, start: str) -> str:
        advice = "To settle it:" if len(self.ways) == 1 else "To settle it, choose one:"
        lines = []
        for place, way in enumerate(self.ways):
            lines.append(f"  {start}{as_flags(way)}")
            if self.outcomes:
                lines.append(f"      gives {self.outcomes[place]}")
        return "\n".join([self.text, advice, *lines])

    def with_command(self, command: str) -> str:
        return self._offer(f"{command} ")

    def __str__(self) -> str:
        return f"{self._offer('')}\nIn Python, the first is: {as_arguments(self.ways[0])}"


@dataclass(frozen=True, eq=False)
class Reading(Generic[T]):
    """One way to read a meaning, and what it gives."""

    value: T
    shown: str  # its columns, each with a cell
    way: Way  # that chooses it
    rank: float
    fault: str = ""  # why the data rule it out

    def __str__(self) -> str:
        return f"{self.shown}: {self.fault}" if self.fault else self.shown


def ask(source: str, trouble: str, readings: Sequence[Reading[T]], *more: Way) -> Question:
    shown = readings[:_MOST_WAYS]
    text = "\n  ".join([f"{source}: {trouble}", *map(str, shown)])
    return Question(text, [*(reading.way for reading in shown), *more])


def decide(
    source: str, what: str, readings: Sequence[Reading[T]], alike: Callable[[T, T], bool]
) -> Reading[T]:
    """Return the best reading that passes. Ask if none does, or if one as good differs from it."""
    ranked = sorted(readings, key=lambda reading: reading.rank)
    passing = [reading for reading in ranked if not reading.fault]
    if not passing:
        raise ask(source, f"nothing fits as the {what}.", ranked)
    best, *others = passing
    rivals = [r for r in others if r.rank == best.rank and not alike(r.value, best.value)]
    if rivals:
        raise ask(source, f"each of these could be the {what}, and they differ.", [best, *rivals])
    return best


class _Tried(NamedTuple):
    way: Way  # with the first way of each later question
    later_texts: list[str]  # of those questions
    outcome: str


def _tried(outcome_of: Callable[[Choices], str], choices: Choices, way: Way) -> _Tried:
    """Follow a way to the end."""
    whole = dict(way)
    later_texts: list[str] = []
    choices = choices.with_way(way)
    for _ in range(_MOST_QUESTIONS):
        try:
            return _Tried(whole, later_texts, outcome_of(choices))
        except Question as later:
            later_texts.append(later.text)
            whole |= later.ways[0]
            choices = choices.with_way(later.ways[0])
    raise InputError("\n".join(dict.fromkeys(later_texts)))


def settle(read: Callable[[Choices], T], choices: Choices, outcome: Callable[[T], str]) -> T:
    """Read a file. If that raises a question, offer only ways that were tried to the end.

    `outcome` says in a few words what a reading gives.
    """
    try:
        return read(choices)
    except Question as question:
        texts = [question.text]
        working: list[_Tried] = []
        dead_ends = []
        for way in question.ways:
            try:
                tried = _tried(lambda each: outcome(read(each)), choices, way)
            except InputError as error:
                dead_ends.append(f"{as_flags(way)} does not help. {error}")
            else:
                working.append(tried)
                texts += tried.later_texts
        if not working:
            raise InputError("\n".join([question.text, *dead_ends[:1]])) from None
        raise Question(
            "\n".join(dict.fromkeys(texts)),
            ways=[tried.way for tried in working],
            outcomes=[tried.outcome for tried in working],
        ) from None
