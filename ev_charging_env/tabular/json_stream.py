"""JSON of any size, read a piece at a time."""

import json
import re
from collections import deque
from collections.abc import Iterator
from typing import IO, Any

from ..support.errors import InputError

#: What may lie around JSON values: space, commas, comment lines and Markdown fences.
PADDING = r"(?:[\s,\ufeff\x1a\x1e\x00]|(?://|#|```)[^\r\n]*+|/\*(?s:.*?)\*/)*+"
_GAP = re.compile(PADDING)
_COLON = re.compile(PADDING + ":?" + PADDING)
_WINDOW = 2**22  # characters
_DECODER = json.JSONDecoder(strict=False)


class Items:
    """A list that is too large to hold, or that has comments or a last comma. Read it once."""

    def __init__(self, values: Iterator[Any]) -> None:
        self._values = values

    def __iter__(self) -> Iterator[Any]:
        return self._values


class Members(Items):
    """Likewise an object, as pairs of a key and a value."""


class _Reader:
    def __init__(self, source: str, stream: IO[str]) -> None:
        self._source = source
        self._stream = stream
        self._text = ""  # a window on the stream
        self._at = 0
        self._first_line = 1  # of the window
        self._has_more = True

    def _next(self, gap: re.Pattern[str] = _GAP) -> str:
        """Skip to the next character that counts, with a window of text behind it."""
        while True:
            start = self._at
            skipped = gap.match(self._text, start)
            assert skipped
            self._at = skipped.end()
            if not self._has_more or len(self._text) - self._at >= _WINDOW:
                return self._text[self._at : self._at + 1]
            added = self._stream.read(_WINDOW)
            self._has_more = bool(added)
            self._first_line += self._text.count("\n", 0, start)
            self._text = self._text[start:] + added
            self._at = 0

    def _invalid(self, problem: str, at: int) -> InputError:
        line = self._first_line + self._text.count("\n", 0, at)
        return InputError(
            f"{self._source} is cut off, or is not valid JSON: {problem} on line {line}."
        )

    def _value(self, opener: str) -> Any:
        try:
            value, self._at = _DECODER.raw_decode(self._text, self._at)
        except json.JSONDecodeError as error:
            if opener not in ("[", "{"):
                raise self._invalid(error.msg, error.pos) from error
            self._at += 1
            if opener == "[":
                return Items(self.values("]"))
            return Members(self.values("}"))
        except ValueError as error:
            raise self._invalid(str(error), self._at) from error
        return value

    def values(self, closer: str) -> Iterator[Any]:
        while (opener := self._next()) != closer:
            key = None
            if closer == "}":
                if opener != '"':
                    raise self._invalid("Expecting a name in double quotes", self._at)
                key = self._value(opener)
                opener = self._next(_COLON)
            value = self._value(opener)
            yield value if key is None else (key, value)
            if isinstance(value, Items):
                deque(value, maxlen=0)  # Skip what the caller left unread.
        self._at += 1


def json_values(source: str, stream: IO[str]) -> Items:
    """Return the values in a text: one document, or one on each line."""
    return Items(_Reader(source, stream).values(""))
