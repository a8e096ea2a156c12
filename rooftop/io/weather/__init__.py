"""Readers of weather files and services. Each gives `Records`, with the rows as the source has them."""
