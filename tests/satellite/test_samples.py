import gzip

import numpy as np
import pandas as pd
import pytest

from rooftop import InputError
from rooftop.notices import Notices
from rooftop.satellite.io.metar import read_metar
from rooftop.satellite.io.samples import read_samples, read_stations

STATIONS = pd.DataFrame({"site": ["007", "Köln"], "lat": [13.5, 50.9], "lon": [100.5, 6.96], "alt": [6, np.nan]})
PLAIN = "site,time_utc,ghi,ci\n007,2023-06-21 03:00,512.5,0.25\nKöln,2023-06-21 10:30,,0.5\n"
GERMAN = "Export\n\nSite;Time UTC;GHI;CI\n7;21.06.2023 03:00;512,5;0,25\n;;;\nköln ;21.06.2023 10:30;-9999;0,5\n"


def read(path):
    return read_samples(path, read_stations(STATIONS), Notices(), needs_ghi=True)


@pytest.mark.parametrize(
    "content",
    [
        PLAIN.encode(),
        gzip.compress(PLAIN.encode("utf-8-sig")),
        PLAIN.replace(",", "\t").encode("utf-16"),
        PLAIN.replace("03:00", "10:00+07:00").replace(" 10:30", "T10:30:00Z").encode(),
        GERMAN.replace("\n", "\r\n").encode("cp1252"),
    ],
    ids=["plain", "gzipped", "tabs in UTF-16", "with zones", "German"],
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, content):
    (path := tmp_path / "samples.csv").write_bytes(content)
    samples = read(path)
    assert samples.rows.site.tolist() == ["007", "Köln"]
    assert samples.times.tolist() == [pd.Timestamp(f"2023-06-21 {clock}", tz="UTC") for clock in ("03:00", "10:30")]
    np.testing.assert_array_equal(samples.rows.ghi, [512.5, np.nan])
    assert samples.column("ci").tolist() == [0.25, 0.5]
    assert 20 < samples.rows.alt[1] < 100


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("Köln", "Bonn", "such as 'Bonn', cannot be found in --stations"),
        ("512.5", "high", "line 2 has 'high' as ghi"),
        ("10:30", "25:30", "line 3 has"),
        ("time_utc", "when", "no column 'time_utc'"),
        (",ci", ",GHI", "two columns"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, old, new, words):
    (path := tmp_path / "samples.csv").write_text(PLAIN.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=words):
        read(path)


def test_swapped_coordinates_and_repeated_stations_are_refused():
    with pytest.raises(InputError, match=r"as lat\. Give a number from -90 to 90"):
        read_stations(STATIONS.rename(columns={"lat": "lon", "lon": "lat"}))
    with pytest.raises(InputError, match="twice"):
        read_stations(STATIONS.assign(site=["7", "007"]))


@pytest.mark.parametrize(
    ("report", "visibility_km", "humidity", "code"),
    [
        ("KCVG 010000Z AUTO 15005KT 10SM 03/M10 A3043 RMK RAB05 T00301100", 10, 37.8, "none"),
        ("KCVG 011200Z 00000KT 1 1/2SM -SHRA BR 10/10 A3001", 2.414, 100, "precipitation"),
        ("SAVC 010040Z 13004KT 0800 BLDU 30/05 Q1015 TEMPO 5000 RA", 0.8, 20.6, "dust"),
        ("FUSN 010040Z 13004KT CAVOK 21/16 Q1015", 10, 73.1, "none"),
        ("VOHY 010040Z 13004KT 3000 HZ FU BKN010 21/16 Q1015 NOSIG", 3, 73.1, "smoke"),
    ],
)
def test_raw_airport_reports_are_decoded(report, visibility_km, humidity, code):
    row = read_metar(pd.DataFrame({"station": ["X"], "valid": "2024-03-01 00:00", "metar": report})).iloc[0]
    assert (row.visibility_km, row.relative_humidity) == pytest.approx((visibility_km, humidity), abs=0.1)
    assert row.weather_code == code
