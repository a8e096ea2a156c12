"""Each command, from its sources to its files."""
