from weather_files import year


def test_check_says_what_it_understood_and_writes_nothing(command, files, tmp_path):
    year()[["ghi"]].tz_localize(None).shift(freq="h").to_csv(tmp_path / "w.csv")
    status, printed = command("check", files | {"weather": tmp_path / "w.csv", "timezone": "UTC-5"})
    assert status == 0
    for words in ("36.1000° N", "0.50 × 0.50 m", "x -40 to 40", "5 ok", "mark the end", "1,566 kWh/m²", "DIRINT"):
        assert words in printed
    assert "GHI by day and hour (UTC-5)" in printed
    assert not files["out"].exists()


def test_check_refuses_what_a_scan_would(command, files):
    status, printed = command("check", files | {"weather-columns": "ghi"})
    assert status == 2
    assert "time=Zeit" in printed
