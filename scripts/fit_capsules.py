"""Measure an arm's links with capsules, and print its tables of collision/shapes.py.

Run it as `scripts/env python scripts/fit_capsules.py panda`, or `fr3`; it takes about a minute.
"""

import argparse
import sys
from itertools import combinations
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test" / "support"))
from arm_meshes import ArmMeshes

# Link5 and the hand get the most, since they are never far apart.
CAPSULE_COUNTS = {
    "link0": 3,
    "link1": 1,
    "link2": 1,
    "link3": 1,
    "link4": 1,
    "link5": 5,
    "link6": 2,
    "link7": 2,
    "hand": 3,
    "fingers": 2,
}
RESTARTS = 8
SAMPLE_SPACING = 0.008
WRIST_SECTORS = 36
WRIST_PADDING = 0.002  # radians, for what lies between the samples
UNIT = 0.01  # the optimiser's first step is one unit long, so it works in centimetres
DECIMALS = 4
DIRECTIONS = np.random.default_rng(0).normal(size=(1000, 3))
DIRECTIONS /= np.linalg.norm(DIRECTIONS, axis=1, keepdims=True)


def subdivide(triangles: np.ndarray, longest_edge: float) -> np.ndarray:
    """Halve (n, 3, 3) triangles until no edge is longer than given, in metres."""
    done = []
    while len(triangles):
        edges = np.linalg.norm(triangles - np.roll(triangles, -1, axis=1), axis=2)
        small = edges.max(axis=1) <= longest_edge
        done.append(triangles[small])
        corners = (edges[~small].argmax(axis=1)[:, None] + np.arange(3)) % 3
        a, b, c = np.take_along_axis(triangles[~small], corners[..., None], 1).swapaxes(0, 1)
        middle = (a + b) / 2
        triangles = np.vstack([np.stack([a, middle, c], 1), np.stack([middle, b, c], 1)])
    return np.vstack(done)


def offsets_from_axes(capsules: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return where along each axis each point is nearest, (k, n), and its offset, (k, 3, n).

    A row of capsules holds a start, an end and a radius.
    """
    spans = (capsules[:, 3:6] - capsules[:, :3])[:, :, None]
    from_start = points.T - capsules[:, :3, None]
    along = ((from_start * spans).sum(axis=1) / ((spans**2).sum(axis=1) + 1e-12)).clip(0, 1)
    return along, from_start - along[:, None] * spans


def girth(capsules: np.ndarray) -> tuple[float, np.ndarray]:
    """Return how far the capsules reach, averaged over all directions, and its gradient."""
    reach = capsules[:, :6].reshape(-1, 2, 3) @ DIRECTIONS.T + capsules[:, 6:, None]
    share = (reach == reach.max(axis=(0, 1))) / len(DIRECTIONS)
    gradient = np.column_stack([(share @ DIRECTIONS).reshape(-1, 6), share.sum(axis=(1, 2))])
    return float(reach.max(axis=(0, 1)).mean()), gradient


def looseness(flat: np.ndarray, points: np.ndarray, penalty: float) -> tuple[float, np.ndarray]:
    """Return the cost of the fit and its gradient.

    It is the girth, plus the surface points' mean depth in the capsules, plus a penalty on the
    points that lie outside.
    """
    capsules = flat.reshape(-1, 7)
    along, offsets = offsets_from_axes(capsules, points)
    distances = np.linalg.norm(offsets, axis=1) + 1e-12
    depths = capsules[:, 6:] - distances
    depth = depths.max(axis=0)
    outside = depth.clip(max=0.0)
    slope = (depths == depth) * (1 + 2 * penalty * outside) / len(points)
    pull = offsets * (slope / distances)[:, None]
    on_end = (pull * along[:, None]).sum(axis=2)
    gradient = np.column_stack([pull.sum(axis=2) - on_end, on_end, slope.sum(axis=1)])
    size, size_gradient = girth(capsules)
    return size + float(np.mean(depth + penalty * outside**2)), (gradient + size_gradient).ravel()


def fit(surface: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Return (count, 7) capsules that lie close around the surface, from one random guess."""
    corners = surface.reshape(-1, 3)
    _, spread = np.unique(np.round(corners / SAMPLE_SPACING), axis=0, return_index=True)
    points = corners[spread] / UNIT
    # Each guess is a thin capsule from a random point toward a far one, just under the surface.
    starts, others = rng.choice(points, count), rng.choice(points, (count, 4))
    farthest = np.linalg.norm(others - starts[:, None], axis=2).argmax(axis=1)
    ends = np.stack([starts, others[np.arange(count), farthest]], axis=1)
    ends += 0.3 * (points.mean(axis=0) - ends)
    flat = np.column_stack([ends.reshape(count, 6), np.ones(count)]).ravel()
    for penalty in (3, 30, 300, 3000):
        flat = minimize(looseness, flat, (points, penalty), "L-BFGS-B", jac=True, tol=1e-5).x
    return np.round(flat.reshape(count, 7) * UNIT, DECIMALS)


def cover(surface: np.ndarray, capsules: np.ndarray) -> np.ndarray:
    """Return the capsules with radii that hold all the triangles of the surface.

    A capsule is convex, so it holds every triangle whose three corners it holds.
    """
    distances = np.linalg.norm(offsets_from_axes(capsules, surface.reshape(-1, 3))[1], axis=1)
    reach = distances.reshape(len(capsules), -1, 3).max(axis=2)
    owners = (reach - capsules[:, 6:]).argmin(axis=0)
    radii = np.array([row[owners == k].max(initial=0.0) for k, row in enumerate(reach)])
    radii = np.ceil(radii * 10**DECIMALS) / 10**DECIMALS
    return np.column_stack([capsules[:, :6], radii])[radii > 0]


def least_free_q6(robot: str) -> list[float]:
    """Return, for each sector of q7 from 0 up, the q6 above which link7 clears link5."""
    pairs = combinations(CAPSULE_COUNTS, 2)
    meshes = ArmMeshes(robot, [pair for pair in pairs if pair != ("link5", "link7")])
    q = np.zeros((WRIST_SECTORS * 20 + 1, 7))
    q[:, 6] = np.linspace(0, 2 * np.pi, len(q))
    touching, free = np.full(len(q), -0.2), np.full(len(q), 1.5)
    for _ in range(12):
        q[:, 5] = (touching + free) / 2
        collides = meshes.collides(q, np.zeros(len(q)))
        touching, free = np.where(collides, q[:, 5], touching), np.where(collides, free, q[:, 5])
    worst = np.maximum(free[:-1], free[1:]).reshape(WRIST_SECTORS, -1).max(axis=1)
    return (np.ceil((worst + WRIST_PADDING) * 100) / 100).tolist()


def main() -> None:
    """Print the capsules of every body, then the wrist's limit."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("robot", choices=["panda", "fr3"])
    robot = parser.parse_args().robot
    meshes = ArmMeshes(robot)
    for body, count in CAPSULE_COUNTS.items():
        hull, rng = meshes.hull(body), np.random.default_rng(0)
        surface = subdivide(hull.points[hull.simplices], 0.005)
        fits = [cover(surface, fit(surface, count, rng)) for _ in range(RESTARTS)]
        capsules = min(fits, key=lambda rows: looseness(rows.ravel(), surface[:, 0], 0.0)[0])
        padding = girth(capsules)[0] - (hull.points @ DIRECTIONS.T).max(axis=0).mean()
        print(f'    "{body}": (  # {1000 * padding:.0f} mm beyond the mesh on average')
        for row in (capsules + 0.0).tolist():
            print(f"        Capsule({tuple(row[:3])}, {tuple(row[3:6])}, {row[6]}),")
        print("    ),", flush=True)
    print(tuple(least_free_q6(robot)))


if __name__ == "__main__":
    main()
