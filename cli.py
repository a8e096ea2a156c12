"""Run the command from a checkout: `python cli.py scan ...`."""

from rooftop.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
