"""What to tell a user whose installation lacks an optional part."""

import importlib.util

from geofik_ros.errors import GeofikError

_MODULES = {"plot": ("matplotlib",), "view": ("viser", "yourdfpy")}


class Unavailable(GeofikError):
    """The command is well formed, but this machine lacks something that it needs."""


def require_extra(extra: str) -> None:
    """Raises `Unavailable`, with the command that mends it, unless the extra is installed."""
    for module in _MODULES[extra]:
        if importlib.util.find_spec(module) is None:
            raise Unavailable(
                f'{module} is not installed; in a clone of geofik_ros, run pip install ".[{extra}]"'
            )
