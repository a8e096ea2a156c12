"""The physical scan, from its inputs to its folder. `scan.py` is the place to start."""
