"""A window for `render_mode="human"`."""

import logging
from typing import Any

import numpy as np
from numpy.typing import NDArray

Frame = NDArray[np.uint8]


class Window:
    def __init__(self) -> None:
        self._image: Any = None

    def show(self, frame: Frame, pause_s: float) -> None:
        import matplotlib.pyplot as plt

        if self._image is None:
            figure = plt.figure(figsize=(8, 8))
            self._image = figure.add_axes((0, 0, 1, 1), xticks=[], yticks=[]).imshow(frame)
            if not figure.canvas.required_interactive_framework:
                logging.getLogger(__name__).warning(
                    "Matplotlib cannot open a window here; use render_mode='rgb_array'."
                )
        self._image.set_data(frame)
        if self._image.figure.canvas.required_interactive_framework:
            plt.pause(pause_s)

    def close(self) -> None:
        if self._image is not None:
            import matplotlib.pyplot as plt

            plt.close(self._image.figure)
            self._image = None
