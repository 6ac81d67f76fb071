"""Options and fixtures for every test."""

import os
import sys

import pytest

# Not pytest's `pythonpath` option, which Humble's pytest 6 lacks.
sys.path.insert(0, os.path.join(os.path.dirname(__file__), "support"))

from workspace import ROOT, Workspace, package_prefix

SHARED_DATA = ROOT.parent / "shared" / "data"

if "COLCON" in os.environ:
    # `colcon test` tests an install, but runs from the checkout, which has no native module.
    sys.path[:] = [path for path in sys.path if os.path.realpath(path) != str(ROOT)]


def pytest_addoption(parser):
    parser.addoption("--full", action="store_true", help="use the large counts and slow builds")


@pytest.fixture(scope="session")
def full(request):
    """Whether --full was given."""
    return request.config.getoption("--full")


@pytest.fixture(scope="session")
def shared_data():
    """The folder of public robot descriptions and paths, which are not ours to ship."""
    if not SHARED_DATA.is_dir():
        pytest.skip("the public descriptions and paths are not in ../shared/data")
    return SHARED_DATA


@pytest.fixture(scope="session")
def colcon_workspace(tmp_path_factory):
    """One `colcon build` of the checkout, for all tests to share."""
    return Workspace(tmp_path_factory.mktemp("workspace"))


@pytest.fixture(scope="module")
def installed(request):
    """Sources an install of the package, building one unless it is sourced. Gives its prefix."""
    with pytest.MonkeyPatch.context() as patch:
        if not package_prefix("geofik_ros"):
            for name, value in request.getfixturevalue("colcon_workspace").environment.items():
                patch.setenv(name, value)
        yield package_prefix("geofik_ros")
