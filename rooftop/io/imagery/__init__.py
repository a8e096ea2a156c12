"""Satellite images and gridded irradiance: series of frames on a grid, read only where and when they are needed."""
