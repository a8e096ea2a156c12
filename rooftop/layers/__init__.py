"""Rasters of slope, aspect, sky view and one day's shadows and irradiance."""
