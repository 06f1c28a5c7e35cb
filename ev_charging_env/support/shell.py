"""Commands that we print for the user to paste."""

import os
import re
import shlex
from collections.abc import Iterable

_BARE = re.compile(r"[\w@+=:,./-]+")
# Inside double quotes, a POSIX shell still reads these.
_LIVE_ON_POSIX = re.compile(r"""["$`!]|\\\\|\\$""")


def _for_cmd(word: str) -> str:
    """Quote for cmd.exe, and for the way in which a program then splits its arguments."""
    pieces = []
    for piece in word.split("%"):
        piece = re.sub(r'(\\*)"', r'\1\1""', piece)  # A doubled quote keeps cmd.exe's count even.
        piece = re.sub(r"(\\+)$", r"\1\1", piece)
        pieces.append(f'"{piece}"' if piece else "")
    return "^%".join(pieces) or '""'  # Only outside quotes can a percent sign be escaped.


def quoted(word: str) -> str:
    """Quote a word, wherever possible so that both cmd.exe and a POSIX shell read it.

    >>> print(quoted("kW>=50"), quoted("Start (local)"), quoted("plain.csv"))
    "kW>=50" "Start (local)" plain.csv
    """
    if _BARE.fullmatch(word):
        return word
    if os.name == "nt":
        return _for_cmd(word)
    if _LIVE_ON_POSIX.search(word):
        return shlex.quote(word)
    return f'"{word}"'


def command_line(words: Iterable[str]) -> str:
    return " ".join(map(quoted, words))
