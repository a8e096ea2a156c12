"""Say what a scan would understand of its inputs, and what it would repair or assume. Writes nothing."""

import argparse
from typing import Any

from rooftop.cli import console, flags
from rooftop.notices import counted

SUMMARY = "check a scan's inputs, and say how they are understood"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", metavar="DIR", help="not used; taken so that a scan's command can be checked as it is")
    flags.add(parser, required=())


def run(arguments: argparse.Namespace) -> None:
    from rooftop.api.request import parse_request
    from rooftop.scanning.check import inspect

    found = inspect(*parse_request(flags.keywords(arguments)))
    if not arguments.quiet:
        for title, lines in _sections(found):
            for i, line in enumerate(lines):
                print(f"{'' if i else title:<11}{line}")
        console.print_assumptions(found["assumptions"])
    console.print_warnings(found["warnings"])


def _sections(found: dict[str, Any]) -> list[tuple[str, list[str]]]:
    from rooftop.report.survey import survey_lines
    from rooftop.report.weather import year_lines

    buildings, dsm, weather = (found["inputs"][key] for key in ("buildings", "dsm", "weather"))
    height_m = buildings["typical_height_m"]
    size = f"{counted(buildings['count'], 'building')} from {counted(buildings['rows'], 'row')}"
    cells = f"{dsm['columns']:,} × {dsm['rows']:,} cells of {dsm['cell_m'][0]:.2f} × {dsm['cell_m'][1]:.2f} m"
    heights = "around the buildings, heights from {:.1f} to {:.1f} m".format(*dsm["heights_m"])
    columns = ", ".join(role if role == name else f"{role} ({name})" for role, name in weather["columns"].items())
    period = f"{weather['start'][:10]} to {weather['end'][:10]} in steps of {weather['step_minutes']:g} minutes"
    others = [
        (title, found["inputs"][key])
        for title, key in (
            ("Terrain", "dem"),
            ("Canopy", "canopy"),
            ("Planned", "planned"),
            ("Zones", "zones"),
            ("GHI layer", "ghi_layer"),
        )
    ]
    sampled = f", in {found['tiles_seen']} of {found['tiles']} tiles" if found["tiles_seen"] < found["tiles"] else ""
    return [
        ("Site", [found["site"]]),
        (
            "Buildings",
            [
                buildings["source"],
                size + (f", typically {height_m:.1f} m tall" if height_m else ""),
                buildings["extent"],
            ],
        ),
        (
            "Surface",
            [
                f"{dsm['source']} ({dsm['kind']})",
                cells,
                f"{heights}; {dsm['missing_share']:.1%} missing",
                dsm["extent"],
            ],
        ),
        ("Survey", survey_lines(found["survey"])),
        *((title, [other["source"]]) for title, other in others if other),
        ("Coverage", [console.status_counts(found["status"]) + sampled]),
        ("Weather", [f"{weather['source']} ({weather['format']})", period, f"has {columns}"]),
        ("Clock", [weather["clock"]]),
        ("GHI", [f"{weather['annual_ghi_kwh_m2']:,.0f} kWh/m² a year"]),
        ("Year", year_lines(found["year"])),
    ]
