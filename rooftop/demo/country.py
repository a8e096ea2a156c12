"""A generated country around the sample district: drifting clouds, the images of them, and stations under them."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import shapely

from rooftop.arrays import Floats
from rooftop.physics.clear_sky import clear_sky_index, ineichen_ghi
from rooftop.physics.sun import sun_at

WEST, SOUTH, EAST, NORTH = -82.0, 34.5, -78.0, 37.5
TURBIDITY, ALTITUDE_M, WAVES = 3.0, 250.0, 24
GROUND, CLOUD = 0.15, 0.85  # their brightness


@dataclass(frozen=True)
class Country:
    cell_deg: float = 0.05
    seed: int = 0
    cloud_size: float = 1.0  # against clouds of some hundred kilometres
    cloud_height_km: float = 0.0  # above 0, shadows lie beside their clouds, away from the sun

    @property
    def shape(self) -> tuple[int, int]:
        return round((NORTH - SOUTH) / self.cell_deg), round((EAST - WEST) / self.cell_deg)

    @cached_property
    def axes(self) -> tuple[Floats, Floats]:
        """Latitudes from the north, and longitudes."""
        rows, cols = (self.cell_deg * (np.arange(size) + 0.5) for size in self.shape)
        return NORTH - rows, WEST + cols

    @cached_property
    def _waves(self) -> Floats:
        """Each one's radians per degree north and east, per hour, and its phase."""
        random = np.random.default_rng(self.seed)
        north, east = random.normal(size=(2, WAVES)) * random.uniform(0.5, 5, WAVES) / self.cloud_size
        return np.array([north, east, random.normal(0, 0.1, WAVES) - 0.25 * east, random.uniform(0, 7, WAVES)])

    def cloud_index(self, times: pd.DatetimeIndex, lat: Floats, lon: Floats) -> Floats:
        """The west is cloudier."""
        hours = times.as_unit("s").asi8 / 3600
        field = sum(np.cos(n * lat + e * lon + w * hours + phase) for n, e, w, phase in self._waves.T)
        return np.clip(0.13 * field + 0.2 - 0.05 * (lon - (WEST + EAST) / 2), 0, 1)

    def ghi(self, times: pd.DatetimeIndex, lat: Floats, lon: Floats) -> Floats:
        sun = sun_at(times, lat, lon)
        reach_deg = self.cloud_height_km / 111.2 * np.tan(np.arccos(sun.cos_zenith.clip(0.2, 1)))
        north, east = reach_deg * np.cos(np.radians(sun.azimuth_deg)), reach_deg * np.sin(np.radians(sun.azimuth_deg))
        cloud = self.cloud_index(times, lat + north, lon + east / np.cos(np.radians(lat)))
        return ineichen_ghi(sun, np.array(ALTITUDE_M), TURBIDITY) * clear_sky_index(cloud)

    def image(self, time: pd.Timestamp) -> np.ndarray:
        cloud = self.cloud_index(pd.DatetimeIndex([time]), self.axes[0][:, None], self.axes[1])
        return np.round(255 * (GROUND + (CLOUD - GROUND) * cloud)).astype(np.uint8)

    def write_images(self, times: pd.DatetimeIndex, folder: Path) -> list[Path]:
        folder.mkdir(parents=True, exist_ok=True)
        paths = [folder / f"vis_{time:%Y%m%d%H%M}.tif" for time in times]
        transform = rasterio.Affine(self.cell_deg, 0, WEST, 0, -self.cell_deg, NORTH)
        for time, path in zip(times, paths, strict=True):
            with rasterio.open(path, "w", "GTiff", *self.shape[::-1], 1, "EPSG:4326", transform, "uint8") as raster:
                raster.write(self.image(time), 1)
        return paths

    def stations(self, count: int = 8) -> pd.DataFrame:
        """Each in the middle of a cell."""
        random = np.random.default_rng(self.seed)
        lat, lon = (random.choice(axis, count).round(5) for axis in self.axes)
        return pd.DataFrame({"site": [f"S{i + 1}" for i in range(count)], "lat": lat, "lon": lon, "alt": ALTITUDE_M})

    def ground(self, times: pd.DatetimeIndex, stations: pd.DataFrame) -> pd.DataFrame:
        """What the stations measure at these instants, with 3% of noise."""
        rows = stations.merge(pd.DataFrame({"time_utc": times}), how="cross")
        ghi = self.ghi(pd.DatetimeIndex(rows["time_utc"]), rows["lat"].to_numpy(), rows["lon"].to_numpy())
        noise = np.random.default_rng(self.seed).normal(1, 0.03, len(rows))
        return rows[["site", "time_utc"]].assign(ghi=(ghi * noise).round(1))

    def regions(self) -> gpd.GeoDataFrame:
        middle, land = (WEST + EAST) / 2, shapely.box(WEST + 1.2, SOUTH + 1.2, EAST - 1.2, NORTH - 1.2).buffer(1.1)
        halves = [shapely.box(WEST, SOUTH, middle, NORTH), shapely.box(middle, SOUTH, EAST, NORTH)]
        return gpd.GeoDataFrame({"name": ["West", "East"]}, geometry=shapely.intersection(halves, land), crs=4326)
