"""The options of a scan, checked once. This module stays light enough for the command's help."""

from dataclasses import dataclass
from numbers import Integral, Real

from rooftop.errors import InputError

SKIES = ("perez", "isotropic", "solar-analyst")
DEFAULT_ALBEDO = 0.2


@dataclass(frozen=True, kw_only=True)
class ScanOptions:
    """See `rooftop.scan` for what each one means."""

    id_column: str | None = None
    crs: str | None = None
    sky: str = "perez"
    albedo: float = DEFAULT_ALBEDO
    transmissivity: float | None = None
    diffuse_proportion: float | None = None
    hourly: bool = False
    workers: int | None = None

    def __post_init__(self) -> None:
        _check_choice("--sky", self.sky, SKIES)
        _check_share("--albedo", self.albedo, 0, 1)
        for flag, value, low, high in (
            ("--transmissivity", self.transmissivity, 0.01, 1),
            ("--diffuse-proportion", self.diffuse_proportion, 0, 0.99),
        ):
            if value is None:
                continue
            _check_share(flag, value, low, high)
            if self.sky != "solar-analyst":
                raise InputError(flag, f"the {self.sky} sky has no use for it", "Add --sky solar-analyst.")
        if self.workers is not None and not (isinstance(self.workers, Integral) and self.workers >= 1):
            raise InputError("--workers", f"{self.workers!r} is not a count", "Give 1 or more.")


def _check_choice(flag: str, value: str | None, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(flag, f"{value!r} is not known", f"Choose one of: {', '.join(choices)}.")


def _check_share(flag: str, value: float, low: float, high: float) -> None:
    if not (isinstance(value, Real) and low <= value <= high):
        raise InputError(flag, f"{value!r} is out of range", f"Give a number from {low} to {high}.")
