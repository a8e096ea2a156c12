"""A sample table from images, ground measurements, CAMS files and airport reports."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from rooftop.errors import InputError
from rooftop.io.weather.records import HOUR
from rooftop.notices import Notices, counted
from rooftop.satellite.inputs import is_ground_irradiance
from rooftop.satellite.interpolation import squared_distances_km2
from rooftop.satellite.io import cams, metar
from rooftop.satellite.io.samples import Samples
from rooftop.satellite.mapping import value_at
from rooftop.satellite.recipe import Timing
from rooftop.satellite.series import Series

NEAR_CAMS_KM, NEAR_AIRPORT_KM = 20.0, 50.0
LONE_IMAGE_STEP = HOUR / 2


def from_images(
    channels: Mapping[str, Series], stations: pd.DataFrame, notices: Notices, report: Callable[[float], None]
) -> pd.DataFrame:
    """A row for each station and time of the first channel, with the nearest pixels."""
    lead = next(iter(channels.values()))
    if not lead.is_seen.any():
        raise InputError(lead.cubes[0].path, "no station lies in it", "Check the stations' lat and lon.")
    if not lead.is_seen.all():
        notices.warn(f"Outside the images, and left out: {', '.join(stations.index[~lead.is_seen])}.")
    times = lead.slots()
    values = np.full((len(stations), len(times), len(channels)), np.nan, np.float32)
    for i, time in enumerate(times):
        for j, series in enumerate(channels.values()):
            values[:, i, j] = np.nan if (found := series.at(time)) is None else found
        report(i / len(times))
    index = pd.MultiIndex.from_product([stations.index, times], names=["site", "time_utc"])
    return pd.DataFrame(values.reshape(len(index), -1), index, list(channels)).dropna(how="all").reset_index()


def with_measurements(
    rows: pd.DataFrame, station_data: Samples, timing: Timing, step: pd.Timedelta | None
) -> pd.DataFrame:
    """Each image gets the mean of the measurements that are nearest to it, so its stamp marks their middle."""
    reach = max(step if step and step <= HOUR else LONE_IMAGE_STEP, pd.Timedelta(seconds=timing.interval_s)) / 2
    measured = station_data.rows[["site", "ghi"]].assign(middle=station_data.times + timing.to_middle).dropna()
    stamps = rows[["site", "time_utc"]].astype(measured[["site"]].dtypes).sort_values("time_utc")
    # A measurement halfway between two images counts for both, which keeps their means centred.
    nudges = [measured.assign(middle=measured["middle"] + pd.Timedelta(seconds=s)) for s in (-1, 1)]
    nudged = pd.concat(nudges).astype({"middle": stamps["time_utc"].dtype}).sort_values("middle")
    pairs = pd.merge_asof(
        nudged, stamps, left_on="middle", right_on="time_utc", by="site", direction="nearest", tolerance=reach
    )
    means = pairs.groupby(["site", "time_utc"])["ghi"].mean()
    if means.empty:
        cause = f"none of its measurements is within {reach / HOUR * 60:g} minutes of an image"
        raise InputError(station_data.name, cause, "Give both for the same period, in UTC.")
    rows.insert(2, "ghi", means.reindex(pd.MultiIndex.from_frame(rows[["site", "time_utc"]])).to_numpy())
    return rows


def with_other_columns(rows: pd.DataFrame, station_data: Samples, timing: Timing) -> pd.DataFrame:
    """What else the stations measure, such as temperature, at the rows' times."""
    names = [
        n
        for n in station_data.others
        if station_data.source.is_numeric(n) and not is_ground_irradiance(n) and n not in rows
    ]
    if not names:
        return rows
    readings = pd.DataFrame({name: station_data.column(name) for name in names})
    means = readings.groupby([station_data.rows["site"], station_data.times + timing.to_middle]).mean()
    parts = [_at_times(means.loc[site], own["time_utc"]) for site, own in rows.groupby("site") if site in means.index]
    return rows.join(pd.concat(parts))


def at_middles(station_data: Samples, timing: Timing) -> pd.DataFrame:
    return station_data.rows[["site", "time_utc", "ghi"]].assign(time_utc=station_data.times + timing.to_middle)


def _nearest(stations: pd.DataFrame, lat: Any, lon: Any, max_km: float) -> pd.Series:
    """For the stations that have one within reach, its position among some places."""
    km2 = squared_distances_km2(stations["lat"].to_numpy(), stations["lon"].to_numpy(), np.array(lat), np.array(lon))
    km2 = np.nan_to_num(km2, nan=np.inf)
    return pd.Series(km2.argmin(axis=1), stations.index)[km2.min(axis=1) <= max_km**2]


def with_cams(rows: pd.DataFrame, sources: Sequence[Any], stations: pd.DataFrame, notices: Notices) -> pd.DataFrame:
    files: dict[Any, list[pd.DataFrame]] = {}
    for place, table in map(cams.read_cams, sources):
        files.setdefault(place, []).append(table)
    tables = [pd.concat(parts).groupby(level=0).mean() for parts in files.values()]
    nearest = _nearest(stations, [p.latitude for p in files], [p.longitude for p in files], NEAR_CAMS_KM)
    reason = f"CAMS file for a place within {NEAR_CAMS_KM:g} km"
    return _joined(rows, {site: tables[i] for site, i in nearest.items()}, "--cams", reason, notices)


def with_metar(rows: pd.DataFrame, sources: Sequence[Any], stations: pd.DataFrame, notices: Notices) -> pd.DataFrame:
    """A station's airport is the one in its column `metar`, else the nearest, else the only one of all."""
    reports = pd.concat(map(metar.read_metar, sources)).drop_duplicates(["airport", "time_utc"]).sort_values("time_utc")
    places = reports.groupby(reports["airport"].str.upper())[["lat", "lon"]].first()
    chosen = _nearest(stations, places["lat"], places["lon"], NEAR_AIRPORT_KM).map(lambda i: places.index[i]).to_dict()
    if len(places) == len(stations) == 1 and places["lat"].isna().all():
        chosen = {stations.index[0]: places.index[0]}
    chosen |= {site: code.upper() for site, code in stations["metar"].items() if code}
    airports = dict(list(reports.set_index("time_utc").groupby(reports["airport"].str.upper().to_numpy())))
    tables = {
        site: airports[code][[*metar.MEASURED, "weather_code"]] for site, code in chosen.items() if code in airports
    }
    reason = f"airport in the stations' column metar, or with a lat and lon within {NEAR_AIRPORT_KM:g} km"
    return _joined(rows, tables, "--metar", reason, notices)


def _joined(
    rows: pd.DataFrame, tables: Mapping[Any, pd.DataFrame], flag: str, reason: str, notices: Notices
) -> pd.DataFrame:
    parts = [_at_times(tables[site], own["time_utc"]) for site, own in rows.groupby("site") if site in tables]
    if not parts or pd.concat(parts).isna().all(axis=None):
        raise InputError(flag, f"no station has any {reason} at the samples' times", "Check the places and periods.")
    if lacking := sorted(set(rows["site"]) - set(tables)):
        notices.warn(f"No {reason} for {counted(len(lacking), 'station')}: {', '.join(lacking)}.")
    added = pd.concat(parts)
    return rows.join(added.rename(columns={name: f"{name}_{flag[2:]}" for name in added if name in rows}))


def _at_times(table: pd.DataFrame, stamps: pd.Series) -> pd.DataFrame:
    times = pd.DatetimeIndex(stamps)
    columns = {name: value_at(table[name], times) for name in table.select_dtypes("number")}
    for name in table.columns.difference(list(columns)):
        columns[name] = table[name].reindex(times, method="nearest", tolerance=HOUR).to_numpy()
    return pd.DataFrame(columns, stamps.index)
