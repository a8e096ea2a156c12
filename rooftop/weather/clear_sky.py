"""A year without clouds, as an upper bound."""

import pandas as pd
import pvlib

from rooftop.io.crs import Place
from rooftop.io.weather.records import Records
from rooftop.weather.timeline import TYPICAL_YEAR


def clear_sky_year(place: Place) -> Records:
    """Ineichen and Perez's model, with the monthly turbidity and the altitude that pvlib has for the place."""
    step = pd.Timedelta(minutes=20)
    first = pd.Timestamp(TYPICAL_YEAR, 1, 1, tz="UTC") - pd.Timedelta(hours=round(place.longitude / 15))
    starts = pd.date_range(first, periods=8760 * 3, freq=step)
    site = pvlib.location.Location(*place, altitude=pvlib.location.lookup_altitude(*place))
    return Records(
        "clear sky", site.get_clearsky(starts + step / 2).set_axis(starts), "start", place, is_clear_sky=True
    )
