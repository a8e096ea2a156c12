"""Weather files, recognised from their content, as a clean series for a district."""

from rooftop.io.weather.prepare import read_weather
from rooftop.io.weather.series import Weather

__all__ = ["Weather", "read_weather"]
