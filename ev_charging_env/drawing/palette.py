"""The colours of all pictures."""

from typing import NamedTuple

INK = "#22303c"
FAINT = "#66727c"  # for captions and credits
SEA = "#d9e8f2"
LAND = "#f8f6f0"
BORDER = "#aab4ba"
ROAD = "#cfc8b8"
ROUTE = "#d1352b"
#: Okabe and Ito's colours, less the second orange. Colour-blind readers can tell them apart.
SERIES = ("#0072b2", "#d55e00", "#009e73", "#000000", "#cc79a7", "#56b4e9", "#8c8c8c")
TIME_COLOURS = {"driving": "#4878a8", "queueing": "#e8a13a", "charging": "#4f9d69"}
#: For the rest of a trip's time, where there is any.
OVERHEAD = "#8a8a8a"


class PowerBand(NamedTuple):
    label: str
    least_w: float
    colour: str
    marker_area: float


POWER_BANDS = (
    PowerBand("under 50 kW", 0, "#a3b1bc", 7),
    PowerBand("50–99 kW", 50e3, "#55b0a0", 11),
    PowerBand("100–199 kW", 100e3, "#2b78b8", 16),
    PowerBand("200 kW and up", 200e3, "#5b2f93", 24),
)
