"""Light on roof faces, from their cells' horizons and a sky.

A face is a run of cells that share one normal. Their horizons are summed into a table of the share of
the face that sees each part of the sky, so that a position of the sun costs one look-up for the whole
face. The angle of incidence is exact, and the hours add up to the year because they are its terms.
"""

from typing import NamedTuple

import numpy as np

from rooftop.arrays import Floats, Ints
from rooftop.compiled import kernel
from rooftop.physics import dome
from rooftop.physics.sky import HORIZON_BAND_RAD, Sky

# Columns of a face's totals; the twelve months follow. Energies are Wh/m² a year.
DIRECT, DIFFUSE, REFLECTED, UNSHADED, SKY_VIEW, JANUARY = range(6)
COLUMNS = JANUARY + 12


class Faces(NamedTuple):
    cell_starts: Ints  # face i has the cells from cell_starts[i] up to cell_starts[i + 1]
    normal: Floats  # unit vectors (east, north, up)
    cell_share: Floats  # each cell's share of its face's area
    levels: Ints  # horizons, shaped (azimuths, cells)


class Light(NamedTuple):
    """What `illuminate` fills in."""

    totals: Floats  # (faces, COLUMNS)
    cell_wh_m2: Floats  # a year


class _SunSteps(NamedTuple):
    hour: Ints
    slice_before: Ints
    slice_after: Ints
    share_after: Floats
    level: Ints
    east: Floats
    north: Floats
    up: Floats
    beam_wh_m2: Floats
    circumsolar_wh_m2: Floats


class _Hours(NamedTuple):
    month: Ints
    per_year: Floats
    dome_wh_m2: Floats
    band_wh_m2: Floats
    ground_wh_m2: Floats


class _Dome(NamedTuple):
    directions: Floats
    sideways: Floats  # (level, dome or band): light from above the level, on a wall that faces it
    upwards: Floats  # the same on a level surface


class Illuminator:
    """A sky, arranged once for lighting many faces."""

    def __init__(self, sky: Sky) -> None:
        self._hour_count = len(sky.hours)
        shines = sky.beam_wh_m2 + sky.circumsolar_wh_m2 > 0
        has_light = (sky.dome_wh_m2 != 0) | (sky.ground_wh_m2 > 0)
        has_light[sky.step_hour[shines]] = True
        self._daylight = np.flatnonzero(has_light)
        per_hour = (sky.month - 1, sky.per_year, sky.dome_wh_m2, sky.band_wh_m2, sky.ground_wh_m2)
        self._hours = _Hours(*(values[has_light] for values in per_hour))
        self._steps = _sun_steps(sky, shines, self._daylight)
        self._dome = _dome_integrals()

    def illuminate(self, faces: Faces, which: range, light: Light) -> None:
        """Fill in the light on some faces and their cells."""
        nowhere = np.empty((0, 0), np.float32)
        self._run(faces, which, light, np.empty(0, np.int64), np.empty(0), nowhere)

    def illuminate_hourly(self, faces: Faces, which: range, light: Light, group: Ints, share: Floats) -> Floats:
        """Do as `illuminate`, and return the mean W/m² in every hour on groups of those faces.

        `group` (from 0 up) and `share` (of the group's area) have one value for each face in `which`.
        """
        daylight_w_m2 = np.zeros((int(group.max()) + 1, len(self._daylight)), np.float32)
        self._run(faces, which, light, group.astype(np.int64), share, daylight_w_m2)
        hourly_w_m2 = np.zeros((len(daylight_w_m2), self._hour_count), np.float32)
        hourly_w_m2[:, self._daylight] = daylight_w_m2
        return hourly_w_m2

    def _run(self, faces: Faces, which: range, light: Light, group: Ints, share: Floats, out: Floats) -> None:
        sky = self._steps, self._hours, self._dome
        _illuminate(faces, which.start, which.stop, *sky, light, group, share, out)


def _sun_steps(sky: Sky, shines: np.ndarray, daylight: Ints) -> _SunSteps:
    east, north, up = np.ascontiguousarray(sky.sun[shines].T)
    position = np.arctan2(east, north) * dome.AZIMUTHS / (2 * np.pi) - 0.5
    before = np.floor(position).astype(np.int64)
    level = dome.level_of(up / np.maximum(np.hypot(east, north), 1e-9))
    return _SunSteps(
        np.searchsorted(daylight, sky.step_hour[shines]).astype(np.uint32),
        (before % dome.AZIMUTHS).astype(np.uint8),
        ((before + 1) % dome.AZIMUTHS).astype(np.uint8),
        position - before,
        level.astype(np.uint8),
        east,
        north,
        up,
        sky.beam_wh_m2[shines],
        sky.circumsolar_wh_m2[shines],
    )


def _dome_integrals() -> _Dome:
    """Integrals of a uniform sky over one slice, from each level up to the zenith or the band's top."""
    top = np.array([np.pi / 2, HORIZON_BAND_RAD])
    low = np.minimum(dome.level_elevations_rad()[:, None], top)
    sideways = (top - low) / 2 + (np.sin(2 * top) - np.sin(2 * low)) / 4
    upwards = (np.sin(top) ** 2 - np.sin(low) ** 2) / 2
    return _Dome(dome.slice_directions(), sideways, upwards)


@kernel
def _illuminate(
    faces: Faces,
    first: int,
    stop: int,
    steps: _SunSteps,
    hours: _Hours,
    sky: _Dome,
    light: Light,
    group: Ints,
    share: Floats,
    hourly_w_m2: Floats,
) -> None:
    shape = (len(sky.sideways), len(sky.directions))
    seen, yearly = np.empty(shape), np.empty(shape)
    parts = np.empty((4, len(hours.month)))  # direct, diffuse, unshaded direct, unshaded diffuse
    for face in range(first, stop):
        cells = faces.cell_starts[face], faces.cell_starts[face + 1]
        normal, totals = faces.normal[face], light.totals[face]
        _share_seeing(faces, cells[0], cells[1], seen)
        dome_seen, band_seen = _diffuse_shares(faces, cells[0], cells[1], normal, sky)
        _add_sun(steps, hours.per_year, normal, seen, parts, yearly)

        # View factors of an open plane, as in pvlib.
        dome_view, band_view = (1 + normal[2]) / 2, np.hypot(normal[0], normal[1])
        dome_mean = band_mean = 0.0
        for i in range(cells[1] - cells[0]):
            dome_mean += faces.cell_share[cells[0] + i] * dome_seen[i]
            band_mean += faces.cell_share[cells[0] + i] * band_seen[i]
        totals[:] = 0
        totals[SKY_VIEW] = dome_view * dome_mean
        dome_year = band_year = 0.0
        for hour in range(len(hours.month)):
            from_dome, from_band = hours.dome_wh_m2[hour] * dome_view, hours.band_wh_m2[hour] * band_view
            from_ground, per_year = hours.ground_wh_m2[hour] * (1 - dome_view), hours.per_year[hour]
            diffuse = max(parts[1, hour] + from_dome * dome_mean + from_band * band_mean, 0.0)
            total = parts[0, hour] + diffuse + from_ground * dome_mean
            unshaded = parts[2, hour] + max(parts[3, hour] + from_dome + from_band, 0.0) + from_ground
            totals[DIRECT] += per_year * parts[0, hour]
            totals[DIFFUSE] += per_year * diffuse
            totals[REFLECTED] += per_year * from_ground * dome_mean
            totals[UNSHADED] += per_year * unshaded
            totals[JANUARY + hours.month[hour]] += per_year * total
            dome_year += per_year * (from_dome + from_ground)
            band_year += per_year * from_band
            if len(group):
                hourly_w_m2[group[face - first], hour] += share[face - first] * total

        for i in range(cells[1] - cells[0]):
            from_sun = 0.0
            for azimuth in range(shape[1]):
                from_sun += yearly[faces.levels[azimuth, cells[0] + i], azimuth]
            cell_total = from_sun + dome_year * dome_seen[i] + band_year * band_seen[i]
            light.cell_wh_m2[cells[0] + i] = max(cell_total, 0.0)


@kernel
def _share_seeing(faces: Faces, first: int, stop: int, seen: Floats) -> None:
    """Set seen[level, azimuth] to the share of the face whose horizon is no higher."""
    seen[:] = 0
    for cell in range(first, stop):
        for azimuth in range(seen.shape[1]):
            seen[faces.levels[azimuth, cell], azimuth] += faces.cell_share[cell]
    for level in range(1, seen.shape[0]):
        below, here = seen[level - 1], seen[level]
        for azimuth in range(len(here)):
            here[azimuth] += below[azimuth]


@kernel
def _diffuse_shares(faces: Faces, first: int, stop: int, normal: Floats, sky: _Dome) -> tuple[Floats, Floats]:
    """For each cell, the share of an open plane's light from the dome and from the horizon band."""
    from_dome, from_band = np.zeros(stop - first), np.zeros(stop - first)
    open_dome = open_band = 0.0
    for azimuth in range(len(sky.directions)):
        towards = normal[0] * sky.directions[azimuth, 0] + normal[1] * sky.directions[azimuth, 1]
        behind = max(-towards, 0.0)
        own = int((len(sky.sideways) - 1) * behind / (behind + normal[2]) + 0.5)
        open_dome += towards * sky.sideways[own, 0] + normal[2] * sky.upwards[own, 0]
        open_band += towards * sky.sideways[own, 1] + normal[2] * sky.upwards[own, 1]
        levels = faces.levels[azimuth, first:stop]
        for i in range(len(levels)):
            level = np.uint8(max(levels[i], own))
            from_dome[i] += towards * sky.sideways[level, 0] + normal[2] * sky.upwards[level, 0]
            from_band[i] += towards * sky.sideways[level, 1] + normal[2] * sky.upwards[level, 1]
    for i in range(stop - first):
        from_dome[i] /= open_dome
        from_band[i] /= open_band
    return from_dome, from_band


@kernel
def _add_sun(steps: _SunSteps, per_year: Floats, normal: Floats, seen: Floats, parts: Floats, yearly: Floats) -> None:
    """Set each hour's beam and circumsolar light, and the year's from above each level of each slice."""
    parts[:] = 0
    yearly[:] = 0
    east, north, up = normal[0], normal[1], normal[2]
    for i in range(len(steps.hour)):
        incidence = east * steps.east[i] + north * steps.north[i] + up * steps.up[i]
        if incidence <= 0:
            continue
        hour, level, after = steps.hour[i], steps.level[i], steps.share_after[i]
        left, right = steps.slice_before[i], steps.slice_after[i]
        sunlit = (1 - after) * seen[level, left] + after * seen[level, right]
        beam, circumsolar = incidence * steps.beam_wh_m2[i], incidence * steps.circumsolar_wh_m2[i]
        parts[0, hour] += beam * sunlit
        parts[1, hour] += circumsolar * sunlit
        parts[2, hour] += beam
        parts[3, hour] += circumsolar
        energy = (beam + circumsolar) * per_year[hour]
        yearly[level, left] += (1 - after) * energy
        yearly[level, right] += after * energy
    for level in range(yearly.shape[0] - 2, -1, -1):
        above, here = yearly[level + 1], yearly[level]
        for azimuth in range(len(here)):
            here[azimuth] += above[azimuth]
