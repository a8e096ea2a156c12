"""The manual names everything that the product offers."""

import argparse
from pathlib import Path

import rooftop
from rooftop.cli import build_parser
from rooftop.morphology.metrics import METRICS
from scenes import village

DOCS = "".join(page.read_text(encoding="utf-8") for page in (Path(__file__).parents[1] / "docs").glob("*.md"))


def test_every_column_and_key_is_documented(reference):
    zoned = village().scan(zones=village().footprints())
    tables = zoned.buildings, zoned.zones, reference.hourly, reference.roof_planes, reference.panels
    names = set().union(*tables, reference.run, rooftop.compare(reference, zoned)) - {"name", "geometry"}
    assert [name for name in names if f"`{name}`" not in DOCS] == []


def flags_of(parser):
    for action in parser._actions:
        yield from action.option_strings[-1:]
        for command in action.choices.values() if isinstance(action, argparse._SubParsersAction) else ():
            yield from flags_of(command)


def test_every_metric_is_documented():
    assert [name for name in METRICS if f"`{name}`" not in DOCS] == []


def test_every_flag_is_documented():
    assert [flag for flag in set(flags_of(build_parser())) - {"--help", "--version"} if f"`{flag}`" not in DOCS] == []


def test_every_public_name_is_documented():
    assert [name for name in rooftop.__all__ if name != "__version__" and name not in DOCS] == []
