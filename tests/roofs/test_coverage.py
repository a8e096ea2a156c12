import numpy as np
import pytest
import shapely

from rooftop.roofs.coverage import rasterise


@pytest.mark.parametrize("seed", range(8))
def test_cover_is_the_exact_area_in_each_cell(seed):
    rng = np.random.default_rng(seed)
    angle = np.sort(rng.uniform(0, 2 * np.pi, 14))
    points = 12 + rng.uniform(4, 10, (14, 1)) * np.column_stack([np.cos(angle), np.sin(angle)])
    shape = shapely.make_valid(shapely.Polygon(points.round() if seed % 2 else points)) - shapely.box(
        11, 11.3, 13, 12.6
    )
    polygon = max(shapely.get_parts(shape), key=lambda part: part.area)
    (patch,) = rasterise(np.array([polygon]))
    row, col = np.mgrid[patch.window]
    expected = shapely.area(shapely.intersection(polygon, shapely.box(col, row, col + 1, row + 1)))
    np.testing.assert_allclose(patch.cover, expected, atol=2e-6)
