"""Putting the report's page together."""

import re
from importlib import resources
from pathlib import Path

import rooftop
from rooftop.district.outcome import Outcome
from rooftop.district.sums import MONTHLY_LIGHT, MONTHLY_YIELD
from rooftop.report import charts, sections
from rooftop.report.data import report_data
from rooftop.report.markup import joined

SCRIPTS = ("data.js", "map.js", "card.js", "main.js")


def _asset(name: str) -> str:
    return (resources.files("rooftop.report") / "assets" / name).read_text(encoding="utf-8")


def write_report(outcome: Outcome, path: Path) -> None:
    table, record = outcome.table, outcome.record
    monthly_kwh = table[MONTHLY_YIELD].sum().to_numpy()
    step = min(sum(monthly_kwh.max() >= 10_000 * 1000**power for power in range(4)), 3)
    monthly_light = table[MONTHLY_LIGHT].mul(table["roof_area_m2"], axis=0).sum() / table["roof_area_m2"].sum()
    meta, packed = report_data(outcome)
    parts = {
        "style": _asset("report.css"),
        "subtitle": joined([sections.subtitle(record)]),
        "headline": sections.headline(record),
        "warnings": sections.warnings(record),
        "zones": sections.zones(outcome.zone_table),
        "monthly_yield": charts.month_bars(
            monthly_kwh / 1000**step, f"Yield of all panels, {sections.ENERGY_UNITS[step]}", "power"
        ),
        "monthly_light": charts.month_bars(monthly_light.to_numpy(), "Irradiation on the mean roof, kWh/m²", "sun"),
        "slope_and_aspect": charts.slope_and_aspect(outcome.streams.planes),
        "assumptions": sections.assumptions(record),
        "version": rooftop.__version__,
        "meta": meta,
        "packed": packed,
        "script": "\n".join(map(_asset, SCRIPTS)),
    }
    with path.open("w", encoding="utf-8", errors="replace", newline="\n") as file:
        # Split and not replaced in turn, so that a user's text cannot pose as a slot.
        for i, piece in enumerate(re.split(r"\{\{(\w+)\}\}", _asset("report.html"))):
            file.write(parts[piece] if i % 2 else piece)
