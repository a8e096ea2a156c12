"""The buildings and the mountain of a scene, as vector geometry."""

from dataclasses import dataclass

import numpy as np

GROUND_M = 20.0


@dataclass
class Block:
    """A rectangular solid in local metres (x east, y true north) under a convex roof."""

    owner: str
    x: float
    y: float
    length: float
    width: float
    turn: float
    eave: float
    roof: str = "flat"
    pitch: float = 0.0
    is_footprint: bool = True

    def to_world(self, u, v):
        c, s = np.cos(self.turn), np.sin(self.turn)
        return self.x + c * u - s * v, self.y + s * u + c * v

    def planes(self) -> np.ndarray:
        """Rows (a, b, c) of z = a u + b v + c; the roof is the lowest of them."""
        t, hl, hw = np.tan(self.pitch), self.length / 2, self.width / 2
        sides = [(0, -t, t * hw), (0, t, t * hw)]
        ends = [(-t, 0, t * hl), (t, 0, t * hl)]
        rows = {"flat": [(0, 0, 0)], "shed": sides[:1], "gable": sides, "hip": sides + ends}
        return np.array(rows[self.roof], float) + np.array([0, 0, GROUND_M + self.eave])

    def surface(self, x, y):
        """Height (-inf outside the block) and index of the plane on top."""
        c, s = np.cos(self.turn), np.sin(self.turn)
        u, v = c * (x - self.x) + s * (y - self.y), -s * (x - self.x) + c * (y - self.y)
        z = np.stack([a * u + b * v + k for a, b, k in self.planes()])
        inside = (abs(u) <= self.length / 2 + 1e-9) & (abs(v) <= self.width / 2 + 1e-9)
        return np.where(inside, z.min(0), -np.inf), z.argmin(0)

    def normals(self) -> np.ndarray:
        a, b, _ = self.planes().T
        c, s = np.cos(self.turn), np.sin(self.turn)
        n = np.column_stack([-(c * a - s * b), -(s * a + c * b), np.ones_like(a)])
        return n / np.linalg.norm(n, axis=1, keepdims=True)

    def corners(self):
        hl, hw = self.length / 2, self.width / 2
        return [(-hl, -hw), (hl, -hw), (hl, hw), (-hl, hw)]

    def edges(self) -> list:
        p = self.corners()
        pairs = [(p[i], p[(i + 1) % 4]) for i in range(4)]
        if self.roof in ("gable", "hip"):
            r = self.length / 2 - (self.width / 2 if self.roof == "hip" else 0)
            west, east = (-r, 0), (r, 0)
            pairs += [(west, east), (p[0], west), (p[3], west), (p[1], east), (p[2], east)]

        def lift(uv):
            x, y = self.to_world(np.array([uv[0]]), np.array([uv[1]]))
            return x[0], y[0], self.surface(x, y)[0][0]

        return [lift(a) + lift(b) for a, b in pairs]


def lay_out(kind: str, count: int, rng: np.random.Generator) -> list[Block]:
    """`count` × `count` buildings on a square lattice. A tower's plant room is a block of its own."""
    spacing = 42.0 if kind == "towers" else 19.0
    blocks = []
    for i in range(count * count):
        x, y = (np.array(divmod(i, count)) - (count - 1) / 2) * spacing
        name, turn = f"B{i:03d}", rng.uniform(0, np.pi)
        if kind == "towers":
            height = rng.uniform(60, 160) if rng.random() < 0.3 else rng.uniform(9, 40)
            tower = Block(name, x, y, rng.uniform(22, 32), rng.uniform(14, 22), turn, height)
            px, py = tower.to_world(rng.uniform(-5, 5), rng.uniform(-2, 2))
            blocks += [tower, Block(name, px, py, 7, 5, turn, height + 4, is_footprint=False)]
        else:
            roof = rng.choice(["gable", "hip", "shed", "flat"], p=[0.45, 0.25, 0.1, 0.2])
            pitch = np.radians(rng.uniform(8, 20) if roof == "shed" else rng.uniform(20, 50))
            eave = rng.uniform(15, 30) if roof == "flat" and rng.random() < 0.5 else rng.uniform(3, 7)
            size = rng.uniform(10, 15), rng.uniform(7, 10)
            blocks.append(Block(name, x, y, *size, turn, eave, str(roof), pitch))
    return blocks


def mountain(lat: float) -> Block:
    """A 700 m ridge 3 km towards the equator: in the terrain model, outside the DSM."""
    return Block("", 600, -np.sign(lat) * 3000, 7000, 3000, 0.2, 0, "hip", np.arctan(700 / 1500), False)
