"""The layout of the sample district: streets of houses, a terrace, a school, works and a tower."""

from dataclasses import dataclass, field

import numpy as np
import shapely

from rooftop.arrays import Floats
from rooftop.demo.solids import Solid

WIDTH_M, DEPTH_M = 260, 210
NOISE_M = 0.03
SEED = 7


@dataclass(frozen=True)
class Building:
    kind: str
    wings: list[Solid]
    fittings: list[Solid] = field(default_factory=list)  # chimneys, dormers and plant rooms

    def outline(self) -> shapely.Geometry:
        return shapely.union_all([wing.outline() for wing in self.wings])


def generate(cell_m: float) -> tuple[list[Building], Floats]:
    """The buildings, and their surface with north up. Coordinates are metres from the south-west corner."""
    rng = np.random.default_rng(SEED)
    buildings = [*_houses(rng), *_terrace(), *_large_buildings()]
    x, y = np.meshgrid(np.arange(0, WIDTH_M, cell_m) + cell_m / 2, np.arange(DEPTH_M, 0, -cell_m) - cell_m / 2)
    height_m = _ground_m(x, y)
    for building in buildings:
        floor_m = _ground_m(building.wings[0].x, building.wings[0].y)
        for solid in building.wings + building.fittings:
            near = _around(solid.x, solid.y, np.hypot(solid.length, solid.width) / 2, cell_m)
            height_m[near] = np.maximum(height_m[near], floor_m + solid.height_m(x[near], y[near]))
    for tree_x, tree_y, radius_m in _trees(buildings, rng):
        near = _around(tree_x, tree_y, radius_m, cell_m)
        depth = radius_m**2 - (x[near] - tree_x) ** 2 - (y[near] - tree_y) ** 2
        crown_m = _ground_m(tree_x, tree_y) + 2 * radius_m + np.sqrt(depth.clip(0)) + rng.normal(0, 0.5, depth.shape)
        height_m[near] = np.where(depth > 0, np.maximum(height_m[near], crown_m), height_m[near])
    return buildings, (height_m + rng.normal(0, NOISE_M, x.shape)).round(2)


def _ground_m(x: Floats | float, y: Floats | float) -> Floats:
    return 270 + 0.015 * np.asarray(y) + 1.2 * np.sin(np.asarray(x) / 70)


def _around(x: float, y: float, reach_m: float, cell_m: float) -> tuple[slice, slice]:
    row, col, reach = int((DEPTH_M - y) / cell_m), int(x / cell_m), int(reach_m / cell_m) + 2
    return slice(max(row - reach, 0), row + reach), slice(max(col - reach, 0), col + reach)


def _houses(rng: np.random.Generator) -> list[Building]:
    houses = []
    for street_y in (112, 136, 166, 190):
        for x in range(20, 250, 22):
            roof = str(rng.choice(["gable", "hip", "shed", "flat"], p=[0.5, 0.3, 0.1, 0.1]))
            pitch_deg = {"flat": 0, "shed": rng.uniform(8, 15)}.get(roof, rng.uniform(25, 45))
            turn_deg = np.degrees(np.arctan(np.cos(x / 45) / 9)) + rng.choice([0, 90, 180], p=[0.4, 0.3, 0.3])
            size = rng.uniform(11, 15), rng.uniform(8, 10)
            main = Solid(x, street_y + 5 * np.sin(x / 45), *size, rng.choice([3.2, 5.8]), roof, pitch_deg, turn_deg)
            houses.append(_house(main, rng))
    return houses


def _house(main: Solid, rng: np.random.Generator) -> Building:
    if main.roof in ("flat", "shed"):
        return Building(f"house, {main.roof} roof", [main])
    ridge_m = main.eave_m + main.width / 2 * np.tan(np.radians(main.pitch_deg))
    wings, fittings = [main], [main.beside(2, 0.8, length=1, width=1, eave_m=ridge_m + 0.8, roof="flat")]
    addition = rng.random()
    if addition < 0.25:
        wings.append(main.beside(2.5, 4.2, length=8, width=6, roof="gable", turn_deg=main.turn_deg + 90))
    elif addition < 0.5 and main.roof == "gable":
        fittings.append(main.beside(-2, -2.2, length=3, width=2.6, eave_m=ridge_m - 0.4, roof="flat"))
    return Building(f"house, {main.roof} roof", wings, fittings)


def _terrace() -> list[Building]:
    first = Solid(18, 72, 6.5, 10, 6, "gable", 38, 12)
    return [Building("terraced house", [first.beside(6.5 * i, 0)]) for i in range(10)]


def _large_buildings() -> list[Building]:
    def with_plant_room(kind: str, block: Solid) -> Building:
        return Building(kind, [block], [block.beside(3, 1, length=7, width=5, eave_m=block.eave_m + 3.5)])

    school = Solid(45, 20, 56, 11, 7, "hip", 22, 12)
    wings = [school.beside(along, 14, length=39, turn_deg=102) for along in (-22.5, 22.5)]
    return [
        Building("school", [school, *wings]),
        with_plant_room("tower", Solid(128, 76, 26, 22, 64, turn_deg=20)),
        with_plant_room("offices", Solid(122, 30, 42, 20, 15, turn_deg=-8)),
        with_plant_room("flats", Solid(178, 80, 36, 14, 19, turn_deg=5)),
        Building("works", [Solid(178, 32, 40, 40, 7, "sawtooth", 16)]),
        Building("sports hall", [Solid(230, 30, 38, 24, 6, "vault", 35, 80)]),
        Building("shop", [Solid(228, 78, 30, 20, 4.5, turn_deg=-10)]),
    ]


def _trees(buildings: list[Building], rng: np.random.Generator) -> Floats:
    """Rows of (x, y, crown radius). Some crowns reach over a roof."""
    trees = rng.uniform([3, 3, 2.5], [WIDTH_M - 3, DEPTH_M - 3, 5.5], (170, 3))
    built = shapely.union_all([building.outline() for building in buildings])
    return trees[shapely.distance(shapely.points(trees[:, :2]), built) > 0.7 * trees[:, 2]]
