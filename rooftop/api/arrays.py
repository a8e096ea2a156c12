"""The public functions on a DSM in an array. They run the scan's own kernels."""

from __future__ import annotations

import warnings
from numbers import Real
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rooftop.arrays import Floats, Ints
from rooftop.errors import InputError, RooftopWarning
from rooftop.options import HIGHEST_M, LOWEST_M, check_range
from rooftop.physics import shadows
from rooftop.physics.horizon import trace_horizons
from rooftop.physics.orientation import normals_from_rises, normals_of
from rooftop.physics.slopes import gentle_rises_m

_FINE_TOP_BIN = 2**16 - 1  # a scan's bins fit a byte, and are up to 0.9° apart


class _Cells(NamedTuple):
    """The cells that have heights, in the order of `trace_horizons`' arguments."""

    height_m: Floats
    pixel_to_metres: Floats
    rows: Ints
    cols: Ints
    rise_m: Floats


def horizon_angles(dsm: ArrayLike, *, cell_size_m: float, azimuths_deg: ArrayLike) -> NDArray[np.float32]:
    """Compute the elevation of every cell's horizon in some directions.

    Parameters
    ----------
    dsm
        Heights, shaped (row, column), with north up and NaN or a mask for missing. [m]
    cell_size_m
        The side of a square cell. [m]
    azimuths_deg
        The directions to look in, clockwise from north. [°]

    Returns
    -------
    numpy.ndarray
        Elevations from 0 to 90, shaped (azimuth, row, column), and NaN where `dsm` is missing. [°]

    Notes
    -----
    The range is the whole array, and the Earth is flat. Rays pass over missing cells. A wall stands on the edge
    of its first cell. What rises less than 0.15 m above a cell's own slope counts as noise. A ray may pass up to
    half a cell to one side, so cells at a corner or on a shadow's edge can change when the array is cropped.

    References
    ----------
    J. Dozier, J. Bruno and P. Downey, "A faster solution to the horizon problem", Computers & Geosciences 7(2),
    145-151, 1981. https://doi.org/10.1016/0098-3004(81)90026-1

    Examples
    --------
    A wall of 10 m, seen from 9.5 m west of it:

    >>> import numpy as np
    >>> import rooftop
    >>> dsm = np.zeros((5, 30))
    >>> dsm[:, 20:] = 10
    >>> rooftop.horizon_angles(dsm, cell_size_m=1, azimuths_deg=[90, 270])[:, 2, 10].round(1)
    array([46.5,  0. ], dtype=float32)
    """
    cells, azimuths = _cells_of(dsm, cell_size_m), np.atleast_1d(_numbers(azimuths_deg, "azimuths_deg"))
    if azimuths.ndim > 1 or not np.isfinite(azimuths).all():
        raise InputError("azimuths_deg", "it is not a list of finite numbers", "Give degrees, such as [90, 180, 270].")
    angles_deg = np.full((len(azimuths), *cells.height_m.shape), np.nan, np.float32)
    if len(cells.rows) and len(azimuths):
        directions = normals_of(90, azimuths)[:, :2]
        traced = trace_horizons(*cells, towards=directions, top_bin=_FINE_TOP_BIN)
        for angle_deg, towards, bins in zip(angles_deg, directions, traced, strict=True):
            own_slope = cells.rise_m @ np.linalg.solve(cells.pixel_to_metres, towards)
            angle = np.maximum(np.arctan2(bins, _FINE_TOP_BIN - bins), np.arctan(own_slope))
            angle_deg[cells.rows, cells.cols] = np.degrees(angle)
    return angles_deg


def sky_view_factor(dsm: ArrayLike, *, cell_size_m: float) -> NDArray[np.float32]:
    """Compute each cell's irradiance from an isotropic sky, as a share of that on open, level ground.

    Parameters
    ----------
    dsm
        Heights, shaped (row, column), with north up and NaN or a mask for missing. [m]
    cell_size_m
        The side of a square cell. [m]

    Returns
    -------
    numpy.ndarray
        From 0 to 1, shaped like `dsm`, and NaN where that is missing.

    Notes
    -----
    The method is that of `sky_view_factor.tif` from `make_layers`. It allows for the cell's slope, so an open plane
    with tilt β has (1 + cos β) / 2. The horizon is taken in 32 azimuths, with the limits of `horizon_angles`.

    References
    ----------
    J. Dozier and J. Frew, "Rapid calculation of terrain parameters for radiation modeling from digital elevation
    data", IEEE Transactions on Geoscience and Remote Sensing 28(5), 963-969, 1990. https://doi.org/10.1109/36.58986

    Examples
    --------
    The middle of a long street that is as wide as it is tall has 1 / √5, within 3%:

    >>> import numpy as np
    >>> import rooftop
    >>> dsm = np.full((400, 41), 21.0)
    >>> dsm[:, 10:31] = 0
    >>> view = rooftop.sky_view_factor(dsm, cell_size_m=1)
    >>> np.allclose(view[200, 20], 1 / np.sqrt(5), rtol=0.03)
    True
    """
    cells = _cells_of(dsm, cell_size_m)
    views = np.full(cells.height_m.shape, np.nan, np.float32)
    if len(cells.rows):
        normals = normals_from_rises(cells.rise_m, cells.pixel_to_metres)
        views[cells.rows, cells.cols] = shadows.sky_view_factors(
            trace_horizons(*cells, sun_share=shadows.NO_SUN), normals
        )
    return np.minimum(views, 1)


def shadow_mask(
    dsm: ArrayLike, *, cell_size_m: float, sun_azimuth_deg: float, sun_elevation_deg: float
) -> NDArray[np.bool_]:
    """Find the cells that do not see the sun, because something hides it or because they slope away from it.

    Parameters
    ----------
    dsm
        Heights, shaped (row, column), with north up and NaN or a mask for missing. [m]
    cell_size_m
        The side of a square cell. [m]
    sun_azimuth_deg
        Clockwise from north, as pvlib gives it. [°]
    sun_elevation_deg
        Above the horizontal. At 0 and below, everything is in shadow. [°]

    Returns
    -------
    numpy.ndarray
        True in shadow, shaped like `dsm`. It is False where `dsm` is missing.

    Notes
    -----
    The sun is a point, and the limits are those of `horizon_angles`.

    Examples
    --------
    With the sun 45° up in the south, a wall of 3 m shades the three rows north of it:

    >>> import numpy as np
    >>> import rooftop
    >>> dsm = np.zeros((8, 5))
    >>> dsm[5:] = 3
    >>> rooftop.shadow_mask(dsm, cell_size_m=1, sun_azimuth_deg=180, sun_elevation_deg=45)[:, 2]
    array([False, False,  True,  True,  True, False, False, False])
    """
    cells = _cells_of(dsm, cell_size_m)
    _check("sun_azimuth_deg", sun_azimuth_deg, -360, 720)
    _check("sun_elevation_deg", sun_elevation_deg, -90, 90)
    is_shaded = ~np.isnan(cells.height_m)
    if len(cells.rows) and sun_elevation_deg > 0:
        sun = normals_of(90 - sun_elevation_deg, sun_azimuth_deg)[0]
        is_shaded[cells.rows, cells.cols] = shadows.cast_shadow(*cells, sun, (0, 0), ())
    return is_shaded


def _check(name: str, value: float, low: float, high: float) -> None:
    if not isinstance(value, Real):
        raise InputError(name, f"this {type(value).__name__} is not a single number", "Give a float.")
    try:
        check_range(name, value, low, high)
    except InputError as error:  # which names a flag
        raise InputError(name, *error.args[1:]) from None


def _numbers(values: ArrayLike, name: str) -> Floats:
    try:
        return np.ma.filled(np.ma.asarray(values).astype(float), np.nan)
    except (TypeError, ValueError):
        mend = "Give one, such as a rasterio dataset's read(1, masked=True)." if name == "dsm" else "Give one."
        raise InputError(name, f"this {type(values).__name__} is not an array of numbers", mend) from None


def _cells_of(dsm: ArrayLike, cell_size_m: float) -> _Cells:
    height_m = _numbers(dsm, "dsm")
    if height_m.ndim != 2 or np.isinf(height_m).any():
        cause = "it has infinite heights" if height_m.ndim == 2 else f"it is shaped {height_m.shape}"
        raise InputError("dsm", cause, "Give one band, shaped (row, column), with NaN for missing.")
    _check("cell_size_m", cell_size_m, 0.001, 100_000)
    if (is_fill := (height_m < LOWEST_M) | (height_m > HIGHEST_M)).any():
        height_m = np.where(is_fill, np.nan, height_m)
        text = f"Heights outside {LOWEST_M:g} to {HIGHEST_M:g} m are taken as missing. If they are, make them NaN."
        warnings.warn(text, RooftopWarning, stacklevel=3)
    rows, cols = np.nonzero(~np.isnan(height_m))
    # Heights near 0 keep float32's precision on a high plateau.
    lowered_m = np.ascontiguousarray(height_m - (np.nanmin(height_m) if len(rows) else 0), np.float32)
    rise_m = gentle_rises_m(lowered_m)[rows, cols] if len(rows) else np.zeros((0, 2))
    return _Cells(lowered_m, np.diag([1.0, -1.0]) * cell_size_m, rows, cols, rise_m)
