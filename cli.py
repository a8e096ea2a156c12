"""Run the command from a checkout: `python cli.py scan ...`."""

from rooftop.cli import launch

if __name__ == "__main__":
    launch()
