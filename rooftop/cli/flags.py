"""Flags that several commands share. Each is named after the keyword of `rooftop.scan` that it sets."""

import argparse
from typing import Any

from rooftop.options import DEFAULT_ALBEDO, SKIES


def add_inputs(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("inputs").add_argument
    add("--buildings", metavar="FILE", required=True, help="building footprints, as polygons")
    add(
        "--dsm",
        metavar="PATH",
        required=True,
        help="surface model: a raster of heights that includes buildings",
    )
    add("--weather", metavar="FILE", required=True, help="a year of weather, as EPW or TMY3")
    add("--dem", metavar="FILE", help="terrain model, for the shade of hills beyond the surface model")
    add(
        "--id-column",
        metavar="NAME",
        help="column that names the buildings; rows that share a value are one building",
    )
    add("--crs", help="coordinate system of inputs that have none, such as EPSG:28992")


def add_model(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("model").add_argument
    add("--sky", choices=SKIES, help="sky model (default: perez)")
    add(
        "--albedo",
        type=float,
        metavar="SHARE",
        help=f"share of light that the ground reflects (default: {DEFAULT_ALBEDO})",
    )
    add(
        "--transmissivity",
        type=float,
        metavar="SHARE",
        help="for solar-analyst (default: fitted to the weather)",
    )
    add(
        "--diffuse-proportion",
        type=float,
        metavar="SHARE",
        help="for solar-analyst (default: fitted to the weather)",
    )


def add_running(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("running").add_argument
    add("--hourly", action="store_true", help="also write every building's hourly irradiance")
    add("--workers", type=int, metavar="N", help="cores to use (default: all)")
    add("--quiet", action="store_true", help="print only warnings and errors")


def keywords(arguments: argparse.Namespace) -> dict[str, Any]:
    """The flags that were given, as keywords for the Python function."""
    return {
        name: value for name, value in vars(arguments).items() if value is not None and name not in ("run", "quiet")
    }
