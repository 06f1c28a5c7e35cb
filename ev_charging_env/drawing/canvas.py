"""Matplotlib, without the user's settings. All our pictures import it from here."""

import contextlib
import io
import os
import sys
from collections.abc import Iterator

_first_to_import = "matplotlib" not in sys.modules
# Importing matplotlib fails if this names a backend that is not installed, though we need none.
_users_backend = os.environ.pop("MPLBACKEND", None)
try:
    import matplotlib.figure
    import matplotlib.style
    from matplotlib import rc_context
    from matplotlib.axes import Axes
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.collections import LineCollection, PolyCollection
    from matplotlib.colors import LogNorm, to_rgb
    from matplotlib.lines import Line2D
    from matplotlib.patheffects import withStroke
    from matplotlib.text import Text
    from matplotlib.ticker import FuncFormatter, StrMethodFormatter
finally:
    if _users_backend is not None:
        os.environ["MPLBACKEND"] = _users_backend
if _users_backend and _first_to_import:
    with contextlib.suppress(ValueError):
        matplotlib.rcParams["backend"] = _users_backend

__all__ = [
    "Axes",
    "Figure",
    "FigureCanvasAgg",
    "FuncFormatter",
    "Line2D",
    "LineCollection",
    "LogNorm",
    "PolyCollection",
    "StrMethodFormatter",
    "Text",
    "plain_style",
    "rc_context",
    "to_rgb",
    "withStroke",
]


@contextlib.contextmanager
def plain_style() -> Iterator[None]:
    """Set the user's style aside. It must be, both to build a figure and to draw it."""
    with matplotlib.style.context("default"):
        yield


class Figure(matplotlib.figure.Figure):
    def _repr_png_(self) -> bytes:
        """Let a notebook show it, though pyplot does not know it."""
        buffer = io.BytesIO()
        with plain_style():
            self.savefig(buffer, format="png")
        return buffer.getvalue()
