"""Time and score our solvers beside the other Franka solvers on PyPI, and draw the manual's chart.

    scripts/env python benchmarks/solvers.py

The first run installs the peers. Every solver gets the same poses of a Panda. They take turns on
blocks of poses, round after round, and each block counts with its best time, so that a busy moment
harms no one. The ratio is the peer's time over ours.
"""

from __future__ import annotations

import argparse
import gc
import sys
import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import peers
from solvers_chart import OURS, draw_chart
from solvers_problems import Contestant, Problems, Score, judge, machine

from geofik_ros import Arm, instruction_sets

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "test" / "support"))
from own_environment import default_folder, enter_environment  # noqa: E402

BLOCK = 1000
LEAST_ROUNDS = 3


@dataclass(frozen=True)
class Race:
    """One kind of work: our solver, and its peers."""

    title: str
    ours: Contestant
    peers: list[Callable[[], Contestant]]
    is_seeded: bool = False


def races(arm: Arm) -> Iterator[Race]:
    """Yield every kind of work, with our calls written as a user would write them."""

    def locked(variable: str, solve: Callable[[Any], Any], **options: Any) -> Contestant:
        def prepare(problems: Problems) -> list[Any]:
            return list(zip(problems.poses, problems.locked[variable].tolist(), strict=True))

        return Contestant(OURS, prepare, solve, **options)

    def nearest(title: str, seeds: str) -> Race:
        ours = Contestant(
            OURS,
            lambda problems: list(zip(problems.poses, problems.seeds[seeds], strict=True)),
            lambda inputs: (arm.nearest(pose, seed) for pose, seed in inputs),
        )
        rivals = [partial(peers.ssik, seeds), partial(peers.pytracik, seeds)]
        return Race(title, ours, list(rivals), is_seeded=True)

    yield Race(
        "ik, q7 locked",
        locked("q7", lambda inputs: (arm.ik(pose, q7=value) for pose, value in inputs)),
        [partial(peers.geofikpy, "q7"), peers.frankik, peers.panda_python],
    )
    yield Race(
        "ik, q6 locked",
        locked("q6", lambda inputs: (arm.ik(pose, q6=value) for pose, value in inputs)),
        [partial(peers.geofikpy, "q6")],
    )
    yield Race(
        "ik, q4 locked",
        locked("q4", lambda inputs: (arm.ik(pose, q4=value) for pose, value in inputs)),
        [partial(peers.geofikpy, "q4")],
    )
    yield Race(
        "ik_with_jacobians, q7",
        locked(
            "q7",
            lambda inputs: (arm.ik_with_jacobians(pose, q7=value) for pose, value in inputs),
            rows=lambda answer: answer[0],
        ),
        [partial(peers.geofikpy, "q7", with_jacobians=True)],
    )
    yield Race(
        "ik, swivel locked",
        locked("swivel", lambda inputs: (arm.ik(pose, swivel=value) for pose, value in inputs)),
        [partial(peers.geofikpy, "swivel")],
    )
    yield nearest("nearest, random seed", "random")
    yield nearest("nearest, seed within 0.01", "close")
    yield Race(
        "ik_batch, q7",
        Contestant(
            OURS,
            lambda given: (given.poses, given.locked["q7"], np.zeros((len(given.q), 8, 7))),
            lambda inputs: arm.ik_batch(inputs[0], q7=inputs[1], out=inputs[2], threads=1),
        ),
        [partial(peers.geofikpy, "q7")],
    )


def check_frame(contestant: Contestant) -> None:
    """Stop unless the solver solves an easy pose, which it cannot if we feed it the wrong frame."""
    # Many times over, since a solver with a timeout gives up on some when the machine is busy.
    q = np.tile([0.3, 0.5, -0.4, -1.7, 0.6, 2.0, 0.2], (50, 1))
    easy = Problems(q, np.random.default_rng(0))
    easy.seeds["random"] = easy.seeds["close"]
    # The two tips in use, 0.103 and 0.1034 m from the flange, differ by more than this.
    if not judge(easy, contestant.solutions(easy)).worst_error < 1e-4:
        sys.exit(f"{contestant.name} misses an easy pose: its frame is not the one assumed here")


def time_once(contestant: Contestant, inputs: Any) -> float:
    """Return the seconds that a solver takes for a block, less any wait for a core."""
    cpu_start, start = time.process_time(), time.perf_counter()
    answers = contestant.solve(inputs)
    if isinstance(answers, Iterator):
        deque(answers, maxlen=0)
    # Other processes interrupt a slow solver's blocks more often, which would flatter a fast one.
    return min(time.perf_counter() - start, time.process_time() - cpu_start)


def time_per_pose(contestants: list[Contestant], blocks: list[Problems], budget: float) -> Any:
    """Return each contestant's seconds per pose, after taking turns for about budget seconds."""
    inputs = [[contestant.prepare(block) for contestant in contestants] for block in blocks]
    best = np.full((len(blocks), len(contestants)), np.inf)
    rounds, deadline = 0, time.perf_counter() + budget
    gc.disable()
    while rounds < LEAST_ROUNDS or time.perf_counter() < deadline:
        for block, index in np.ndindex(best.shape):
            taken = time_once(contestants[index], inputs[block][index])
            best[block, index] = min(best[block, index], taken)
        rounds += 1
    gc.enable()
    return best.sum(axis=0) / sum(len(block.q) for block in blocks)


def run_race(race: Race, problems: Problems, budget: float) -> dict[str, float]:
    """Print a race's rows of the table, and return each solver's seconds per pose."""
    contestants = [race.ours]
    for make in race.peers:
        try:
            contestants.append(make())
        except ImportError as error:
            print(f"{race.title}: a peer is left out: {error}", file=sys.stderr)
    for contestant in contestants:
        check_frame(contestant)

    seconds = time_per_pose(contestants, problems.blocks(BLOCK), budget)
    for contestant, taken in zip(contestants, seconds, strict=True):
        ratio = taken / seconds[0]
        is_ours = contestant is race.ours
        score = judge(problems, contestant.solutions(problems))
        print_row(
            race.title if is_ours else "",
            contestant.name,
            f"{taken * 1e6:.3f}" if taken < 1e-6 else f"{taken * 1e6:.2f}",
            "" if is_ours else f"{ratio:.1f}",
            *score_cells(score, race.is_seeded),
        )
    return {contestant.name: taken for contestant, taken in zip(contestants, seconds, strict=True)}


def score_cells(score: Score, is_seeded: bool) -> list[str]:
    """Return a score's cells. A seeded solver gives one solution, which need not be the source."""
    counts = score.valid, score.wrong, score.unsolved, "" if is_seeded else score.lost
    errors = score.position_error, score.rotation_error, score.worst_error
    return [*map(str, counts), *(f"{error:.0e}" for error in errors)]


COLUMNS = {"Work": 25, "Solver": 12, "µs": 7, "Ratio": 6, "Valid": 5, "Wrong": 5}
COLUMNS |= {"Unsolved": 8, "Lost": 4, "Mean m": 6, "Mean rad": 8, "Worst": 5}


def print_row(*cells: str) -> None:
    """Print one row of a Markdown table."""
    padded = (cell.ljust(width) for cell, width in zip(cells, COLUMNS.values(), strict=True))
    print(f"| {' | '.join(padded)} |", flush=True)


def main() -> None:
    """Run the benchmark."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--poses", type=int, default=2000, help="how many (default: 2000)")
    parser.add_argument("--seed", type=int, default=0, help="of the random poses")
    parser.add_argument("--seconds", type=float, default=3, help="of timing for each kind of work")
    parser.add_argument("--only", default="", help="run the work whose title holds this; no chart")
    parser.add_argument("--instruction-set", choices=instruction_sets())
    parser.add_argument("--chart", type=Path, default=ROOT / "docs" / "figures" / "benchmark.png")
    parser.add_argument(
        "--peers",
        type=Path,
        default=default_folder("peers"),
        help="the folder of the peers' virtual environment",
    )
    options = parser.parse_args()
    if options.poses < 1:
        parser.error("--poses must be at least 1")
    enter_environment(options.peers.absolute(), ROOT / "benchmarks" / "peers-requirements.txt")

    arm = Arm("panda", instruction_set=options.instruction_set)
    chosen = [race for race in races(arm) if options.only in race.title]
    if not chosen:
        parser.error(f"--only matches none of: {'; '.join(race.title for race in races(arm))}")
    caption = f"{options.poses} random Panda poses; {machine(arm)}"
    print(caption, end="\n\n")
    print_row(*COLUMNS)
    print_row(*("-" * width for width in COLUMNS.values()))
    problems = Problems.random(options.poses, options.seed)
    seconds = {race.title: run_race(race, problems, options.seconds) for race in chosen}
    print(
        "\nValid: distinct solutions within the limits, 5 mm and 3 degrees. Wrong: all others.\n"
        "Unsolved: poses with no valid one. Lost: poses whose source is missed by 0.01 rad.\n"
        "Mean m, Mean rad: errors of the tip. Worst: the largest error in a pose matrix."
    )
    if not options.only:
        draw_chart(seconds, caption, options.chart)
        print(f"\nchart: {options.chart}")


if __name__ == "__main__":
    main()
