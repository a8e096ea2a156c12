"""From a weather source to the series that lights a district."""

from typing import Any

import numpy as np
import pandas as pd

from rooftop.errors import InputError
from rooftop.io.crs import Place
from rooftop.io.paths import existing, is_path
from rooftop.io.weather import components, timeline
from rooftop.io.weather.clock import lead_of_light
from rooftop.io.weather.formats import read_records
from rooftop.io.weather.series import COLUMNS, HOUR, Records, Weather
from rooftop.notices import Notices
from rooftop.options import ScanOptions
from rooftop.physics.sky import weights_in_mean_year
from rooftop.physics.sun import sun_path

FAR_KM = 100.0


def read_weather(source: Any, district: Place, options: ScanOptions, notices: Notices) -> Weather:
    if not is_path(source):
        raise InputError("the weather", f"a {type(source).__name__} is not weather", "Give a file's path.")
    path = existing(source, "weather")
    return prepare(read_records(path), str(path), district, notices)


def prepare(records: Records, name: str, district: Place, notices: Notices) -> Weather:
    origin = records.place or district
    table = components.screen(records.table.reindex(columns=COLUMNS).astype(float), name, notices)
    if not (table["ghi"] > 0).any():
        raise InputError(name, "it has no global horizontal irradiance (GHI)", "Give a file that has.")
    table, step = timeline.even_steps(timeline.on_one_year(table, name, notices), name)
    lead = lead_of_light(table["ghi"], origin) - step / 2 - records.sun_delay
    table = timeline.whole_years(*timeline.coarsen(table, step), origin, name, notices)
    if abs(lead) > 0.75 * HOUR:
        raise InputError(name, f"its light is {lead / HOUR:+.1f} h off the sun", "Correct its time zone.")
    step = table.index[1] - table.index[0]

    is_far = origin.distance_km(district) > FAR_KM
    path = sun_path(table.index + records.sun_delay, step, *(origin if is_far else district))
    table = components.reconcile(table, path, name, notices)
    if is_far:
        notices.warn(
            f"{name} is for a place {origin.distance_km(district):,.0f} km from the district ({origin}). "
            "The sun is placed at the district, but the climate may differ: use nearer weather."
        )
        same_solar_time = HOUR * ((origin.longitude - district.longitude + 180) % 360 - 180) / 15
        path = sun_path(table.index + records.sun_delay + same_solar_time, step, *district)
    hourly = table["ghi"].to_numpy().reshape(-1, HOUR // step).mean(axis=1)
    annual = float(np.dot(hourly, weights_in_mean_year(pd.DatetimeIndex(table.index[:: HOUR // step])))) / 1000
    return Weather(name, records.format, table, step, path, records.place, "as the format defines", annual)
