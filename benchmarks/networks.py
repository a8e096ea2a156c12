"""The networks beside simple rivals, each family on one split, and the ablation of DGTFT. It uses one core.

ROOFTOP_TEST_DATA=... python benchmarks/networks.py [roofs published land surfrad ablation meresa]
"""

import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import rooftop
from national import SATELLITE, SURFRAD, THAI_PAIRS, show
from rooftop.api.request import parse_request
from rooftop.demo.country import Country
from rooftop.learning.design import Job, Schedule
from rooftop.learning.regressor import Regressor
from rooftop.learning.scores import score
from rooftop.notices import Notices
from rooftop.options import GHI_NETWORKS
from rooftop.scanning.inputs import read_district
from rooftop.scanning.runner import Runner
from rooftop.stages import Stages
from rooftop.surrogate.hourly import features, training
from rooftop.surrogate.hourly.model import Layout, Sequences
from rooftop.surrogate.run import PLAN
from rooftop.surrogate.training import Recipe
from surrogates import districts, seconds, south_and_north

GATES = {"DGTFT": (), "DGRN only": ("dgmca",), "DGMCA only": ("dgrn",), "TFT": ("dgmca", "dgrn")}
SEEDS, ABLATION_STEPS = (0, 1, 2), 500


def halves(name: str) -> tuple[dict, dict]:
    return south_and_north(districts(SATELLITE.parent)[name] | {"workers": 1})


def surveyed(inputs: dict, layout: Layout) -> tuple[features.RoofSeries, features.Hours]:
    sources, options = parse_request(inputs)
    district, runner = read_district(sources, options, Notices()), Runner(options, None, Notices())
    data = features.extract_features(district, runner, Stages(None, PLAN), layout.static, is_labelled=True)
    return data.sample(0), data.hours


def lightgbm_on_roofs(south: dict, north: dict) -> dict:
    """With the inputs that DGTFT has of the estimated hour."""
    layout, parts = Layout.of(Recipe("dgtft", "published", 0, 1)), []
    for roofs, hours in (surveyed(inputs, layout) for inputs in (south, north)):
        random, whole = np.random.default_rng(0), np.flatnonzero(~roofs.table["is_cell"])
        picks = random.choice(whole, 400_000), random.integers(len(hours.table), size=400_000)
        batch = Sequences(layout, roofs, hours.table).windows(*picks)
        table = pd.DataFrame(np.hstack([batch["static"], batch["known"][:, layout.hours_in]]), columns=layout.features)
        parts.append((table, batch["target"][:, 0], 300 * batch["weight"][:, 0]))
    (table, share, scale), (other, truth, other_scale) = parts
    model = Regressor.fit("lightgbm", table, share, weights=scale**2 / (scale**2).mean(), n_estimators=500)
    return score(model.predict(other) * other_scale, truth * other_scale)


def roofs(folder: Path) -> None:
    for name in ("denhaag", "amsterdam"):
        south, north = halves(name)
        record = rooftop.train_surrogate(**south, model="dgtft", out=folder / name)
        scores = rooftop.evaluate_surrogate(folder / name, **north)["scores"]
        scores["hours_by_lightgbm"] = lightgbm_on_roofs(south, north)
        scores["south: held-out blocks and months"] = record["scores"]["hours_in_held_out_months"]
        show(f"{name}, from south to north; trained in {record['timings']['total_s']:.0f} s", scores)
        print("Relative error of annual totals:", scores["buildings"]["relative_error"])
    show("denhaag's model in Amsterdam's north", rooftop.evaluate_surrogate(folder / "denhaag", **north)["scores"])
    north = halves("denhaag")[1] | {"hourly": True, "out": folder / "scan"}
    predicted_s = seconds(rooftop.predict_surrogate, folder / "denhaag", **north | {"out": folder / "estimate"})
    print(f"denhaag's north, hourly: prediction {predicted_s:.1f} s, scan {seconds(rooftop.scan, **north):.1f} s")


def published(folder: Path) -> None:
    south, north = halves("denhaag")
    record = rooftop.train_surrogate(**south, model="dgtft", mode="published", out=folder / "published")
    scores = rooftop.evaluate_surrogate(folder / "published", **north)["scores"]
    scores["south: held-out blocks and months"] = record["scores"]["hours_in_held_out_months"]
    show(f"denhaag, published mode; trained in {record['timings']['total_s']:.0f} s", scores)


def land(folder: Path) -> None:
    scores = {}
    for model in ("lightgbm", *GHI_NETWORKS):
        record = rooftop.train_ghi(*THAI_PAIRS, out=folder / "land", model=model, workers=1)
        scores |= record["scores"] | {model: record["scores"][model] | {"seconds": record["timings"]["total_s"]}}
    show("Thailand, a quarter of the stations held out", scores)


def surfrad(folder: Path) -> None:
    scores = {}
    for model in ("lightgbm", "tft", "dgtft"):
        rooftop.train_ghi(*SURFRAD, out=folder / "land", model=model, hold_out="none", workers=1)
        scores |= rooftop.evaluate_ghi(folder / "land", *SURFRAD, hold_out="stations", workers=1)["scores"]
    show("SURFRAD, each quarter of the stations held out in turn", scores)


def ablation(folder: Path) -> None:
    pairs, rows = pd.read_csv(THAI_PAIRS[0]), []
    learnt = pairs[~pairs["site"].isin(np.unique(pairs["site"])[::4])]
    layout = Layout.of(Recipe("dgtft", "published", 0, 1))
    (south, hours), (north, _) = (surveyed(inputs, layout) for inputs in halves("denhaag"))
    north, always = north[~north.table["is_cell"].to_numpy()][::4], np.ones(len(hours.table), bool)
    for name, without in GATES.items():
        for seed in SEEDS:
            options = {"without": without, "seed": seed, "steps": ABLATION_STEPS, "hold_out": "none", "workers": 1}
            rooftop.train_ghi(learnt, THAI_PAIRS[1], out=folder / "land", model="dgtft", **options)
            thai = rooftop.evaluate_ghi(folder / "land", *THAI_PAIRS, workers=1)["scores"]["dgtft"]["mae"]
            layout, schedule = (
                Layout.of(Recipe("dgtft", "published", seed, 1, without=without)),
                Schedule(ABLATION_STEPS, training.RATE, rounds=5),
            )
            model, _ = training.fit(layout, south, hours.table, always, schedule, Job(seed))
            roof = score(model.predict(north, hours.table, 1)[..., 0], north.series["irradiance_w_m2"])["mae"]
            rows.append({"network": name, "Thai MAE": thai, "denhaag MAE": roof})
    print(f"\nAblation over {len(SEEDS)} seeds\n{pd.DataFrame(rows).groupby('network').agg(['mean', 'std']).round(2)}")


def meresa(folder: Path) -> None:
    """A simulated sky, whose clouds at 8 km throw their shadows up to 14 pixels away."""
    country, times = (
        Country(0.025, cloud_size=0.1, cloud_height_km=8),
        pd.date_range("2023-05-01", "2023-05-13", freq="30min", tz="UTC"),
    )
    images, stations, scores = country.write_images(times, folder / "sky"), country.stations(40), {}
    ground, options = country.ground(times, stations), {"out": folder / "land", "workers": 1}
    for name, without in (("meresa", None), ("meresa without the sun", "sun")):
        record = rooftop.train_ghi(
            ground, stations, model="meresa", images=images, channel="vis", without=without, steps=400, **options
        )
        scores[name] = record["scores"]["meresa"] | {"seconds": record["timings"]["total_s"]}
    samples = rooftop.extract_samples(images, stations, ground=ground, channel="vis")
    show("Simulated sky, 10 of 40 sites held out", scores | rooftop.train_ghi(samples, stations, **options)["scores"])


if __name__ == "__main__":
    warnings.simplefilter("ignore", rooftop.RooftopWarning)
    parts = {part.__name__: part for part in (roofs, published, land, surfrad, ablation, meresa)}
    with tempfile.TemporaryDirectory() as scratch:
        for chosen in sys.argv[1:] or parts:
            parts[chosen](Path(scratch))
