"""The annual surrogates against the physical scan, and the cost of morphology.

    ROOFTOP_TEST_DATA=... python benchmarks/surrogates.py

Models are trained on the southern 60% of a district's buildings, and scored on the northern 30%.
"""

import os
import tempfile
import time
import warnings
from pathlib import Path

import geopandas as gpd
import pandas as pd

import rooftop

MODELS = [
    ("forest", "published"),
    ("forest", "all"),
    ("forest", "selected"),
    ("boosting", "published"),
    ("adaboost", "published"),
]


def districts(data: Path) -> dict[str, dict]:
    exact, amsterdam, queenstown = (
        data / "exact/denhaag",
        data / "districts/amsterdam",
        data / "districts/queenstown_nz",
    )
    files = {
        "denhaag": (exact / "buildings.gpkg", exact / "dsm.tif", exact / "weather.epw", "building_id"),
        "amsterdam": (
            amsterdam / "buildings.gpkg",
            amsterdam / "final_dsm_over.tif",
            data / "weather/NLD_Amsterdam062400_IWEC.epw",
            "identificatie",
        ),
        "queenstown": (
            next(queenstown.glob("*.gpkg")),
            queenstown / "dsm",
            next(queenstown.glob("*.epw")),
            "building_i",
        ),
    }
    return {
        name: dict(zip(("buildings", "dsm", "weather", "id_column"), given, strict=True))
        for name, given in files.items()
    }


def south_and_north(inputs: dict) -> tuple[dict, dict]:
    rows = gpd.read_file(inputs["buildings"])
    north_m = rows.centroid.y.groupby(rows[inputs["id_column"]]).mean()
    rank = rows[inputs["id_column"]].map(north_m.rank(pct=True))
    return inputs | {"buildings": rows[rank <= 0.6]}, inputs | {"buildings": rows[rank > 0.7]}


def seconds(function, *arguments, **keywords) -> float:
    started = time.perf_counter()
    function(*arguments, **keywords)
    return time.perf_counter() - started


def score_cell_model(inputs: dict, model: str, input_set: str, folder: Path) -> dict[str, float]:
    south, north = south_and_north(inputs)
    record = rooftop.train_surrogate(**south, model=model, inputs=input_set, out=folder)
    scores = rooftop.evaluate_surrogate(folder, **north)["scores"]
    return {
        "inputs": len(record["features"]),
        "cell_r2": scores["cells"]["r2"],
        "cell_mae": scores["cells"]["mae"],
        "building_error_%": 100 * scores["buildings"]["relative_error"],
        "training_mean_%": 100 * scores["buildings_by_training_mean"]["relative_error"],
        "train_s": record["timings"]["total_s"],
        "predict_s": seconds(rooftop.predict_surrogate, folder, **inputs),
        "scan_s": seconds(rooftop.scan, **inputs),
    }


def score_footprint_model(inputs: dict, folder: Path) -> dict[tuple[str, str], dict[str, float]]:
    """On held-out blocks of the whole district, and from its south to its north."""
    south, north = south_and_north(inputs)
    trials = {"blocks": rooftop.train_surrogate(**inputs, inputs="footprints", out=folder)["scores"]}
    rooftop.train_surrogate(**south, inputs="footprints", out=folder)
    trials["north"] = rooftop.evaluate_surrogate(folder, **north)["scores"]
    return {
        (trial, target): {
            "mae": scores[target]["mae"],
            "training_mean_mae": scores[f"{target}_by_training_mean"]["mae"],
            "flat_blocks_mae": scores[f"{target}_by_flat_blocks"]["mae"],
            "coverage_%": 100 * scores[target]["coverage"],
        }
        for trial, scores in trials.items()
        for target in ("irradiation", "usable_area")
    }


def time_morphology(data: Path) -> None:
    suzhou = gpd.read_file(data / "districts/suzhou_heights/bd_demo_2.json").to_crs(32651)
    width, depth = suzhou.total_bounds[2:] - suzhou.total_bounds[:2]
    tenfold = pd.concat(suzhou.set_geometry(suzhou.translate(i % 5 * width, i // 5 * depth)) for i in range(10))
    rooftop.measure_morphology(suzhou[:50], height_column="height")
    for buildings in (suzhou, tenfold):
        spent = seconds(rooftop.measure_morphology, buildings, height_column="height")
        print(f"Morphology of {len(buildings):,} buildings: {spent:.1f} s", flush=True)


def main(data: Path) -> None:
    warnings.simplefilter("ignore", rooftop.RooftopWarning)
    time_morphology(data)
    cells, blocks = {}, {}
    with tempfile.TemporaryDirectory() as folder:
        for name, inputs in districts(data).items():
            for model in MODELS if name == "denhaag" else MODELS[:1]:
                cells[name, *model] = score_cell_model(inputs, *model, Path(folder))
            blocks |= {(name, *key): row for key, row in score_footprint_model(inputs, Path(folder)).items()}
    for table in (cells, blocks):
        print(pd.DataFrame(table).T.round(3).to_string())


if __name__ == "__main__":
    main(Path(os.environ["ROOFTOP_TEST_DATA"]))
