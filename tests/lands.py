"""Generated countries and gridded files for the tests of the national layer."""

import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import rooftop
from rooftop.demo.country import Country


def daylight(start, days, step="30min"):
    times = pd.date_range(start, pd.Timestamp(start) + pd.Timedelta(days=days), freq=step, tz="UTC", inclusive="left")
    return times[(times.hour >= 10) | (times.hour < 2)]


@dataclass(frozen=True)
class Land:
    country: Country
    folder: Path
    times: pd.DatetimeIndex
    images: list
    stations: pd.DataFrame
    samples: pd.DataFrame
    record: dict

    @property
    def model(self):
        return self.folder / "model"

    @property
    def noon(self):
        """The positions of eight images in a row under a high sun."""
        return range(12, 20)

    def map(self, images, out, model=None, **keywords):
        keywords = {"channel": "vis"} | keywords
        return rooftop.map_ghi(model or self.model, images, self.country.regions(), out=out, **keywords)

    def train(self, out, samples=None, **keywords):
        samples = self.samples if samples is None else samples
        return rooftop.train_ghi(samples, self.stations, out=out, workers=1, **keywords)


def make_land(folder):
    country, times = Country(0.1), daylight("2023-03-10 06:00", 14)
    images, stations = country.write_images(times, folder / "images"), country.stations()
    with warnings.catch_warnings(action="ignore", category=rooftop.RooftopWarning):
        samples = rooftop.extract_samples(images, stations, ground=country.ground(times, stations), channel="vis")
        record = rooftop.train_ghi(samples, stations, out=folder / "model", workers=1)
    return Land(country, folder, times, images, stations, samples, record)


def layer_of(path):
    return xr.load_dataset(path)


def write_grid(path, name, values, times, lat, lon, time_name="time", **attributes):
    coordinates = {time_name: pd.DatetimeIndex(times).tz_localize(None), "latitude": lat, "longitude": lon}
    xr.Dataset({name: (list(coordinates), np.asarray(values, np.float32), attributes)}, coordinates).to_netcdf(path)
    return path


def write_true_ghi(path, country, times):
    lat, lon = country.axes
    at = [axis.ravel() for axis in np.meshgrid(np.arange(len(times)), lat, lon, indexing="ij")]
    ghi = country.ghi(times[at[0].astype(int)], at[1], at[2]).reshape(len(times), *country.shape)
    return write_grid(path, "SIS", ghi, times, lat, lon, units="W m-2"), ghi
