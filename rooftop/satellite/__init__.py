"""Irradiance on the ground from satellite images: models trained at stations, and the maps that they draw."""
