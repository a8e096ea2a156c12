"""Making GHI, DNI and DHI complete, possible and consistent."""

import numpy as np
import pandas as pd
import pvlib

from rooftop.arrays import Bools, Floats
from rooftop.io.weather.records import IRRADIANCE
from rooftop.notices import Notices, counted
from rooftop.physics.sun import SunPath
from rooftop.weather.repairs import RepairLog

# A row's DHI and DNI are used as they are while they add up to its GHI within the larger of these ...
ROW_SLACK_SHARE, ROW_SLACK_W_M2 = 0.15, 50.0
# ... and the year's within this.
YEAR_SLACK_SHARE = 0.01
# Sound components add up to GHI within BSRN's 8% (Long and Dutton 2002), so less than that is no warning.
CLOSURE_SHARE = 0.08
# Pyranometers read a little below zero at night. Far below is a code for missing.
LOWEST_READING_W_M2, HIGHEST_READING_W_M2 = -50.0, 2000.0


def screen(table: pd.DataFrame, name: str, notices: Notices) -> pd.DataFrame:
    """Turn impossible readings into missing ones, and small negative ones into 0."""
    irradiance = table[IRRADIANCE]
    impossible = (irradiance < LOWEST_READING_W_M2) | (irradiance > HIGHEST_READING_W_M2)
    negative = (irradiance < 0) & ~impossible
    for found, what in (
        (impossible, "impossible and count as missing"),
        (negative, "negative and count as 0"),
    ):
        if count := int(found.to_numpy().sum()):
            notices.assume(f"{name}: {counted(count, 'irradiance value')} were {what}.")
    screened = table.copy()
    screened[IRRADIANCE] = irradiance.mask(impossible).clip(lower=0)
    for column, (low, high) in {"temp_air": (-90, 60), "wind_speed": (0, 75)}.items():
        is_possible = table[column].between(low, high)
        # A column with many impossible values is in another unit, so its other values are wrong too.
        is_usable = is_possible.sum() >= 0.9 * table[column].count()
        if not is_usable:
            notices.warn(f"{name}: its {column} is not plausible in °C or m/s, and is not used.")
        screened[column] = table[column].where(is_possible & is_usable)
    return screened


def reconcile(table: pd.DataFrame, path: SunPath, log: RepairLog, notices: Notices) -> pd.DataFrame:
    """Fill in and repair DNI and DHI so that they add up to GHI, which is trusted most."""
    ghi, dni, dhi = (table[column].to_numpy(float, copy=True) for column in IRRADIANCE)
    projection, max_dni = path.beam_projection, _clearest_dni(path)
    # BSRN's physically possible limit (Long and Dutton 2002).
    max_ghi = 1.5 * path.extraterrestrial_w_m2[:, 0] * path.cos_zenith.max(axis=1) ** 1.2 + 100
    lowered, share = table.index[ghi > max_ghi], (ghi - max_ghi).clip(0).sum() / ghi.sum()
    fault = f"GHI was lowered to what the sun allows in {counted(len(lowered), 'row')}"
    log.add("spike", lowered, fault, f"That takes {share:.1%} off the year's GHI.", share)
    ghi = np.minimum(ghi, max_ghi)

    has_ghi = ghi > 0
    has_neither = np.isnan(dni) & np.isnan(dhi)
    if count := int(np.count_nonzero(has_neither & has_ghi)):
        notices.assume(f"{log.name}: GHI was split into direct and diffuse by DIRINT in {counted(count, 'row')}.")
        dni = np.where(has_neither, _split(ghi, path, table.index), dni)
    is_partial = np.isnan(dni) | np.isnan(dhi) | has_neither
    is_wrong = ~is_partial & _is_inconsistent(ghi, dni, dhi, projection, max_dni)

    with np.errstate(divide="ignore", invalid="ignore"):
        # A diffuse reading above the global one is the faulty one, so there the beam is kept.
        beam = np.where(np.isnan(dhi) | ((dhi > ghi) & ~np.isnan(dni)), dni, (ghi - dhi) / projection)
        beam = np.where(projection > 0, np.clip(np.nan_to_num(beam), 0, np.minimum(max_dni, ghi / projection)), 0)
    share = abs((dhi + dni * projection - ghi)[is_wrong].sum()) / ghi.sum()
    fault = f"DNI and DHI were adjusted to add up to GHI in {counted(int(is_wrong.sum()), 'row')}"
    log.add(
        "components",
        table.index[is_wrong],
        fault,
        f"They missed the year's GHI by {share:.1%}.",
        share * (share > CLOSURE_SHARE),
    )
    redo = is_partial | is_wrong
    return table.assign(ghi=ghi, dni=np.where(redo, beam, dni), dhi=np.where(redo, ghi - beam * projection, dhi))


def _is_inconsistent(ghi: Floats, dni: Floats, dhi: Floats, projection: Floats, max_dni: Floats) -> Bools:
    excess = dhi + dni * projection - ghi
    is_wrong = (abs(excess) > np.maximum(ROW_SLACK_SHARE * ghi, ROW_SLACK_W_M2)) | (dhi > ghi + 5)
    is_wrong |= (dni > max_dni) & (projection > 0)
    if abs(np.nansum(excess[~is_wrong])) > YEAR_SLACK_SHARE * ghi.sum():
        return is_wrong | (abs(excess) > 0.5)
    return is_wrong


def _clearest_dni(path: SunPath) -> Floats:
    """More than the clearest mountain air lets through: Meinel's law with 0.88 in place of 0.7."""
    airmass = pvlib.atmosphere.get_relative_airmass(np.minimum(path.zenith_deg.min(axis=1), 90))
    return path.extraterrestrial_w_m2[:, 0] * 0.88 ** (airmass**0.678)


def _split(ghi: Floats, path: SunPath, times: pd.DatetimeIndex) -> Floats:
    """DNI from GHI by DIRINT (Perez et al. 1992), with the sun at its mean height while it is up."""
    share_up = path.is_up.mean(axis=1)
    zenith = pd.Series(np.degrees(np.arccos(path.beam_projection)), times)
    dni = pvlib.irradiance.dirint(pd.Series(ghi / np.where(share_up > 0, share_up, 1), times), zenith, times)
    return np.nan_to_num(dni.to_numpy()) * share_up
