import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import rooftop
from lands import layer_of
from rooftop.options import GHI_NETWORKS


def predict(land, model, samples):
    return rooftop.predict_ghi(model, samples, land.stations.drop(columns="alt"), workers=1)


@pytest.mark.parametrize("model", GHI_NETWORKS)
def test_a_network_serves_predict_evaluate_and_map_on_gappy_days(land, tmp_path, model):
    gappy = land.samples.sample(frac=0.7, random_state=0)
    land.train(tmp_path / "model", gappy[gappy.site > "S2"], model=model, steps=100, lags=2, hold_out="none")
    scores = rooftop.evaluate_ghi(tmp_path / "model", gappy, land.stations, workers=1)["scores"]
    assert scores[model]["mae"] < 0.25 * scores["no satellite"]["mae"]

    early = land.samples[land.samples.time_utc <= land.times[15]].drop(columns="ghi")
    answers = predict(land, tmp_path / "model", early)
    np.testing.assert_allclose(
        answers.ghi_w_m2, predict(land, tmp_path / "model", land.samples).ghi_w_m2[early.index], atol=0.02
    )
    assert ((answers.ghi_low_w_m2 <= answers.ghi_w_m2) & (answers.ghi_w_m2 <= answers.ghi_high_w_m2)).all()
    land.map(land.images[13:16], tmp_path / "ghi.nc", tmp_path / "model", workers=1)
    station = next(land.stations[land.stations.lat.between(35.2, 36.8)].itertuples())
    mapped = layer_of(tmp_path / "ghi.nc").ghi.sel(x=station.lon, y=station.lat, method="nearest")
    expected = answers.ghi_w_m2[answers.site == station.site]
    assert mapped[2] == pytest.approx(expected.iloc[-1], abs=0.5)
    assert mapped[0] == pytest.approx(expected.iloc[-3], rel=0.15)  # which has no frame before it


def test_held_out_stations_do_not_reach_a_network_whose_files_explain_it(land, tmp_path):
    samples = land.samples.assign(noise=np.random.default_rng(1).normal(size=len(land.samples)))  # 0 seeds the sensors
    options = {"model": "dgtft", "steps": 120, "lags": 0, "time_label": "middle"}
    record = land.train(tmp_path, samples, **options)
    first, importances = pd.read_csv(tmp_path / "held_out.csv"), pd.read_csv(tmp_path / "importances.csv", index_col=0)
    assert importances.importance["noise"] < 0.02 * importances.importance["vis"]
    assert pd.read_csv(tmp_path / "attention.csv").attention.tolist() == [1, 0]
    assert "Importance: what shuffling" in (tmp_path / "report.html").read_text("utf-8")
    is_held = samples.site.isin(record["scores_by"]["site"])
    land.train(tmp_path, samples.assign(ghi=samples.ghi * np.where(is_held, 0.8, 1)), **options)
    pd.testing.assert_series_equal(pd.read_csv(tmp_path / "held_out.csv").ghi_w_m2, first.ghi_w_m2)


def test_the_band_holds_four_fifths_of_the_thai_stations_held_out(data, tmp_path):
    thai = data / "satellite/thailand_cuee"
    files = thai / "pairs_54sites_30min.csv.gz", thai / "stations.csv"
    scores = rooftop.train_ghi(*files, out=tmp_path, model="lstm", steps=300, workers=1)["scores"]["lstm"]
    assert (scores["mae"] <= 103, 0.75 <= scores["coverage"] <= 0.85) == (True, True), scores


def test_only_a_network_imports_torch_and_its_absence_names_the_extra(land, tmp_path):
    land.samples.to_parquet(tmp_path / "samples.parquet"), land.stations.to_csv(tmp_path / "stations.csv", index=False)
    program = (
        "import sys, rooftop.cli, rooftop.surrogate.run\n"
        "words = 'ghi train samples.parquet --stations stations.csv --out m --hold-out none --model'.split()\n"
        "assert rooftop.cli.main([*words, 'heliosat']) == 0 and 'torch' not in sys.modules\n"
        "sys.modules['torch'] = None\n"
        "sys.exit(rooftop.cli.main([*words, 'lstm']))"
    )
    done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, "needs the extra 'deep'" in done.stderr) == (2, True), done.stderr
