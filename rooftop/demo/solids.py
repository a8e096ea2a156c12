"""Rectangular solids under simple roofs."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from rooftop.arrays import Floats


@dataclass(frozen=True)
class Solid:
    """Its length runs along an axis turned anticlockwise from east. Lengths are metres."""

    x: float
    y: float
    length: float
    width: float
    eave_m: float
    roof: str = "flat"
    pitch_deg: float = 0.0
    turn_deg: float = 0.0

    def _axes(self) -> tuple[float, float]:
        return np.cos(np.radians(self.turn_deg)), np.sin(np.radians(self.turn_deg))

    def point(self, along: float, across: float) -> tuple[float, float]:
        cos, sin = self._axes()
        return self.x + cos * along - sin * across, self.y + sin * along + cos * across

    def beside(self, along: float, across: float, **changes: Any) -> "Solid":
        x, y = self.point(along, across)
        return replace(self, x=x, y=y, **changes)

    def outline(self) -> shapely.Polygon:
        corners = ((-1, -1), (1, -1), (1, 1), (-1, 1))
        return shapely.Polygon([self.point(u * self.length / 2, v * self.width / 2) for u, v in corners])

    def height_m(self, x: Floats, y: Floats) -> Floats:
        """Above the building's floor, and minus infinity outside."""
        cos, sin = self._axes()
        along, across = cos * (x - self.x) + sin * (y - self.y), cos * (y - self.y) - sin * (x - self.x)
        to_end, to_side = self.length / 2 - abs(along), self.width / 2 - abs(across)
        run = {
            "flat": 0 * along,
            "shed": across + self.width / 2,
            "gable": to_side,
            "hip": np.minimum(to_end, to_side),
            "vault": to_side * (1 - to_side / self.width),
            "sawtooth": (across + self.width / 2) % 8,
        }[self.roof]
        height = self.eave_m + run * np.tan(np.radians(self.pitch_deg))
        return np.where((to_end >= 0) & (to_side >= 0), height, -np.inf)
