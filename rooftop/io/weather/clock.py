"""Checking a weather file's clock against the sun."""

import numpy as np
import pandas as pd

from rooftop.io.crs import Place
from rooftop.physics.sun import rough_hour_angle_rad

# Light above this says more about clouds than about the time.
BRIGHT_W_M2 = 300.0


def lead_of_light(ghi: pd.Series, place: Place) -> pd.Timedelta:
    """What must be added to the UTC stamps for the light to be symmetric about solar noon.

    Uses each month's brightest values at each time of day. Unlike the mean, they hardly lean towards
    the sunnier half of the day.
    """
    ghi = ghi.dropna()
    times = ghi.index
    slots = [times.month, (times - times.normalize()).floor("10min")]
    angle = pd.Series(np.exp(1j * rough_hour_angle_rad(times, place.longitude)), times)
    brightest = ghi.groupby(slots).quantile(0.95).clip(0, BRIGHT_W_M2)
    noon_rad = np.angle((brightest * angle.groupby(slots).mean()).sum())
    return pd.Timedelta(hours=-noon_rad * 12 / np.pi).round("min")
