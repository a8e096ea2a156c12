"""The national layer on real data: station models, turbidity, the learned clear sky, and the cost of a map.

ROOFTOP_TEST_DATA=... python benchmarks/national.py
"""

import os
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import rooftop
from rooftop.options import GHI_LEARNERS
from speed import ROOFTOP, measure

SATELLITE = Path(os.environ.get("ROOFTOP_TEST_DATA", "")) / "satellite"
THAI = SATELLITE / "thailand_cuee"
THAI_PAIRS = THAI / "pairs_54sites_30min.csv.gz", THAI / "stations.csv"
SURFRAD = SATELLITE / "surfrad_nsrdb/pairs_15min.parquet", SATELLITE / "surfrad_nsrdb/stations.csv"
AMERICA = SATELLITE / "south_america/pairs_hourly.parquet", SATELLITE / "south_america/stations.csv"
PALAISEAU = pd.DataFrame({"site": ["pal"], "lat": 48.713, "lon": 2.208, "alt": 156})
BANGKOK = SATELLITE / "bangkok_cuee/cuee_5min.parquet", pd.DataFrame({"site": ["cuee"], "lat": 13.737, "lon": 100.532})


def show(title: str, scores: dict) -> None:
    print(
        f"\n{title}\n{pd.DataFrame(scores).T.drop(columns='relative_error', errors='ignore').round(4).to_string()}",
        flush=True,
    )


def cross_validated(files: tuple, folder: Path, hold_out: str = "stations", train=None, **options) -> dict:
    (train or rooftop.train_ghi)(*files, out=folder / "model", hold_out="none", **options)
    return rooftop.evaluate_ghi(folder / "model", *files, hold_out=hold_out)


def station_models(folder: Path) -> None:
    scores = {}
    for model in ("heliosat", *GHI_LEARNERS):
        scores |= cross_validated(THAI_PAIRS, folder, model=model)["scores"]
    show("Thailand, 54 stations, each quarter held out in turn", scores)
    for model in ("lightgbm", "heliosat"):
        quarters = [rooftop.train_ghi(*THAI_PAIRS, out=folder / "model", model=model, seed=seed) for seed in range(12)]
        print(model, "MAE on 12 random quarters:", np.sort([round(q["scores"][model]["mae"], 1) for q in quarters]))
    show("Without lags", cross_validated(THAI_PAIRS, folder, lags=0)["scores"])
    record = cross_validated(SURFRAD, folder)
    show("SURFRAD, stations held out", record["scores"])
    show("By day type", record["scores_by"]["day_type"])
    show("South America, stations held out", cross_validated(AMERICA, folder)["scores"])
    show("Bangkok, the last quarter", cross_validated(BANGKOK, folder, "later", inputs="ci,ci_cloudmask")["scores"])


def clear_skies(folder: Path) -> None:
    for name, files in (("Thailand", (THAI / "ground_15min.parquet", THAI_PAIRS[1])), ("SURFRAD", SURFRAD)):
        show(f"Turbidity, {name}", rooftop.fit_turbidity(*files).attrs["scores"])
    argentina = SATELLITE / "south_america/cams_aerosol_2sites.csv.gz", AMERICA[1]
    palaiseau = SATELLITE / "palaiseau_aerosol/pal_2024.csv.gz", PALAISEAU
    for name, files, hold_out in (
        ("Argentina", argentina, "later"),
        ("Argentina", argentina, "stations"),
        ("Palaiseau", palaiseau, "later"),
    ):
        for model in ("lightgbm", "catboost"):
            record = cross_validated(files, folder, hold_out, rooftop.train_clear_sky, model=model)
            clear = {"clear rows": record["scores_by"]["sky"]["clear"]}
            show(f"Learned clear sky, {name}, held out: {hold_out}", record["scores"] | clear)


def map_cost(folder: Path) -> None:
    """The three images are months apart. Under the names of consecutive times, they also exercise the lags."""
    rooftop.train_ghi(THAI / "pairs_4sites_2023.csv.gz", THAI_PAIRS[1], out=folder / "mask", inputs="ci_cloudmask")
    images, times = sorted((THAI / "images").iterdir()), pd.date_range("2022-06-16 01:00", periods=13, freq="30min")
    series = [folder / f"ci_{time:%Y%m%d%H%M}.tif" for time in times]
    for i, path in enumerate(series):
        path.symlink_to(images[i % len(images)].absolute())
    flags = ["--boundary", (SATELLITE / "boundaries/thailand_ne50m.geojson").absolute(), "--channel", "ci_cloudmask"]
    one, all_of_them = (
        measure([*ROOFTOP, "ghi", "map", "mask", *some, *flags, "--out", f"{len(some)}.nc"], folder)
        for some in (series[:1], series)
    )
    each_s = (all_of_them.wall_s - one.wall_s) / (len(series) - 1)
    print(f"\nMap of one frame {one.wall_s:.1f} s; each further one {each_s:.2f} s, {each_s / one.wall_s:.0%} of it")
    print(f"Peak memory {one.peak_gib:.2f} GiB for one frame, {all_of_them.peak_gib:.2f} GiB for {len(series)}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", rooftop.RooftopWarning)
    with tempfile.TemporaryDirectory() as scratch:
        for part in (map_cost, station_models, clear_skies):
            part(Path(scratch))
