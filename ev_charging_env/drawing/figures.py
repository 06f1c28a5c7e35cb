"""What charts and maps have in common."""

import io
import warnings
from typing import Any, Literal

from ..support.interrupts import interrupts_held
from .canvas import Axes, Figure, plain_style, rc_context


def shorten(name: str, most: int = 40) -> str:
    line = " ".join(name.split())
    if len(line) <= most:
        return line
    return line[: most - 1] + "…"


def tidy(axes: Axes, grid: Literal["x", "y"]) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis=grid, color="#e6e9ec")
    axes.set_axisbelow(True)


@plain_style()
def _saved(figure: Figure, **settings: Any) -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings(), interrupts_held():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # A name may be in any script.
        with rc_context({"pdf.fonttype": 42}):  # Publishers refuse the default, Type 3.
            figure.savefig(buffer, **settings)
    return buffer.getvalue()


def png(figure: Figure) -> bytes:
    return _saved(figure, format="png", dpi=130)


def pdf(figure: Figure) -> bytes:
    return _saved(figure, format="pdf", metadata={"CreationDate": None})
