"""One clean year of weather from any rows."""
