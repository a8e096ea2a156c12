"""The report in a real browser."""

import geopandas as gpd
import pytest
import shapely

import rooftop
from scenes import by_id, estate, inputs_of, local_crs, village

HOSTILE = '</script><img src=x onerror="window.ran=1">{{style}}'


@pytest.fixture(scope="module")
def scan(tmp_path_factory):
    buildings = village().footprints().assign(name=["gable", "hip", HOSTILE, "flat", "Tōwer 007"])
    buildings.loc[5] = ["lost", None]
    zones = gpd.GeoDataFrame({"name": [HOSTILE]}, geometry=[shapely.box(-40, -40, 40, 40)], crs=local_crs())
    config = {"economics": {"cost_per_kwp": 1200, "price_per_kwh": 0.2, "co2_kg_per_kwh": 0.4}}
    out = tmp_path_factory.mktemp("report")
    return village().scan(buildings=buildings.set_crs(local_crs()), zones=zones, config=config, out=out)


@pytest.fixture
def page(browser, scan):
    """Fails a test in which the page logs an error or asks for any other file."""
    page, faults, address = browser.new_page(), [], (scan.folder / "report.html").as_uri()
    page.on("pageerror", faults.append)
    page.on("console", lambda message: message.type in ("error", "warning") and faults.append(message.text))
    page.on("request", lambda request: not request.url.endswith("report.html") and faults.append(request.url))
    page.goto(address)
    page.wait_for_selector("body[data-ready]")
    yield page
    page.close()
    assert faults == []


def picture(page):
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
    return page.evaluate("document.getElementById('map').toDataURL()")


def test_the_headline_and_the_warnings_are_the_scan_s(page, scan):
    assert f"in {scan.run['summary']['panels']:,} panels" in page.inner_text("#headline")
    assert "No figures for 1 building" in page.inner_text("#warnings")
    assert "430 W" in page.inner_text("#assumptions")


def test_a_click_on_the_map_opens_that_building_s_card(page, scan):
    west, south, east, north = scan.buildings.total_bounds
    box, hip = page.locator("#map").bounding_box(), by_id(scan).loc["hip"]
    scale = 0.92 * min(box["width"] / (east - west), box["height"] / (north - south))
    x, y = hip.geometry.centroid.x - (west + east) / 2, hip.geometry.centroid.y - (south + north) / 2
    page.click("#map", position={"x": box["width"] / 2 + x * scale, "y": box["height"] / 2 - y * scale})
    assert page.inner_text("#card h2") == "hip"
    assert f"{hip.yield_kwh:,.0f} kWh a year" in page.inner_text("#card")
    assert page.locator("#planes tr").count() == 1 + 4
    assert page.locator("#card svg rect").count() == 2 * 12


def test_search_finds_a_part_of_an_id_and_goes_there(page):
    before = picture(page)
    page.fill("#search", "tŌwer 00")
    assert page.inner_text("#card h2") == "Tōwer 007"
    assert picture(page) != before
    page.fill("#search", "lost")
    assert "No figures" in page.inner_text("#card")
    page.fill("#search", "nowhere")
    assert "No building" in page.inner_text("#card")


def test_zooming_and_every_measure_redraw_the_map(page):
    pictures = {picture(page)}
    page.click("#zoom-out")
    for key in ("irradiation_kwh_m2", "yield_kwh", "payback_years"):
        page.select_option("#measure", key)
        pictures.add(picture(page))
    assert len(pictures) == 4
    assert "Payback, years" in page.inner_text("#legend")


def test_the_table_is_ranked_by_the_column_that_is_clicked(page, scan):
    for column, heading in (("yield_kwh", None), ("shading_loss", "Shade %")):
        if heading:
            page.click(f"#ranking button:has-text('{heading}')")
        ranked = by_id(scan).sort_values(column, ascending=False).index.tolist()
        assert page.locator("#ranking tbody td:first-child").all_text_contents() == ranked


def test_users_text_stays_text(page):
    page.fill("#search", "onerror")
    assert page.text_content("#card h2") == page.text_content("#zones td") == HOSTILE
    assert page.evaluate("[document.images.length, window.ran]") == [0, None]


@pytest.mark.parametrize("inputs", ["published", "footprints"])
def test_a_prediction_s_report_shows_what_the_model_can_fill(inputs, page, tmp_path):
    rooftop.train_surrogate(**inputs_of(estate(1)), inputs=inputs, model="adaboost", out=tmp_path / "model")
    page.goto((tmp_path / "model" / "report.html").as_uri())
    assert page.evaluate("document.images.length > 3 && [...document.images].every((image) => image.naturalWidth)")
    result = rooftop.predict_surrogate(tmp_path / "model", **inputs_of(village()), out=tmp_path / "out")
    page.goto((result.folder / "report.html").as_uri())
    page.wait_for_selector("body[data-ready]")
    page.fill("#search", "gable")
    picture(page)
    card = page.inner_text("#card")
    assert f"{by_id(result).irradiation_kwh_m2['gable']:,.0f} kWh/m²" in card
    assert ("90% interval" in card, "Plane" in card) == (inputs == "footprints", inputs == "published")
    assert "learned model" in page.inner_text("header")


def test_the_report_does_not_say_where_files_were_kept(files, command):
    command("scan", files)
    text = (files["out"] / "report.html").read_text(encoding="utf-8")
    assert "footprints.gpkg" in text
    assert str(files["dsm"].parent) not in text
