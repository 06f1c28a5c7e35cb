"""Text that any console can show."""

import sys
import unicodedata

_PLAIN_SIGNS = {"–": "-", "∞": "inf", "±": "+/-", "…": "...", "·": "-", "×": "x", "©": "(c)"}


def printable(text: str) -> str:
    """Blank the control characters, so that a name in a file cannot drive the terminal."""
    return "".join(c if c.isprintable() or c in "\n\u200d" else " " for c in text)


def _plainer(character: str, encoding: str) -> str:
    """Return the character, or the nearest that the encoding has."""
    if character.encode(encoding, errors="ignore").decode(encoding):
        return character
    if character in _PLAIN_SIGNS:
        return _PLAIN_SIGNS[character]
    without_accents = unicodedata.normalize("NFKD", character).encode("ascii", errors="ignore")
    return without_accents.decode() or "?"


def for_console(text: str) -> str:
    """Return the text, with a plain stand-in for each character that standard output lacks."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    try:
        text.encode(encoding)
    except UnicodeEncodeError:
        return "".join(_plainer(character, encoding) for character in text)
    return text


def show(text: str) -> None:
    """Print a result on standard output."""
    print(for_console(printable(text)))


def say(text: str) -> None:
    """Print a message on standard error."""
    print(for_console(printable(text)), file=sys.stderr)
