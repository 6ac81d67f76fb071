"""Options and fixtures for every test."""

from pathlib import Path

import pytest

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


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
