"""Readers and writers of the files that only the national layer uses."""
