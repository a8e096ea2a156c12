"""A layer's totals by region."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from rooftop.arrays import Floats
from rooftop.io.crs import GEOD
from rooftop.io.imagery.cube import places_of
from rooftop.notices import Notices, counted
from rooftop.physics.sun import verticals
from rooftop.satellite.cells import MapCells
from rooftop.satellite.io.regions import cells_inside, outline_in_cells
from rooftop.satellite.totals import Totals

MIN_AREA_SHARE = 0.9


def region_table(totals: Totals, cells: MapCells, regions: gpd.GeoSeries, notices: Notices) -> pd.DataFrame:
    """Means are weighted by the cells' areas. A region with figures for less than nine tenths of it has none."""
    weights, rows, outside = _relative_areas(cells), [], []
    for name, shape in regions.items():
        outline, area_km2 = outline_in_cells(shape, cells.grid), _area_km2(shape)
        own = cells_inside(outline, cells.grid.shape, touching=False)
        own = (own if own.any() else cells_inside(outline, cells.grid.shape, touching=True))[cells.inside]
        mapped = min(own.sum() / outline.area, 1) if outline.area > 100 else float(own.any())
        if mapped < MIN_AREA_SHARE:
            outside.append(str(name))
        for kind in ("monthly", "seasonal", "annual"):
            for period, (value, coverage) in totals.periods[kind].items():
                is_known = own & np.isfinite(value)
                is_enough = is_known.any() and mapped * is_known.sum() >= MIN_AREA_SHARE * own.sum()
                mean = np.average(value[is_known], weights=weights[is_known]) if is_enough else np.nan
                seen = mapped * np.average(coverage[own], weights=weights[own]) if own.any() else 0
                rows.append((name, period, area_km2, mean, mean * area_km2 / 1000, seen))
    if outside:
        notices.warn(f"No figures for {counted(len(outside), 'region')} not wholly on the layer, first {outside[0]}.")
    return pd.DataFrame(rows, columns=["region", "period", "area_km2", "ghi_kwh_m2", "energy_twh", "coverage"]).round(3)


def _area_km2(shape: shapely.Geometry) -> float:
    return abs(GEOD.geometry_area_perimeter(shapely.orient_polygons(shape))[0]) / 1e6


def _relative_areas(cells: MapCells) -> Floats:
    rows, cols = np.nonzero(cells.inside)
    with np.errstate(invalid="ignore"):
        here, east, south = (
            verticals(*places_of(cells.grid, rows + r, cols + c)) for r, c in ((0, 0), (0, 0.1), (0.1, 0))
        )
    return np.nan_to_num(np.linalg.norm(np.cross(east - here, south - here), axis=1)) + 1e-30
