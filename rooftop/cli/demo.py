"""Generate a district and scan it under the real weather of Greensboro, North Carolina."""

import argparse
from pathlib import Path

from rooftop.cli import flags
from rooftop.cli.scan import scan_and_tell

SUMMARY = "scan a generated district, to see what Rooftop does"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", metavar="DIR", default="rooftop-demo", help="folder for the results (default: %(default)s)"
    )
    flags.add(parser, without=("inputs", "reading buildings and heights", "reading weather", "zones", "model"))


def run(arguments: argparse.Namespace) -> None:
    from rooftop.demo import write_sample

    folder = Path(arguments.out).expanduser() / "sample"
    inputs = write_sample(folder)
    if not arguments.quiet:
        print(f"The district is generated, and the weather is real. The inputs are in {folder}.", flush=True)
    scan_and_tell(inputs | flags.keywords(arguments), arguments.quiet)
