"""Fixtures for the tests that run nodes as real processes."""

import pytest

from geofik_ros.ros.common.sandbox import Sandbox


@pytest.fixture
def sandbox():
    with Sandbox() as opened:
        yield opened


@pytest.fixture(scope="module")
def module_sandbox():
    """One domain for a whole file, so that its tests can share running nodes."""
    with Sandbox() as opened:
        yield opened
