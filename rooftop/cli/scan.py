"""Compute the solar irradiation on every roof, from footprints, a surface model and a year of weather."""

import argparse
from typing import Any

import rooftop
from rooftop.cli import console, flags

SUMMARY = "compute the solar irradiation on every roof of a district"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", metavar="DIR", required=True, help="folder for the results")
    flags.add(parser, required=())


def run(arguments: argparse.Namespace) -> None:
    scan_and_tell(flags.keywords(arguments), arguments.quiet)


def scan_and_tell(keywords: dict[str, Any], quiet: bool) -> None:
    result = console.call(rooftop.scan, keywords, quiet)
    if not quiet:
        console.print_summary(result.run, result.folder)
    console.print_warnings(result.warnings)
