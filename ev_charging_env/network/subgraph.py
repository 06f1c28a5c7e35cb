"""A part of a road graph."""

import numpy as np

from ..support.arrays import Bools, Ints
from .graph import Graph


def subgraph(roads: Graph, is_kept: Bools) -> tuple[Graph, Ints]:
    """Return the roads between these nodes, and each old node's new number."""
    number = np.cumsum(is_kept) - 1
    edges = is_kept[roads.tail] & is_kept[roads.head]
    within = Graph(
        lat=roads.lat[is_kept],
        lon=roads.lon[is_kept],
        tail=number[roads.tail[edges]],
        head=number[roads.head[edges]],
        time_s=roads.time_s[edges],
        energy_j=roads.energy_j[edges],
    )
    return within, number
