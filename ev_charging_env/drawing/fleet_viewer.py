"""The picture of a fleet, or of several side by side, and a day of them as an animation."""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np
from PIL import Image

from ..network.geo import distance_m
from ..network.journeys import Journey
from ..network.scenario import Scenario
from ..support.arrays import Floats, Ints
from . import labels, maps, road_paths
from .canvas import Axes, Figure, FigureCanvasAgg, Line2D, plain_style
from .fleet_scene import Scene
from .itinerary import time_of_day
from .palette import FAINT, INK, ROUTE, TIME_COLOURS
from .window import Frame

_COLOURS = TIME_COLOURS | {"queueing": ROUTE}
_AREA_A_VEHICLE = 26
_LEAST_LABELLED_QUEUE = 5
_PANEL_INCHES = (5.2, 4.6)
_ROOM_BESIDE_THE_CLOCK = 0.78  # of a panel's width
_FRAME_MS = 90
_LAST_FRAME_MS = 2500


class FleetViewer:
    """Draws a map for each title once, and each frame's vehicles on top of them."""

    @plain_style()
    def __init__(self, scenario: Scenario, journeys: Sequence[Journey], titles: list[str]) -> None:
        self._scenario = scenario
        self._lines: dict[tuple[int, int], tuple[Floats, Floats]] = {}
        width, height = _PANEL_INCHES
        figure = Figure(figsize=(width * max(len(titles), 1.5), height + 1), dpi=100)
        figure.subplots_adjust(0.01, 0.14, 0.99, 0.925, wspace=0.02)
        self._figure = figure
        canvas: Any = FigureCanvasAgg(figure)
        self._canvas = canvas
        self._panels = [figure.add_subplot(1, len(titles), n + 1) for n in range(len(titles))]

        network = scenario.network
        ends = np.ravel(journeys)
        for axes, title in zip(self._panels, titles, strict=True):
            maps.draw_land(axes, network.lat[ends], network.lon[ends], margin=0.13)
            maps.draw_edges(axes, scenario.roads or network)
            axes.scatter(network.lon, network.lat, 3, "#b9c2c9", linewidths=0, zorder=3)
            maps.draw_places(axes, scenario, most_towns=0, journeys=journeys)
            labels.set_title(axes, title, _ROOM_BESIDE_THE_CLOCK, size=14, weight="bold", color=INK)
        marks = [Line2D([], [], marker="o", linestyle="none", color=c) for c in _COLOURS.values()]
        figure.legend(marks, _COLOURS, loc=(0.005, 0.03), ncols=3, frameon=False, fontsize=9)
        maps.draw_credits(figure, scenario)
        self._canvas.draw()
        self._background = self._canvas.copy_from_bbox(figure.bbox)

    def _position(self, tail: int, head: int, share: float) -> tuple[float, float]:
        """Return the (lon, lat) at this share of a leg's length."""
        if (tail, head) not in self._lines:
            line = road_paths.leg_line(self._scenario, tail, head)
            lon, lat = line.T
            along_m = np.r_[0, distance_m(lat[:-1], lon[:-1], lat[1:], lon[1:]).cumsum()]
            self._lines[tail, head] = line, along_m
        line, along_m = self._lines[tail, head]
        lon, lat = (float(np.interp(share * along_m[-1], along_m, part)) for part in line.T)
        return lon, lat

    def _draw_at_stations(self, axes: Axes, heads: Ints, name: str) -> list[Any]:
        network = self._scenario.network
        stations, counts = np.unique(heads, return_counts=True)
        lon = network.lon[stations]
        lat = network.lat[stations]
        discs = axes.scatter(lon, lat, _AREA_A_VEHICLE * counts, _COLOURS[name], alpha=0.85)
        discs.set(edgecolor="white", linewidth=0.6)
        artists: list[Any] = [discs]
        if name == "queueing":
            for place in np.flatnonzero(counts >= _LEAST_LABELLED_QUEUE):
                label = axes.text(lon[place], lat[place], str(counts[place]), clip_on=True)
                label.set(ha="center", va="center", color="white", size=8, weight="bold")
                artists.append(label)
        return artists

    def _draw_failures(self, axes: Axes, scene: Scene, now_s: float) -> list[Any]:
        """A cross marks where a stop has failed, and a dotted line a tow that is under way."""
        network = self._scenario.network
        failed = scene.driven_to[scene.failed_by(now_s)]
        if not failed.size:
            return []
        artists: list[Any] = list(
            axes.plot(network.lon[failed], network.lat[failed], "X", mfc=INK, mec="white", ms=9)
        )
        towed = np.flatnonzero(scene.stranded_at(now_s))
        for leg in towed.tolist():
            ends = [scene.driven_to[leg], scene.head[leg]]
            artists += axes.plot(network.lon[ends], network.lat[ends], ":", color=INK, linewidth=2)
        text = f"× {failed.size:,} failed stops   ··· {towed.size:,} being towed"
        label = axes.text(0.02, 0.02, text, size=10, color=INK, path_effects=maps.HALO)
        label.set_transform(axes.transAxes)
        return [*artists, label]

    def _draw_scene(self, axes: Axes, scene: Scene, now_s: float) -> list[Any]:
        census = scene.at(now_s)
        places = []
        for leg in np.flatnonzero(census.driving).tolist():
            share = (now_s - scene.departed_s[leg]) / (scene.driven_s[leg] - scene.departed_s[leg])
            places.append(self._position(scene.tail.item(leg), scene.driven_to.item(leg), share))
        lon, lat = np.reshape(places, (-1, 2)).T
        artists: list[Any] = [axes.scatter(lon, lat, 16, _COLOURS["driving"], linewidths=0)]
        artists += self._draw_at_stations(axes, scene.head[census.charging], "charging")
        artists += self._draw_at_stations(axes, scene.head[census.queueing], "queueing")
        artists += self._draw_failures(axes, scene, now_s)

        waited_min = scene.waited_s(now_s) / scene.n_vehicles / 60
        waited = axes.text(0, -0.055, f"{waited_min:,.0f} min in queues, a vehicle", color=ROUTE)
        waited.set(transform=axes.transAxes, size=11, weight="bold")
        arrived = axes.text(
            0.98, -0.055, f"{census.arrived.sum():,} of {scene.n_vehicles:,} arrived"
        )
        arrived.set(transform=axes.transAxes, size=11, ha="right", color=FAINT)
        return [*artists, waited, arrived]

    @plain_style()
    def draw(self, scenes: Sequence[Scene], now_s: float) -> Frame:
        artists: list[Any] = [
            self._figure.text(0.985, 0.94, time_of_day(now_s), size=14, ha="right")
        ]
        for axes, scene in zip(self._panels, scenes, strict=True):
            artists += self._draw_scene(axes, scene, now_s)
        self._canvas.restore_region(self._background)
        for artist in artists:
            self._figure.draw_artist(artist)
        for artist in artists:
            artist.remove()
        return np.array(self._canvas.buffer_rgba())[..., :3].copy()


def day_as_gif(viewer: FleetViewer, scenes: Sequence[Scene], n_frames: int) -> bytes:
    """Animate whole days, from the first departure to the last arrival."""
    first_s = min(scene.departed_s.min() for scene in scenes)
    last_s = max(scene.arrival_s.max() for scene in scenes)
    times_s = np.linspace(first_s, last_s, n_frames).tolist()

    # With one palette for all frames, only what moves has to be stored.
    samples = [viewer.draw(scenes, now_s) for now_s in times_s[:: max(n_frames // 4, 1)]]
    strip = Image.fromarray(np.concatenate(samples))
    # Covering keeps the rare colours of the vehicles, and k-means brings the common ones back.
    palette = strip.quantize(128, Image.Quantize.MAXCOVERAGE, kmeans=1)
    frames = [
        Image.fromarray(viewer.draw(scenes, now_s)).quantize(
            palette=palette, dither=Image.Dither.NONE
        )
        for now_s in times_s
    ]
    durations_ms = [_FRAME_MS] * (n_frames - 1) + [_LAST_FRAME_MS]
    buffer = io.BytesIO()
    frames[0].save(
        buffer, "GIF", save_all=True, append_images=frames[1:], duration=durations_ms, loop=0
    )
    return buffer.getvalue()
