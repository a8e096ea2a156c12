"""Files in, files out. Readers settle units, CRS and clocks once."""
