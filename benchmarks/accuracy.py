"""Errors of the scan against answers that were found independently of it.

    python benchmarks/accuracy.py            # everything under $ROOFTOP_TEST_DATA
    python benchmarks/accuracy.py SCENE...   # these exact scenes

docs/validation.md describes the data.
"""

import os
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib

import rooftop
from rooftop.io.crs import Place
from rooftop.io.weather import read_weather
from rooftop.notices import Notices
from rooftop.options import ScanOptions
from rooftop.physics import irradiation, sky
from rooftop.physics.orientation import normals_of
from rooftop.physics.sun import sun_path

GREENSBORO = Place(36.1, -79.95)
GREENSBORO_TMY3 = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"
GRAZ = Place(47.047201, 15.436428)


def score_scene(scene: Path, sky_model: str = "perez") -> dict[str, float]:
    """Errors in percent. A building without a figure counts as 100."""
    is_hourly = sky_model == "perez" and (scene / "exact_hourly.parquet").exists()
    result = rooftop.scan(
        scene / "buildings.gpkg",
        scene / "dsm.tif",
        scene / "weather.epw",
        dem=scene / "dem.tif" if (scene / "dem.tif").exists() else None,
        id_column="building_id",
        sky=sky_model,
        albedo=0,
        hourly=is_hourly,
    )
    exact = pd.read_csv(scene / "exact_buildings.csv", index_col="building_id")
    ours = result.buildings.set_index("building_id").reindex(exact.index)
    error = percent_off(ours["irradiation_kwh_m2"], exact[f"{sky_model}_kwh_m2"])
    scores = {
        "mean": error.abs().mean(),
        "p95": error.abs().quantile(0.95),
        "worst": error.abs().max(),
        "bias": error.mean(),
        "area": percent_off(ours["roof_area_m2"], exact["roof_area_m2"]).abs().mean(),
        "ghi_baseline": percent_off(
            result.run["inputs"]["weather"]["annual_ghi_kwh_m2"], exact[f"{sky_model}_kwh_m2"]
        ).abs().mean(),
    }  # fmt: skip
    if is_hourly:
        truth = pd.read_parquet(scene / "exact_hourly.parquet").stack().rename_axis(["time", "building_id"])
        truth = truth[truth > 0]
        hours = result.hourly.set_index(["time", "building_id"])["irradiance_w_m2"].reindex(truth.index).fillna(0)
        scores["hourly_nrmse"] = 100 * np.sqrt(((hours - truth) ** 2).mean()) / truth.mean()
    return scores


def percent_off(ours, exact: pd.Series) -> pd.Series:
    return (100 * (ours / exact - 1)).fillna(100)


def score_amsterdam(data: Path) -> dict[str, float]:
    folder = data / "districts" / "amsterdam"
    weather = data / "weather" / "NLD_Amsterdam062400_IWEC.epw"
    rows = rooftop.scan(
        folder / "buildings.gpkg", folder / "final_dsm_over.tif", weather, id_column="identificatie"
    ).buildings
    ok = rows[rows["status"] == "ok"]
    independent_m2 = ok["b3_opp_dak_plat"] + ok["b3_opp_dak_schuin"]
    return {
        "rows": len(rows),
        "ok": len(ok),
        "median_area_error": percent_off(ok["roof_area_m2"], independent_m2).abs().median(),
        "median_area_bias": percent_off(ok["roof_area_m2"], independent_m2).median(),
        "footprint_baseline": percent_off(ok["footprint_area_m2"], independent_m2).abs().median(),
    }


def open_planes_wh_m2(table, step, path, place, tilt_deg, azimuth_deg) -> np.ndarray:
    """Rooftop's hourly light on unshaded planes under the Perez sky, shaped (planes, hours)."""
    radiance = sky.perez(path, table["dni"].to_numpy(), table["dhi"].to_numpy(), 0.2 * table["ghi"].to_numpy())
    illuminator = irradiation.Illuminator(sky.build_sky(table.index, step, place.longitude, path, radiance))
    light = illuminator.illuminate(irradiation.open_faces(normals_of(tilt_deg, azimuth_deg)), hourly=True)
    return illuminator.with_nights(light.hourly_w_m2).astype(float)


def pvlib_kwh_m2(tilt_deg, azimuth_deg, *, steps: int, model: str = "perez") -> np.ndarray:
    """pvlib alone on the Greensboro year. Each hour's means are spread over its steps with the sun up."""
    hours, _ = pvlib.iotools.read_tmy3(GREENSBORO_TMY3, coerce_year=1990, map_variables=True)
    before_end = pd.to_timedelta(np.tile(1 - (np.arange(steps) + 0.5) / steps, len(hours)), unit="h")
    times = hours.index.repeat(steps) - before_end
    sun = pvlib.solarposition.get_solarposition(times, *GREENSBORO)
    zenith, azimuth = sun["apparent_zenith"].to_numpy(), sun["azimuth"].to_numpy()
    up = (zenith < 90).reshape(-1, steps)
    weight = (up / np.maximum(up.mean(axis=1, keepdims=True), 1e-9)).ravel() if steps > 1 else 1
    ghi, dni, dhi = (hours[name].to_numpy().repeat(steps) * weight for name in ("ghi", "dni", "dhi"))
    extra = pvlib.irradiance.get_extra_radiation(times).to_numpy()
    planes = (
        pvlib.irradiance.get_total_irradiance(*plane, zenith, azimuth, dni, ghi, dhi, extra, albedo=0.2, model=model)
        for plane in zip(tilt_deg, azimuth_deg, strict=True)
    )
    return np.array([np.nansum(plane["poa_global"]) for plane in planes]) / steps / 1000


def score_open_planes() -> dict[str, float]:
    tilt, azimuth = (axis.ravel() for axis in np.meshgrid(np.arange(0, 91, 15), np.arange(0, 360, 30)))
    weather = read_weather(GREENSBORO_TMY3, GREENSBORO, ScanOptions(), Notices())
    ours = open_planes_wh_m2(weather.table, weather.step, weather.path, GREENSBORO, tilt, azimuth).sum(axis=1) / 1000
    return {
        f"worst_against_{name}": np.abs(100 * (ours / pvlib_kwh_m2(tilt, azimuth, steps=steps) - 1)).max()
        for name, steps in (("20_minute_steps", 3), ("5_minute_steps", 12), ("mid_hour_sun", 1))
    }


def score_graz(data: Path) -> dict[str, float]:
    """Hourly means of measured GHI and DNI in, against a pyranometer tilted 30° to the south."""
    minutes = pd.read_csv(next((data / "measured").glob("FHW*.csv")), sep=";", index_col=0, parse_dates=True)
    by_hour = minutes[["rd_ghi", "rd_dni", "rd_gti"]].dropna().clip(lower=0).tz_localize("UTC").resample("h")
    hours = by_hour.mean()[by_hour.size() == 60].set_axis(["ghi", "dni", "measured"], axis=1)
    path = sun_path(hours.index, sky.HOUR, *GRAZ)
    hours["dhi"] = (hours["ghi"] - hours["dni"] * path.beam_projection).clip(lower=0)
    ours = open_planes_wh_m2(hours, sky.HOUR, path, GRAZ, [30], [180])[0]
    day, measured = path.is_up.any(axis=1), hours["measured"].to_numpy()

    def nrmse(estimate: np.ndarray) -> float:
        return 100 * np.sqrt(np.mean((estimate - measured)[day] ** 2)) / measured[day].mean()

    return {
        "bias": 100 * (ours.sum() / measured.sum() - 1),
        "hourly_nrmse": nrmse(ours),
        "ghi_baseline_bias": 100 * (hours["ghi"].sum() / measured.sum() - 1),
        "ghi_baseline_nrmse": nrmse(hours["ghi"].to_numpy()),
    }


def main(scenes: list[Path]) -> None:
    warnings.simplefilter("ignore", rooftop.RooftopWarning)
    if not scenes:
        if "ROOFTOP_TEST_DATA" not in os.environ:
            sys.exit("Set ROOFTOP_TEST_DATA to the test data's folder, or name some exact scenes.")
        data = Path(os.environ["ROOFTOP_TEST_DATA"])
        scenes = sorted((data / "exact").iterdir())
        others = {"Open planes": score_open_planes(), "Graz": score_graz(data), "Amsterdam": score_amsterdam(data)}
        for name, scores in others.items():
            print(f"{name}: {', '.join(f'{key} {value:.3g}' for key, value in scores.items())}")
    print(pd.DataFrame({scene.name: score_scene(scene) for scene in scenes}).T.round(2).to_string())


if __name__ == "__main__":
    main([Path(argument) for argument in sys.argv[1:]])
