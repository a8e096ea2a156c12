"""The public functions. They check nothing and compute nothing: each hands its arguments to a run."""
