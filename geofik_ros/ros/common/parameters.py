"""Node parameters, declared once as the fields of a frozen dataclass."""

import contextlib
import dataclasses
import difflib
import math
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import Any, Generic, TypeVar

from rcl_interfaces.msg import (
    FloatingPointRange,
    IntegerRange,
    ParameterDescriptor,
    SetParametersResult,
)
from rclpy.node import Node
from rclpy.parameter import Parameter

from geofik_ros.errors import InvalidInput

Value = TypeVar("Value")
Settings = TypeVar("Settings")

_KIND_NAMES = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


@dataclasses.dataclass(frozen=True)
class Declaration:
    """What one parameter means and accepts. See `parameter` for the fields."""

    default: Any
    description: str
    within: tuple[float, float] | None
    choices: tuple[str, ...]
    length: int | None
    read_only: bool

    @property
    def accepts(self) -> str:
        """The accepted values, in words."""
        if self.choices:
            return "one of " + ", ".join(self.choices)
        words = _KIND_NAMES[self._kind]
        if self.within:
            words += f" from {self.within[0]:g} to {self.within[1]:g}"
        if isinstance(self.default, tuple):
            return f"a list of {self.length or 'any number of'} items, each {words}"
        return words

    def checked(self, name: str, value: Any) -> Any:
        """Return `value` in the type of the default, or raise InvalidInput naming the parameter."""
        if not isinstance(self.default, tuple):
            if (item := self._item(value)) is not None:
                return item
        elif isinstance(value, Iterable) and not isinstance(value, str):
            value = list(value)
            items = tuple(map(self._item, value))
            if None not in items and self.length in (None, len(items)):
                return items
        raise InvalidInput(f"parameter {name} must be {self.accepts}, not {value!r}")

    def descriptor(self) -> ParameterDescriptor:
        """Describe the parameter for `ros2 param describe`."""
        # With a static type, rclpy would refuse `0` for a real number before we see it.
        descriptor = ParameterDescriptor(
            description=self.description,
            additional_constraints=self.accepts,
            read_only=self.read_only,
            dynamic_typing=True,
        )
        if self.within and self._kind is int:
            low, high = map(int, self.within)
            descriptor.integer_range = [IntegerRange(from_value=low, to_value=high)]
        elif self.within:
            start, end = map(float, self.within)
            descriptor.floating_point_range = [FloatingPointRange(from_value=start, to_value=end)]
        return descriptor

    @property
    def _kind(self) -> Any:
        return type(self.default[0] if isinstance(self.default, tuple) else self.default)

    def _item(self, value: Any) -> Any:
        # Text too, because `ros2 param set` and launch read 1e-5 as a string.
        if self._kind is float and type(value) in (int, str):
            with contextlib.suppress(ValueError):
                value = float(value)
        if type(value) is not self._kind or (self.choices and value not in self.choices):
            return None
        if isinstance(value, float) and not math.isfinite(value):
            return None
        return value if not self.within or self.within[0] <= value <= self.within[1] else None


def parameter(
    default: Value,
    description: str,
    *,
    within: tuple[float, float] | None = None,
    choices: Iterable[str] = (),
    length: int | None = None,
    read_only: bool = False,
) -> Value:
    """Declare a dataclass field as a node parameter.

    Args:
        default: A bool, int, float or str, or a non-empty tuple of one of those. It sets the type.
        description: One sentence, with the unit.
        within: The least and the greatest value of a number, or of each number in a tuple.
        choices: The values that text may take.
        length: The number of items that a tuple must have.
        read_only: Whether it can be set only at start-up.
    """
    declaration = Declaration(default, description, within, tuple(choices), length, read_only)
    return dataclasses.field(default=default, metadata={"declaration": declaration})


def declarations(settings_type: Any) -> dict[str, Declaration]:
    """Return the parameters of a settings class by name."""
    return {item.name: item.metadata["declaration"] for item in dataclasses.fields(settings_type)}


class Parameters(Generic[Settings]):
    """Declares a settings class on a node, and keeps its values valid.

    Attributes:
        values: The current settings.
        on_change: Called with the would-be settings at each `ros2 param set`. Raising
            InvalidInput from it refuses the change.
        on_accepted: Called with them once nothing can refuse them, just before they are `values`.
    """

    def __init__(self, node: Node, settings_type: type[Settings]) -> None:
        """Declare the parameters. Raises InvalidInput if a start-up value is bad."""
        self.on_change: Callable[[Settings], None] | None = None
        self.on_accepted: Callable[[Settings], None] | None = None
        self._declarations = declarations(settings_type)
        values = {}
        for name, declaration in self._declarations.items():
            # Declared bare at first, so that the refusal of a bad value is worded by us.
            given = node.declare_parameter(
                name, _ros_value(declaration.default), ParameterDescriptor(dynamic_typing=True)
            )
            values[name] = declaration.checked(name, given.value)
            node.set_parameters([Parameter(name, value=_ros_value(values[name]))])
            node.set_descriptor(name, declaration.descriptor())
        self.values = settings_type(**values)
        node.add_on_set_parameters_callback(self._check_callback)
        # Humble lacks this hook. There a callback that is added later is asked earlier, so ours
        # has the last word.
        self._has_hook = hasattr(node, "add_post_set_parameters_callback")
        if self._has_hook:
            node.add_post_set_parameters_callback(self._accept_callback)

    def _check_callback(self, requested: list[Parameter]) -> SetParametersResult:
        try:
            if changes := self._checked(requested):
                values = self._changed(changes)
                if self.on_change:
                    self.on_change(values)
        except InvalidInput as error:
            return SetParametersResult(successful=False, reason=str(error))
        if not self._has_hook:
            self._accept_callback(requested)
        # rclpy stores this list, so that `ros2 param get` shows 0.0 after a 0 was set.
        for index, item in enumerate(requested):
            if item.name in changes:
                requested[index] = Parameter(item.name, value=_ros_value(changes[item.name]))
        return SetParametersResult(successful=True)

    def _accept_callback(self, accepted: list[Parameter]) -> None:
        if changes := self._checked(accepted):
            values = self._changed(changes)
            if self.on_accepted:
                self.on_accepted(values)
            self.values = values

    def _changed(self, changes: dict[str, Any]) -> Settings:
        return type(self.values)(**{**vars(self.values), **changes})

    def _checked(self, requested: Sequence[Parameter]) -> dict[str, Any]:
        return {
            item.name: self._declarations[item.name].checked(item.name, item.value)
            for item in requested
            if item.name in self._declarations
        }


def warn_of_unknown(node: Node, known: Collection[str]) -> None:
    """Log each parameter that the node was started with and that nothing will ever read."""
    # rclpy has no public list of what was given but not declared.
    for name in sorted(node._parameter_overrides):
        if name not in known and not node.has_parameter(name) and not name.startswith("qos_over"):
            likely = difflib.get_close_matches(name, known, n=1)
            hint = f" Did you mean {likely[0]}?" if likely else ""
            node.get_logger().warning(f"the parameter {name} is unknown, and is ignored.{hint}")


def _ros_value(value: Any) -> Any:
    return list(value) if isinstance(value, tuple) else value
