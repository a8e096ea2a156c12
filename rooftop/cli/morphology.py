"""Compute the morphological tessellation, and 41 metrics of each building's size, shape and surroundings."""

import argparse

from rooftop.cli import console, flags

SUMMARY = "measure the buildings' urban form"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", metavar="FILE", required=True, help="a .csv, or a .gpkg that also has the cells")
    unused = (
        "weather",
        "ghi-layer",
        "area",
        "planned",
        "planned-height-column",
        "reading weather",
        "zones",
        "model",
        "more results",
    )
    flags.add(parser, without=unused)


def run(arguments: argparse.Namespace) -> None:
    from rooftop.api.request import parse_request
    from rooftop.morphology.run import run_morphology

    with console.progress_bar(arguments.quiet) as progress:
        buildings, _, notices = run_morphology(*parse_request(flags.keywords(arguments)), arguments.out, progress)
    if not arguments.quiet:
        console.print_assumptions(notices.assumptions)
        print(f"Buildings    {len(buildings):,}\nResults      {arguments.out}")
    console.print_warnings(notices.warnings)
