"""Making a network's median add up, and its 10 to 90% band hold what it should, on rows kept from its training."""

import numpy as np

from rooftop.arrays import Floats

TAIL = 0.1


def calibrate(estimates: Floats, truth: Floats) -> Floats:
    """A gain, and factors for the band's two halves. `estimates` has the median, then perhaps the low and high ends."""
    gain = truth.sum() / estimates[:, 0].sum() if estimates[:, 0].sum() > 0 else 1.0
    if estimates.shape[1] == 1:
        return np.array([gain])
    reach = estimates[:, 1:] - estimates[:, :1]
    misses = (truth[:, None] - estimates[:, :1]) / np.where(reach == 0, [-1e-9, 1e-9], reach)
    return np.array([gain, *np.quantile(misses, 1 - TAIL, axis=0).clip(0.2, 5)])


def calibrated(estimates: Floats, factors: Floats) -> Floats:
    """Along the last axis."""
    median, estimate = estimates[..., :1], estimates[..., :1] * factors[0]
    ends = median + (estimates[..., 1:] - median) * factors[1:]
    return np.concatenate([estimate, np.minimum(ends[..., :1], estimate), np.maximum(ends[..., 1:], estimate)], axis=-1)


def scaling_of(values: Floats) -> Floats:
    """The mean and the spread of each input along the last axis. One that never varies is ignored later too."""
    flat = np.ma.masked_invalid(values.reshape(-1, values.shape[-1]).astype(float))
    mean, spread = flat.mean(axis=0).filled(0), flat.std(axis=0).filled(0)
    return np.array([mean, np.where(spread > 1e-6 * (1 + abs(mean)), spread, np.inf)], np.float32)


def scaled(values: Floats, scaling: Floats, most: float = 8.0) -> Floats:
    """A missing value becomes the mean."""
    return np.nan_to_num((values - scaling[0]) / scaling[1]).clip(-most, most).astype(np.float32)
