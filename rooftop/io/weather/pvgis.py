"""PVGIS typical years and hourly series, as CSV or JSON, read by pvlib. Their values are instants in UTC."""

import io
import re
from typing import Any

import pandas as pd
import pvlib

from rooftop.errors import InputError
from rooftop.io.crs import Place
from rooftop.io.weather.records import HOUR, Records


def is_pvgis(text: str) -> bool:
    is_json = text.startswith("{") and '"inputs"' in text and '"meteo_data"' in text
    return is_json or text.startswith("Latitude (decimal degrees)")


def read_pvgis(text: str, name: str) -> Records:
    kind = "json" if text.startswith("{") else "csv"
    if "time(UTC)" not in text:
        data, meta = pvlib.iotools.read_pvgis_hourly(io.StringIO(text + "\n"), pvgis_format=kind)
        return _hourly(data, meta, name)
    table, meta = pvlib.iotools.read_pvgis_tmy(io.BytesIO(text.encode()), pvgis_format=kind)
    site = meta["inputs"].get("location", meta["inputs"])
    offset_h = site.get("irradiance_time_offset", site.get("irradiance time offset"))
    if offset_h is None:  # older files do not say when in the hour the satellite looked
        return Records("PVGIS", table, None, _place(site))
    return Records("PVGIS", table, "start", _place(site), HOUR * (offset_h - 0.5))


def _place(site: dict[str, Any]) -> Place:
    return Place(float(site["latitude"]), float(site["longitude"]))


def _hourly(data: pd.DataFrame, meta: dict[str, Any], name: str) -> Records:
    inputs = meta["inputs"]
    slope = inputs.get("mounting_system", {}).get("fixed", {}).get("slope", {}).get("value", inputs.get("Slope"))
    if not re.match(r"\s*0(\.0*)?(\s|$)", str(slope)):
        raise InputError(
            name,
            "it holds the irradiance on a tilted or tracking plane, and no global horizontal irradiance (GHI)",
            "Download PVGIS's typical year (TMY), or its hourly data with a slope of 0.",
        )
    if "poa_global" in data:
        table = data.assign(ghi=data["poa_global"])
    else:
        table = data.assign(ghi=data["poa_direct"] + data["poa_sky_diffuse"], dhi=data["poa_sky_diffuse"])
    return Records("PVGIS hourly", table, "middle", _place(inputs.get("location", inputs)))
