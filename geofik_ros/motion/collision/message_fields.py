"""Reads a ROS message and its copy in YAML alike, and checks each value that it gives out."""

from __future__ import annotations

import difflib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from geofik_ros.errors import InvalidInput
from geofik_ros.geometry import Array
from geofik_ros.inputs import pose_from_quaternion


class Fields:
    """A message, a mapping, or None for one with all its defaults. YAML's values are all text."""

    def __init__(self, source: Any, name: str) -> None:
        if source == "" or source is None:
            source = {}
        if isinstance(source, (str, list)):
            raise InvalidInput(f"{name} must have named fields, not be {_short(source)}")
        self._source, self._name = source, name

    def require_only(self, *known: str) -> Fields:
        """Refuse a key that is misspelt, which would leave its field at the default."""
        for key in self._source if isinstance(self._source, Mapping) else ():
            if key not in known:
                [likely] = difflib.get_close_matches(str(key), known, 1, 0)
                raise InvalidInput(f"{self._name} has no field {_short(key)}; is it {likely!r}?")
        return self

    def raw(self, key: str) -> Any:
        """Return a field as it is, or None if it is absent or left empty."""
        source = self._source
        value = source.get(key) if isinstance(source, Mapping) else getattr(source, key, None)
        return None if isinstance(value, str) and not value else value

    def part(self, key: str) -> Fields:
        """Return a nested message."""
        return Fields(self.raw(key), key)

    def items(self, key: str) -> Sequence[Any]:
        """Return a list's items as they are."""
        value = self.raw(key)
        if isinstance(value, (str, Mapping)):
            raise InvalidInput(f"{key} must be a list, not {_short(value)}")
        return () if value is None else value

    def parts(self, key: str) -> list[Fields]:
        """Return a list of nested messages."""
        return [Fields(item, f"{key}[{index}]") for index, item in enumerate(self.items(key))]

    def text(self, key: str) -> str:
        """Return a string."""
        return _as_text(self.raw(key) or "", key)

    def texts(self, key: str) -> list[str]:
        """Return a list of strings."""
        return [_as_text(item, key) for item in self.items(key)]

    def flag(self, key: str) -> bool:
        """Return a truth value."""
        return as_flag(self.raw(key), key)

    def choice(self, key: str, names: Sequence[str]) -> str:
        """Return a constant's name, whether that or its number is given. A byte is a number too."""
        value = self.raw(key) or 0
        word = str(value).lower()
        if isinstance(value, (bytes, str)) and len(value) == 1 and ord(value) < len(names):
            return names[ord(value)]
        for number, name in enumerate(names):
            if name and word in (name, str(number)):
                return name
        raise InvalidInput(f"{key} is {_short(value)}, not one of {', '.join(filter(None, names))}")

    def numbers(self, key: str) -> list[float]:
        """Return a list of numbers."""
        return [as_float(item, key) for item in self.items(key)]


def vector_of(value: Any, name: str, default: Sequence[float] = (0, 0, 0)) -> list[float]:
    """Return x, y, z and perhaps w, from a message, a mapping or a list."""
    if not isinstance(value, list):
        axes = "xyzw"[: len(default)]
        fields = Fields(value, name).require_only(*axes)
        given = map(fields.raw, axes)
        value = [other if it is None else it for it, other in zip(given, default, strict=True)]
    if len(value) != len(default):
        raise InvalidInput(f"{name} must have {len(default)} numbers, not {len(value)}")
    return [as_float(item, name) for item in value]


def pose_of(fields: Fields, keys: tuple[str, str] = ("position", "orientation")) -> Array:
    """Return a 4x4 pose. As in MoveIt, a quaternion of zeros is no rotation."""
    shift, turn = map(fields.require_only(*keys).raw, keys)
    quaternion = vector_of(turn, keys[1], (0, 0, 0, 1))
    position = vector_of(shift, keys[0])
    return np.array(pose_from_quaternion(position, quaternion if any(quaternion) else (0, 0, 0, 1)))


def as_float(value: Any, name: str) -> float:
    """Return a number, which may be written as text."""
    try:
        return float(value)
    except (TypeError, ValueError):
        advice = "; echo it with --full-length" if value == "..." else ""
        raise InvalidInput(f"{name} has {_short(value)}, which is no number{advice}") from None


def as_flag(value: Any, name: str) -> bool:
    """Return a truth value, which may be written as text."""
    word = str(value).lower() if np.isscalar(value) or value is None else ""
    if word not in ("true", "1", "false", "0", "none"):
        raise InvalidInput(f"{name} has {_short(value)}, not true or false")
    return word in ("true", "1")


def _as_text(value: Any, name: str) -> str:
    if not isinstance(value, str):
        raise InvalidInput(f"{name} must be text, not {_short(value)}")
    return value


def _short(value: Any) -> str:
    """YAML's aliases can make a list that is far too long to print."""
    if isinstance(value, (list, Mapping)):
        return "a list" if isinstance(value, list) else "a mapping"
    return repr(value)[:60]
