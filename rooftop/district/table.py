"""The table of buildings, from the light on their faces."""

import numpy as np
import pandas as pd
import shapely

from rooftop.arrays import Floats, Ints
from rooftop.district.inputs import District
from rooftop.district.roofscape import Roofscape
from rooftop.io.crs import equal_area_around, transformer
from rooftop.physics import irradiation

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
LEVEL_DEG = 2.0  # a face below this faces nowhere
DECIMALS = {"coverage": 3, "tilt_deg": 1, "azimuth_deg": 1, "sky_view_factor": 4, "shading_loss": 4}


def footprint_areas_m2(district: District) -> Floats:
    """Ground area that each building owns; NaN where it owns none."""
    footprints = district.footprints
    project = transformer(footprints.crs, equal_area_around(district.place)).transform
    with np.errstate(invalid="ignore"):
        area = shapely.area(shapely.transform(footprints.owned, project, interleaved=False))
    return np.where(np.isfinite(area) & (area > 0), area, np.nan)


def building_table(
    district: District, verdicts: pd.DataFrame, roofs: Roofscape, normals: Floats, totals: Floats
) -> pd.DataFrame:
    """One row for each building. Those without a roof have nulls."""
    count, owner = len(verdicts), roofs.face_building
    footprint_m2 = footprint_areas_m2(district)
    cell_m2 = footprint_m2[owner] / shapely.area(district.outlines)[owner]
    face_m2 = roofs.face_area * cell_m2 / normals[:, 2]
    summed_m2 = np.bincount(owner, face_m2, count)
    roof_m2 = np.where(summed_m2 > 0, summed_m2, np.nan)

    def mean(per_face: Floats) -> Floats:
        return np.bincount(owner, per_face * face_m2, count) / roof_m2

    kwh_m2 = totals / 1000
    annual = kwh_m2[:, irradiation.JANUARY :].sum(axis=1)
    tilt_deg, azimuth_deg = orientation_deg(normals)
    columns = {
        "footprint_area_m2": footprint_m2,
        "roof_area_m2": roof_m2,
        "tilt_deg": mean(tilt_deg),
        "azimuth_deg": _main_azimuth_deg(owner, face_m2, azimuth_deg, annual, roof_m2),
        "sky_view_factor": mean(totals[:, irradiation.SKY_VIEW]),
        "shading_loss": np.clip(1 - mean(annual) / mean(kwh_m2[:, irradiation.UNSHADED]), 0, 1),
        "irradiation_kwh_m2": mean(annual),
        "direct_kwh_m2": mean(kwh_m2[:, irradiation.DIRECT]),
        "diffuse_kwh_m2": mean(kwh_m2[:, irradiation.DIFFUSE]),
        "reflected_kwh_m2": mean(kwh_m2[:, irradiation.REFLECTED]),
    }
    columns |= {f"{month}_kwh_m2": mean(kwh_m2[:, irradiation.JANUARY + i]) for i, month in enumerate(MONTHS)}
    table = pd.concat([pd.DataFrame({"building_id": district.footprints.ids}), verdicts, pd.DataFrame(columns)], axis=1)
    table = table.round({column: DECIMALS.get(column, 2) for column in ["coverage", *columns]})
    return table.assign(azimuth_deg=table["azimuth_deg"] % 360)


def orientation_deg(normals: Floats) -> tuple[Floats, Floats]:
    """Tilt, and azimuth clockwise from true north, which is NaN for a level face."""
    east, north, up = normals.T
    tilt = np.degrees(np.arctan2(np.hypot(east, north), up))
    return tilt, np.where(tilt < LEVEL_DEG, np.nan, np.degrees(np.arctan2(east, north)) % 360)


def _main_azimuth_deg(owner: Ints, face_m2: Floats, azimuth_deg: Floats, kwh_m2: Floats, roof_m2: Floats) -> Floats:
    """Azimuth of the sloped face that receives most energy; NaN if under a quarter of the roof slopes.

    A mean would point a gable roof along its ridge, and the largest face would be a toss-up.
    """
    sloped_m2 = np.where(np.isnan(azimuth_deg), 0, face_m2)
    order = np.lexsort((sloped_m2 * kwh_m2, owner))
    best = order[np.append(np.diff(owner[order]) > 0, True)]
    main = np.full(len(roof_m2), np.nan)
    main[owner[best]] = azimuth_deg[best]
    return np.where(np.bincount(owner, sloped_m2, len(roof_m2)) >= roof_m2 / 4, main, np.nan)
