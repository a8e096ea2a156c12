"""Compute the sunlight on every roof, from footprints, a surface model and a year of weather."""

import argparse
import warnings
from typing import Any

import rooftop
from rooftop.cli import console, flags

SUMMARY = "compute the sunlight on every roof of a district"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", metavar="DIR", required=True, help="folder for the results")
    flags.add_inputs(parser)
    flags.add_model(parser)
    flags.add_running(parser)


def run(arguments: argparse.Namespace) -> None:
    scan_and_tell(flags.keywords(arguments), arguments.quiet)


def scan_and_tell(keywords: dict[str, Any], quiet: bool) -> None:
    with console.progress_bar(quiet) as progress, warnings.catch_warnings():
        warnings.simplefilter("ignore", rooftop.RooftopWarning)  # printed plainly below
        result = rooftop.scan(**keywords, progress=progress)
    if not quiet:
        console.print_summary(result.run, result.folder)
    console.print_warnings(result.warnings)
