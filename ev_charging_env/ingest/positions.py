"""Telling degrees from what is often mistaken for them."""

import numpy as np

from ..support.arrays import Floats
from ..support.errors import InputError


def check_degrees(source: str, lat: Floats, lon: Floats) -> None:
    """Refuse coordinates that are mostly projected, or mostly swapped."""
    given = np.isfinite(lat) & np.isfinite(lon)
    lat, lon = lat[given], lon[given]
    projected = np.maximum(np.abs(lat), np.abs(lon)) > 360
    if 2 * projected.sum() >= lat.size > 0:
        first = projected.argmax()
        raise InputError(
            f"{source}: positions such as ({lat[first]:.0f}, {lon[first]:.0f}) look like projected "
            "coordinates in metres, or have lost their decimal mark. Convert them to degrees of "
            "latitude and longitude (WGS 84, EPSG:4326)."
        )
    swapped = (np.abs(lat) > 90) & (np.abs(lon) <= 90)
    if 2 * swapped.sum() >= lat.size > 0:
        raise InputError(
            f"{source}: a latitude of {lat[swapped.argmax()]:g} is impossible. "
            "Latitude and longitude look swapped. Swap the two headings, or name them the other "
            "way round with --lat-column and --lon-column."
        )
