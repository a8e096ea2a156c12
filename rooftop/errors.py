"""What Rooftop raises and warns."""

from importlib import import_module
from typing import Any


class RooftopError(Exception):
    """Base of every error that Rooftop raises on purpose."""


class InputError(RooftopError, ValueError):
    """Input that the user must mend. The message names the file or option, the cause and the mend."""

    def __init__(self, source: object, cause: str, mend: str) -> None:
        super().__init__(str(source), cause, mend)

    def __str__(self) -> str:
        source, cause, mend = self.args
        return f"{source}: {cause.rstrip('.')}. {mend}"


class RooftopWarning(UserWarning):
    """Something about the inputs that may make the results wrong."""


def missing_extra(source: object, purpose: str, extra: str) -> InputError:
    return InputError(
        source, f"{purpose} needs the extra '{extra}'", f'In Rooftop\'s folder, run: pip install ".[{extra}]"'
    )


def import_extra(module: str, source: object, purpose: str, extra: str) -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        raise missing_extra(source, purpose, extra) from error
