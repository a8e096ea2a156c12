"""A survey's diagnosis in words, for the report and for `rooftop check`."""

from typing import Any

from rooftop.notices import counted


def survey_lines(found: dict[str, Any] | None) -> list[str]:
    if found is None:
        return []
    lines = [
        f"true cells of {part['true_cell_m']:g} m under {counted(part['buildings'], 'building')}: "
        f"noise {part['level_noise_m']:.2f} m on level roofs and {part['sloped_noise_m']:.2f} m at 45°, "
        f"blur {part['blur_m']:.2f} m"
        for part in found["parts"]
    ]
    east_m, north_m, own = found["shift_east_m"], found["shift_north_m"], found["buildings_with_own_shift"]
    shift = f"walls {east_m:+.2f} m east and {north_m:+.2f} m north of the footprints"
    shift = shift if east_m or north_m else "no common shift of the footprints"
    return [*lines, shift + (f"; a shift of their own for {counted(own, 'building')}" if own else "")]
