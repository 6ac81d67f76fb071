import pytest

from geofik_ros import Arm


@pytest.fixture(scope="session", params=["panda", "fr3"])
def arm(request):
    return Arm(request.param)


@pytest.fixture(scope="session")
def panda():
    return Arm("panda")
