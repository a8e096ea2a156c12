"""Print the assumptions about panels, with their defaults, as a TOML file to edit and pass as --config."""

import argparse

SUMMARY = "print the assumptions about panels, as a file for --config"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "For example: rooftop config > mine.toml"


def run(arguments: argparse.Namespace) -> None:
    from rooftop.pv.config import default_text

    print(default_text(), end="")
