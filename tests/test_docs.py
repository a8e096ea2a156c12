"""The manual names everything that the product offers."""

import argparse
from pathlib import Path

import rooftop
from rooftop.cli import build_parser
from scenes import village

DOCS = "".join(page.read_text(encoding="utf-8") for page in (Path(__file__).parents[1] / "docs").glob("*.md"))


def test_every_column_and_key_is_documented(reference):
    zoned = village().scan(zones=village().footprints())
    tables = zoned.buildings, zoned.zones, reference.hourly, reference.roof_planes, reference.panels
    names = set().union(*tables, reference.run, rooftop.compare(reference, zoned)) - {"name", "geometry"}
    assert [name for name in names if f"`{name}`" not in DOCS] == []


def test_every_flag_is_documented():
    (commands,) = (action for action in build_parser()._actions if isinstance(action, argparse._SubParsersAction))
    flags = {
        action.option_strings[-1] for c in commands.choices.values() for action in c._actions if action.option_strings
    }
    assert [flag for flag in flags - {"--help"} if f"`{flag}`" not in DOCS] == []


def test_every_public_name_is_documented():
    assert [name for name in rooftop.__all__ if name != "__version__" and name not in DOCS] == []
