"""Arrays in, arrays out: ground metres, true north, NaN for missing."""
