"""What a scan returns."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd

from rooftop.io.results import HourlySeries


@dataclass(frozen=True, eq=False)
class ScanResult:
    """The outcome of `rooftop.scan`, which is the only way to make one.

    Attributes
    ----------
    buildings
        One row for each building, as in `buildings.gpkg`: results, then the user's attributes, in the
        footprints' CRS.
    run
        The content of `run.json`: inputs, options, assumptions, warnings and timings.
    folder
        Where the files were written, or None.
    """

    buildings: gpd.GeoDataFrame = field(repr=False)
    run: dict[str, Any] = field(repr=False)
    folder: Path | None
    _hourly: HourlySeries | None = field(repr=False)

    @property
    def warnings(self) -> list[str]:
        """What may make the results wrong."""
        return list(self.run["warnings"])

    @property
    def hourly(self) -> pd.DataFrame | None:
        """The rows of `hourly.parquet`, or None for a scan without `hourly=True`."""
        return self._hourly.to_frame() if self._hourly else None
