"""One clean DSM from any source of heights, and the footprints placed on it."""
