"""One day: its hours, and their irradiance on each roof cell."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from rooftop.compiled import Crew, batches
from rooftop.physics.irradiation import Faces, Illuminator
from rooftop.physics.sky import Sky
from rooftop.scanning.context import Setting
from rooftop.scanning.geometry import Tables, Task, places, shape_tile

CELLS_AT_ONCE = 20_000


@dataclass(frozen=True, kw_only=True)
class Day(Setting):
    illuminator: Illuminator

    @classmethod
    def of(cls, setting: Setting, sky: Sky) -> "Day":
        return cls(**vars(setting), illuminator=Illuminator(sky))


def day_tile(day: Day, task: Task, threads: int = 1) -> Tables:
    """Adds the table "cells": each roof cell's place, and then its W/m² in each hour with light."""
    shaped, tables = shape_tile(day, task, day.illuminator.sun_share, threads)
    if shaped is None:
        return tables
    count = len(shaped.roofs.rows)
    cells = Faces(np.arange(count + 1), shaped.roofs.per_cell(shaped.normals), np.ones(count), shaped.levels)
    parts = Crew(threads).map(
        lambda some: day.illuminator.illuminate(cells, some, hourly=True).hourly_w_m2, batches(count, CELLS_AT_ONCE)
    )
    hours = {str(i): values for i, values in enumerate(np.concatenate(parts).T.round())}
    return tables | {"cells": pa.table({"place": places(shaped.roofs, task), **hours})}
