"""The irradiance on each face, from horizons that are cut from the roofs' edges. No raster is involved."""

from pathlib import Path

import numba
import numpy as np
import pandas as pd
import pvlib

from exact.blocks import Block
from exact.weather import SUBSTEPS

AZIMUTHS = 720
HORIZON_BAND = np.radians(6.5)  # Perez et al. 1990


@numba.njit(cache=False)
def horizons(points, edges):
    """Tangent of the horizon's elevation at the centre of each azimuth slice."""
    out = np.zeros((len(points), AZIMUTHS))
    step = 2 * np.pi / AZIMUTHS
    for p in range(len(points)):
        for e in edges:
            ax, ay, az = e[0] - points[p, 0], e[1] - points[p, 1], e[2] - points[p, 2]
            bx, by, bz = e[3] - points[p, 0], e[4] - points[p, 1], e[5] - points[p, 2]
            if az <= 1e-9 and bz <= 1e-9:
                continue
            start = np.arctan2(ax, ay)
            span = (np.arctan2(bx, by) - start + np.pi) % (2 * np.pi) - np.pi
            low, high = min(start, start + span), max(start, start + span)
            for k in range(int(np.ceil(low / step - 0.5)), int(np.floor(high / step - 0.5)) + 1):
                dx, dy = np.sin((k + 0.5) * step), np.cos((k + 0.5) * step)
                cross = dx * (by - ay) - dy * (bx - ax)
                if abs(cross) < 1e-12:
                    continue
                t = (dy * ax - dx * ay) / cross
                reach = (ax + t * (bx - ax)) * dx + (ay + t * (by - ay)) * dy
                if reach > 1e-9:
                    out[p, k % AZIMUTHS] = max(out[p, k % AZIMUTHS], (az + t * (bz - az)) / reach)
    return out


def face_irradiance(normal, tangents, steps) -> dict[str, np.ndarray]:
    """Hourly mean W/m² on one planar face, given its points' horizon tangents."""
    tilt, facing = np.degrees(np.arccos(normal[2])), np.degrees(np.arctan2(*normal[:2])) % 360
    azimuth = (np.arange(AZIMUTHS) + 0.5) * 2 * np.pi / AZIMUTHS
    toward = normal[0] * np.sin(azimuth) + normal[1] * np.cos(azimuth)
    own = np.arctan(np.maximum(-toward / normal[2], 0))
    seen = np.maximum(np.arctan(tangents), own)

    def sky_share(top):
        def below(h):
            return toward * (h / 2 + np.sin(2 * h) / 4) + normal[2] * np.sin(h) ** 2 / 2

        visible, open_sky = (below(top) - below(np.minimum(h, top)) for h in (seen, own))
        return visible.mean() / open_sky.mean()

    slices = (steps.azimuth.to_numpy() / 360 * AZIMUTHS).astype(int) % AZIMUTHS
    sunlit = (seen[:, slices] < np.radians(steps.apparent_elevation.to_numpy())).mean(0)
    zenith = steps.apparent_zenith
    beam = pvlib.irradiance.beam_component(tilt, facing, zenith, steps.azimuth, steps.dni) * sunlit
    parts = pvlib.irradiance.perez(
        tilt, facing, steps.dhi, steps.dni, pvlib.irradiance.get_extra_radiation(steps.index),
        zenith, steps.azimuth, pvlib.atmosphere.get_relative_airmass(zenith), return_components=True,
    ).fillna(0).rename(columns=lambda c: c.removeprefix("poa_"))  # fmt: skip
    dome = sky_share(np.pi / 2)
    perez = parts.circumsolar * sunlit + parts.isotropic * dome + parts.horizon * sky_share(HORIZON_BAND)
    diffuse = {"perez": perez.clip(lower=0), "isotropic": steps.dhi * (1 + normal[2]) / 2 * dome}
    return {sky: np.bincount(steps.hour, beam + d, 8760) / SUBSTEPS for sky, d in diffuse.items()}


def solve(blocks: list[Block], steps: pd.DataFrame):
    """Faces, and their hourly irradiance under each sky model."""
    edges = np.array([e for b in blocks for e in b.edges()])
    faces, series = [], []
    for block in (b for b in blocks if b.owner):
        nu, nv = (36, 24) if block.is_footprint else (8, 6)
        u, v = np.meshgrid((np.arange(nu) + 0.5) / nu - 0.5, (np.arange(nv) + 0.5) / nv - 0.5)
        x, y = block.to_world(u.ravel() * block.length, v.ravel() * block.width)
        z, plane = block.surface(x, y)
        on_top = z >= np.max([b.surface(x, y)[0] for b in blocks if b.owner == block.owner], 0)
        for index, normal in enumerate(block.normals()):
            mine = on_top & (plane == index)
            series.append(face_irradiance(normal, horizons(np.c_[x, y, z][mine], edges), steps))
            faces.append((block.owner, mine.mean() * block.length * block.width, normal))
    return faces, series


def write_answers(out: Path, faces: list, series: list) -> pd.DataFrame:
    """Write the exact tables from (building, plan area, normal) rows; return hourly W/m²."""
    table = pd.DataFrame([
        {
            "building_id": name,
            "area_m2": plan_area / normal[2],
            "tilt_deg": np.degrees(np.arccos(min(normal[2], 1))),
            "azimuth_deg": np.degrees(np.arctan2(*normal[:2])) % 360 if normal[2] < 0.99999 else np.nan,
            **{f"{sky}_kwh_m2": w.sum() / 1000 for sky, w in hourly.items()},
        }
        for (name, plan_area, normal), hourly in zip(faces, series, strict=True)
    ])  # fmt: skip
    table.round(3).to_csv(out / "exact_faces.csv", index=False)
    area = table.groupby("building_id").area_m2.sum()
    share = table.area_m2 / table.building_id.map(area)
    totals = table.filter(like="kwh_m2").mul(share, axis=0).groupby(table.building_id).sum()
    totals.assign(roof_area_m2=area).round(2).to_csv(out / "exact_buildings.csv")
    return pd.DataFrame([s["perez"] for s in series]).mul(share, axis=0).groupby(table.building_id).sum().T
