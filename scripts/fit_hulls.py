"""Measure the links of both arms with rounded hulls, and write collision/hulls.json.

Run it as `scripts/env python scripts/fit_hulls.py`; it takes a few minutes.
"""

import json
import sys
from pathlib import Path

import numpy as np
from scipy.optimize import minimize, nnls
from scipy.spatial import ConvexHull

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "test" / "support"))
from arm_meshes import ArmMeshes  # noqa: E402

CORNERS, FINGER_CORNERS = 48, 24
FIRST_ROUNDINGS = (0.05, 0.3)  # of a body's least half width
UNIT = 0.01  # the optimiser's first step is one unit long, so it works in centimetres
DECIMALS = 4


def unit(vectors: np.ndarray) -> np.ndarray:
    """Return rows of length 1."""
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def excess(
    flat: np.ndarray, directions: np.ndarray, reach: np.ndarray, penalty: float, blur: float
) -> tuple[float, np.ndarray]:
    """Return how far a hull overreaches on average, plus a penalty where it falls short.

    `flat` holds the corners and then the radius. Corners within about `blur` of the furthest share
    a direction, which makes the cost smooth. The second result is the gradient.
    """
    reaches = flat[:-1].reshape(-1, 3) @ directions.T
    furthest = reaches.max(axis=0)
    shares = np.exp(((reaches - furthest) / blur).clip(min=-30))
    total = shares.sum(axis=0)
    over = furthest + blur * np.log(total) + flat[-1] - reach
    short = over.clip(max=0.0)
    slope = (1 + 4 * over + 2 * penalty * short) / len(over)
    cost = np.mean(over + 2 * over**2 + penalty * short**2)
    return float(cost), np.r_[(shares * (slope / total) @ directions).ravel(), slope.sum()]


def offsets_from_hull(corners: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return the vector to each point from the nearest point of the corners' convex hull."""
    offsets = []
    for point in points:
        weights = nnls(np.vstack([(corners - point).T, np.ones(len(corners))]), [0, 0, 0, 1])[0]
        offsets.append(point - weights @ corners / weights.sum())
    return np.array(offsets)


def fit(hull: ConvexHull, count: int, rounding: float) -> tuple[np.ndarray, float]:
    """Return corners, and the radius about their hull that holds every vertex, so the body too."""
    vertices = hull.points[hull.vertices] / UNIT
    directions = unit(np.random.default_rng(0).normal(size=(2000, 3)))
    directions = np.vstack([directions, hull.equations[:, :3]])
    radius = rounding * np.ptp(vertices @ directions.T, axis=0).min() / 2
    # The first corners are those that the body reaches furthest beyond the others with.
    reach = (vertices @ directions.T).max(axis=0)
    inner = vertices[(vertices @ directions.T).argmax(axis=0)] - radius * directions
    corners = inner[:1]
    while len(corners) < count:
        corners = np.vstack([corners, inner[(reach - (corners @ directions.T).max(0)).argmax()]])
    flat = np.r_[corners.ravel(), radius]
    for penalty, blur in np.geomspace((3, 0.1), (1e5, 0.001), 12):
        arguments = (directions, (vertices @ directions.T).max(axis=0), penalty, blur)
        bounds = [(None, None)] * (len(flat) - 1) + [(0.02, None)]
        options = {"maxiter": 200, "ftol": 1e-12, "gtol": 1e-9}
        flat = minimize(excess, flat, arguments, jac=True, bounds=bounds, options=options).x
        offsets = offsets_from_hull(flat[:-1].reshape(-1, 3), vertices)
        outside = offsets[np.linalg.norm(offsets, axis=1) > flat[-1] + blur]
        directions = np.vstack([directions, unit(outside)])
    corners = np.round(flat[:-1].reshape(-1, 3) * UNIT, DECIMALS)
    corners = corners[ConvexHull(corners).vertices]
    radius = np.linalg.norm(offsets_from_hull(corners / UNIT, vertices), axis=1).max() * UNIT
    return corners, float(np.ceil(radius * 10**DECIMALS) / 10**DECIMALS)


def best_fit(name: str, hull: ConvexHull, count: int = CORNERS) -> dict[str, object]:
    """Return the closest of a few fits, and print how close that is."""
    directions = unit(np.random.default_rng(1).normal(size=(20_000, 3)))
    reach = (hull.points @ directions.T).max(axis=0)
    fits = [fit(hull, count, rounding) for rounding in FIRST_ROUNDINGS]
    overs = [(corners @ directions.T).max(axis=0) + radius - reach for corners, radius in fits]
    best = int(np.argmin(np.mean(overs, axis=1)))
    mean, most = 1000 * overs[best].mean(), 1000 * overs[best].max()
    print(f"{name}: {mean:.1f} mm beyond the mesh's hull on average, {most:.1f} mm at most")
    return {"radius": fits[best][1], "corners": (fits[best][0] + 0.0).tolist()}


def main() -> None:
    """Write one line for each body."""
    panda = ArmMeshes()
    hulls = {
        "hand": best_fit("hand", panda.hull("hand")),
        "finger": best_fit("finger", panda.finger_hull(), FINGER_CORNERS),
    }
    for robot, meshes in (("panda", panda), ("fr3", ArmMeshes("fr3"))):
        for link in (f"link{number}" for number in range(8)):
            hulls[f"{robot} {link}"] = best_fit(f"{robot} {link}", meshes.hull(link))
    lines = ",\n".join(f"  {json.dumps(name)}: {json.dumps(hull)}" for name, hull in hulls.items())
    (ROOT / "geofik_ros/motion/collision/hulls.json").write_text(f"{{\n{lines}\n}}\n")


if __name__ == "__main__":
    main()
