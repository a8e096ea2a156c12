"""How good a survey is, as far as that bears on finding planes."""

from typing import NamedTuple

# In cells of blur. Below the first, heights are samples and not means. Above the second, no edge is sharp.
SHARP_CELLS, SOFT_CELLS = 0.15, 0.6


class Quality(NamedTuple):
    noise_m: float = 0.0  # of heights on level faces
    position_m: float = 0.0  # how far heights lie from their cells' centres, which on a slope adds to the noise
    blur_cells: float = 0.0  # the standard deviation of the kernel that softened the walls
