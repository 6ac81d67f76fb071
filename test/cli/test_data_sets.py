"""`geofik path` on a folder or a file of many episodes."""

import json
import os
from pathlib import Path

import numpy as np
import pytest
from geofik_command import run_geofik
from made_up_recordings import POSES, joint_waves

from geofik_ros import Arm
from geofik_ros.cli.workers import Workers


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    os.makedirs("set/more")
    np.save("set/2.npy", POSES)


def reached(file):
    return Arm().fk(np.loadtxt(file, delimiter=",", skiprows=1)[:, :7])


def test_a_bad_episode_loses_no_other_and_the_table_says_why():
    far = POSES.copy()
    far[4, 0, 3] = 2.0
    np.save("set/10.npy", far)
    np.savez("set/2.npz", poses=POSES[:5])
    Path("set/more/torn\x1b[2J.npz").write_bytes(Path("set/2.npz").read_bytes()[:99])
    Path("set/metadata.json").write_text('{"robot": "fr3"}')
    Path("set/notes.md").write_text("hello")
    os.symlink("..", "set/more/loop")
    os.mkdir("set/joints")
    Path("set/joints/10.csv").write_text("old")

    result = run_geofik("path", "set", "-o", "set/joints")
    rows = [line.split(maxsplit=2) for line in result.out.splitlines()[1:]]
    assert [row[0] for row in rows] == ["2.npy", "2.npz", "10.npy", r"more/torn\x1b[2J.npz"]
    assert [row[1:] for row in rows[:2]] == [["40", "feasible"], ["5", "feasible"]]
    assert "row 5" in rows[2][2] and "out of reach" in rows[2][2] and "earlier run" in rows[2][2]
    assert result.code == 2 and "2 feasible, 1 no solution, 1 bad input" in result.err
    assert sorted(os.listdir("set/joints")) == ["10.csv", "2-2.csv", "2.csv"]
    np.testing.assert_allclose(reached("set/joints/2.csv"), POSES, atol=1e-9)
    np.testing.assert_allclose(reached("set/joints/2-2.csv"), POSES[:5], atol=1e-9)


def test_each_episode_of_a_file_gets_a_file_inside_the_folder():
    motions = {f"../../demo_{n}/pose": Arm().fk(joint_waves(n, 10)) for n in range(5)}
    np.savez("demos.npz", **motions)
    result = run_geofik("path", "demos.npz", "-o", "new/joints", "--json")
    episodes = json.loads(result.out)["episodes"]
    assert result.code == 0 and {each["status"] for each in episodes} == {"feasible"}
    for number, (each, poses) in enumerate(zip(episodes, motions.values(), strict=True)):
        assert each["output"] == f"new/joints/demo_{number}.json"
        q = json.loads(Path(each["output"]).read_text())["q"]
        np.testing.assert_allclose(Arm().fk(q), poses, atol=1e-9)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("set -o set/", "also the input"),
        ("set -o set/2.npy", "cannot make the folder"),
        ("set --plot a.png", "one episode"),
        ("set/more", "no recordings"),
    ],
)
def test_what_cannot_work_is_refused_at_once(words, cause):
    result = run_geofik("path", *words.split())
    assert result.code == 2 and cause in result.err


def test_a_job_that_kills_its_process_takes_no_other_with_it():
    jobs = [f"{number} ** 2" for number in range(6)]
    jobs[2], jobs[4] = "__import__('os')._exit(1)", "1 / 0"
    with Workers() as workers:
        results = dict(workers.each(eval, jobs))
    errors = [type(results.pop(index)).__name__ for index in (2, 4)]
    assert errors == ["BrokenProcessPool", "ZeroDivisionError"]
    assert results == {0: 0, 1: 1, 3: 9, 5: 25}
