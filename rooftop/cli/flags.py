"""Flags that several commands share. Each is named after the keyword of `rooftop.scan` that it sets."""

import argparse
from typing import Any

from rooftop import options
from rooftop.options import DEFAULT_ALBEDO, SKIES


def add_inputs(parser: argparse.ArgumentParser) -> None:
    several: dict[str, Any] = {"metavar": "PATH", "nargs": "+", "action": "extend"}
    add = parser.add_argument_group("inputs").add_argument
    add("--buildings", metavar="FILE", required=True, help="building footprints, or a CityJSON model")
    add("--dsm", **several, help="surface model with buildings: rasters, LAS/LAZ files, or a folder of them")
    add("--weather", metavar="FILE", required=True, help="a weather file, or pvgis, open-meteo or clear-sky")
    add("--dem", **several, help="terrain model, for the shade of hills beyond the surface model")
    add("--canopy", **several, help="tree heights, where the surface model has no trees")
    add("--planned", metavar="FILE", help="footprints with heights, added to the surface as shade")
    add("--zones", metavar="FILE", help="neighbourhoods or other polygons to give totals for")
    add("--id-column", metavar="NAME", help="column that names the buildings; rows that share one are one building")
    add("--crs", help="coordinate system of inputs that have none, such as EPSG:28992")

    add = parser.add_argument_group("reading buildings and heights").add_argument
    add("--layer", metavar="NAME", help="the buildings' layer, in a file with several")
    add("--encoding", metavar="NAME", help="of the footprints' text, such as cp1251")
    add("--height-column", metavar="NAME", help="without --dsm: raise flat blocks to these heights")
    add("--floors-column", metavar="NAME", help="without --dsm: raise flat blocks by these floors")
    add(
        "--floor-height", type=float, metavar="METRES", help=f"of a floor (default: {options.DEFAULT_FLOOR_HEIGHT_M:g})"
    )
    add("--planned-height-column", metavar="NAME", help="heights in --planned (default: height)")
    add("--zone-column", metavar="NAME", help="column that names the zones")
    add("--zone-layer", metavar="NAME", help="the zones' layer, in a file with several")
    add("--z-unit", choices=options.HEIGHT_UNITS_M, help="unit of heights (default: as declared, else that of x and y)")
    add("--dsm-heights", choices=options.HEIGHT_KINDS, help="what the surface's heights are (default: detected)")
    add("--canopy-heights", choices=options.HEIGHT_KINDS, help="what the canopy's heights are (default: detected)")
    add("--cell-size", type=float, metavar="METRES", help="of a surface made from points, a city model or blocks")

    add = parser.add_argument_group("reading weather").add_argument
    add("--timezone", metavar="ZONE", help="of times that have none, such as Europe/Berlin or UTC+1")
    add("--time-label", choices=options.TIME_LABELS, help="what a stamp marks of its interval (default: from the sun)")
    add("--weather-columns", metavar="PAIRS", help="a table's headings, such as time=Zeit,ghi=Global")
    add("--weather-unit", choices=options.WEATHER_UNITS, help="of irradiance (default: from the heading, else W/m2)")
    add("--weather-year", type=int, metavar="YEAR", help="for open-meteo (default: the last whole year)")


def add_model(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("model").add_argument
    add("--config", metavar="FILE.toml", help="assumptions about panels and costs; `rooftop config` prints them")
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
    add("--hourly", action="store_true", help="also write every building's hourly irradiance and power")
    add("--panel-layer", action="store_true", help="also write every panel's outline")
    add("--workers", type=int, metavar="N", help="cores to use (default: all)")
    add("--memory-gib", type=float, metavar="GIB", help="memory to stay within (default: half of this machine's)")
    add("--tile-size", type=int, metavar="CELLS", help="side of a tile (default: up to 1024)")
    add("--scheduler", metavar="ADDRESS", help="run the tiles on this Dask distributed cluster")
    add("--quiet", action="store_true", help="print only warnings and errors")


def keywords(arguments: argparse.Namespace) -> dict[str, Any]:
    """The flags that were given, as keywords for the Python function."""
    return {
        name: value for name, value in vars(arguments).items() if value is not None and name not in ("run", "quiet")
    }
