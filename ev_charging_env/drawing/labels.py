"""Keeping texts clear of each other, by their measured sizes."""

import warnings
from collections.abc import Iterable
from typing import Any

from .canvas import Axes, Text


def extent(text: Text) -> Any:
    """Return the box of a text in pixels, without any arrow that it has."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # A name may be in any script.
        text.get_window_extent()  # An annotation finds its place only now.
        return Text.get_window_extent(text)


def overprints(text: Text, others: Iterable[Text]) -> bool:
    box = extent(text).padded(1)
    return any(box.overlaps(extent(other)) for other in others if other is not text)


def fit(text: Text, width_px: float) -> None:
    """Cut a text to one line of at most this width, and end it with an ellipsis if it was cut."""
    line = " ".join(text.get_text().split())
    text.set_text(line)
    while line and extent(text).width > width_px:
        share = width_px / extent(text).width
        line = line[: min(int(share * len(line)), len(line) - 1)].rstrip()
        text.set_text(line + "…")


def set_title(axes: Axes, title: str, room: float = 1.0, **style: Any) -> None:
    """Write a user's text above the axes, in at most the share `room` of their width."""
    fit(axes.set_title(title, loc="left", parse_math=False, **style), room * axes.bbox.width)


def keep_inside(label: Any, axes: Axes) -> None:
    """Move an annotation sideways, as far as it sticks out of the axes."""
    box = extent(label).padded(4)
    shift_px = max(axes.bbox.x0 - box.x0, 0) - max(box.x1 - axes.bbox.x1, 0)
    right, up = label.xyann
    label.xyann = (right + shift_px * 72 / axes.figure.dpi, up)


def move_clear(label: Any, others: list[Text]) -> None:
    """Move an annotation down until it overprints none of the others."""
    while overprints(label, others):
        right, up = label.xyann
        label.xyann = (right, up - 3)
