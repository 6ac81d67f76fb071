"""scripts/env, as its users call it."""

import importlib.util
import json
import os
import subprocess
import threading

import pytest
from workspace import ROOT, run

SCRIPT = ROOT / "scripts" / "env"
DUMP = ("python", "-c", "import json, os; print(json.dumps(dict(os.environ)))")

in_environment = pytest.mark.skipif(
    "GEOFIK_ACTIVE" not in os.environ, reason="would set up the environment: run scripts/test"
)


def from_outside(**variables):
    outside = {name: value for name, value in os.environ.items() if name != "GEOFIK_ACTIVE"}
    outside.pop("GEOFIK_DOMAIN_ID", None)
    return outside | variables


def variables_of_a_command(environment):
    return json.loads(run(SCRIPT, *DUMP, env=environment).splitlines()[-1])


@in_environment
def test_a_robots_network_settings_do_not_reach_the_command():
    inside = variables_of_a_command(
        from_outside(
            ROS_DOMAIN_ID="3", ROS_AUTOMATIC_DISCOVERY_RANGE="SUBNET", ROS_STATIC_PEERS="localhost"
        )
    )
    assert inside["ROS_DOMAIN_ID"] == "79"
    assert inside["ROS_AUTOMATIC_DISCOVERY_RANGE"] == "LOCALHOST"
    assert "ROS_STATIC_PEERS" not in inside


@in_environment
def test_the_domain_can_be_chosen_and_a_nested_call_keeps_it():
    assert variables_of_a_command(from_outside(GEOFIK_DOMAIN_ID="12"))["ROS_DOMAIN_ID"] == "12"
    assert variables_of_a_command({**os.environ, "ROS_DOMAIN_ID": "13"})["ROS_DOMAIN_ID"] == "13"


@in_environment
def test_the_command_keeps_its_folder_arguments_and_exit_status(tmp_path):
    result = subprocess.run(
        [SCRIPT, "sh", "-c", 'echo "$PWD|$0"; exit 7', "a b"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert (result.returncode, result.stdout) == (7, f"{tmp_path}|a b\n")


def test_a_missing_compiler_is_named_before_anything_is_installed(tmp_path):
    result = subprocess.run(
        [SCRIPT, "true"],
        env=from_outside(GEOFIK_ENV_DIR=str(tmp_path), CXX="no-such-compiler"),
        capture_output=True,
        text=True,
    )
    assert result.returncode == 1
    assert "the compiler no-such-compiler is missing" in result.stderr
    assert "Traceback" not in result.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["lock"]


def test_a_distribution_without_wheels_is_refused(tmp_path):
    variables = from_outside(GEOFIK_ENV_DIR=str(tmp_path), GEOFIK_ROS="humble")
    result = subprocess.run([SCRIPT, "true"], env=variables, capture_output=True, text=True)
    assert result.returncode == 1 and "wheels only of jazzy and kilted" in result.stderr


@pytest.fixture
def ensure(tmp_path, monkeypatch):
    """The script's run-once step, on a stamp and an input file of its own."""
    monkeypatch.setenv("GEOFIK_ENV_DIR", str(tmp_path))
    spec = importlib.util.spec_from_file_location("env", ROOT / "scripts/support/environment.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    (tmp_path / "input").write_text("first")
    return lambda action: module.ensure(tmp_path / "stamp", "working", action, [tmp_path / "input"])


def test_a_step_runs_again_only_when_its_input_changes(ensure, tmp_path):
    runs = []
    for content in ("first", "first", "second", "second"):
        (tmp_path / "input").write_text(content)
        ensure(lambda: runs.append((tmp_path / "input").read_text()))
    assert runs == ["first", "second"]


def test_an_interrupted_step_runs_again(ensure):
    def interrupted():
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        ensure(interrupted)
    runs = []
    ensure(lambda: runs.append("again"))
    assert runs == ["again"]


def test_concurrent_callers_run_a_step_once(ensure):
    runs = []
    rival = threading.Thread(target=ensure, args=[lambda: runs.append("rival")])

    def first():
        rival.start()
        rival.join(0.3)  # Without the lock, it would be through by now.
        runs.append("first")

    ensure(first)
    rival.join()
    assert runs == ["first"]
