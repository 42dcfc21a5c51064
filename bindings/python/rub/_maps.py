"""Maps of laser scans."""

from __future__ import annotations

import ctypes
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from . import _abi
from ._values import Path, c_path


@dataclass(eq=False)
class Grid:
    """An occupancy grid, as ROS has it: `cells[row, column]` is 0 if free, 100 if occupied, and else -1.

    The first row is that of the least y, and `origin` is the least corner of the first cell.
    """

    cells: NDArray[np.int8]
    origin: tuple[float, float]
    resolution: float

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """Left, right, bottom and top, for Matplotlib's `imshow(cells, origin="lower", extent=extent)`."""
        x, y = self.origin
        height, width = self.cells.shape
        return x, x + width * self.resolution, y, y + height * self.resolution


class Map:
    """Scans at their poses, for a robot to find itself in. `Robot.map` and `Map.load` make one. It never changes."""

    def __init__(self, handle: _abi.Handle) -> None:
        self._handle = handle

    @classmethod
    def load(cls, path: Path) -> Map:
        """Reads a map.rub, the .yaml of a Nav2 map, or a folder with either."""
        return cls(_abi.made(_abi.library().rub_map_load, c_path(path)))

    def save(self, path: Path) -> None:
        """Writes a map.rub. A file that was there is left as it was if this fails."""
        _abi.library().rub_map_save(self._handle, c_path(path))

    def grid(self) -> Grid:
        """Draws the scans."""
        lent = _abi.Grid()
        _abi.library().rub_map_grid(self._handle, lent)
        cells = np.empty((lent.height, lent.width), np.int8)
        ctypes.memmove(cells.ctypes.data, lent.cells, cells.size)
        return Grid(cells, (lent.origin_x, lent.origin_y), lent.resolution)

    def save_grid(self, folder: Path) -> None:
        """Writes map.pgm and map.yaml for Nav2 into a folder that exists."""
        _abi.library().rub_map_save_grid(self._handle, c_path(folder))


def map_handle(given: Map | Path | None) -> _abi.Handle | None:
    if given is None:
        return None
    return (given if isinstance(given, Map) else Map.load(given))._handle
