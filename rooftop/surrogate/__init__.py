"""Models that learn the physical scan."""
