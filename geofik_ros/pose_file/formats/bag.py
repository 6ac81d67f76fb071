"""ROS 1 and ROS 2 bags, without ROS. Each number of a topic is a column, named by its path."""

import contextlib
import dataclasses
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np
from rosbags.highlevel import AnyReader
from rosbags.typesys import Stores, get_typestore

from geofik_ros.pose_file.column_table import (
    MAX_WIDTH,
    Episodes,
    Numbers,
    Table,
    blaming_the_file,
    check_length,
)
from geofik_ros.pose_file.columns import Column

_Getter = Callable[[Any], float | None]  # None for a message that lacks the value
_FIRST_MESSAGES = 30  # that are looked at for joint names, as a hand's come between the arm's


def episodes(path: Path) -> Episodes:
    """Returns the one episode of a bag."""
    return {"": partial(BagTable, path)}


class BagTable(Table):
    """Each topic has its own rows, and a column "time": its stamps, or else when they came."""

    def __init__(self, path: Path) -> None:
        self._path = path
        columns: dict[str, tuple[str, _Getter | None]] = {}
        remarks = []
        with self._opened() as reader:
            for topic, about in reader.topics.items():
                if about.msgtype not in reader.typestore.fielddefs:
                    remarks.append(f"the bag does not define the type of {topic}")
                    continue
                is_joints = about.msgtype == "sensor_msgs/msg/JointState"
                columns[f"{topic}/time [s]"] = topic, None
                first = itertools.islice(
                    _messages(reader, topic), _FIRST_MESSAGES if is_joints else 1
                )
                for _, message in first:
                    for name, getter in (_joints if is_joints else _numbers)(message):
                        columns[f"{topic}/{name}"] = topic, getter
        self._columns = list(columns.values())
        super().__init__(list(columns), remarks)

    def read(self, columns: Sequence[Column], clock: Sequence[Column] = ()) -> Numbers:
        """Returns the columns and then the clock's, from the messages that have them."""
        wanted, topic = [*columns, *clock], self.stream(columns[0])
        getters = [self._columns[column.place][1] for column in wanted]
        rows: list[int] = []
        values, stamps = [], []
        with self._opened() as reader:
            for row, (arrival_ns, message) in enumerate(_messages(reader, topic), 1):
                numbers = [get(message) if get else arrival_ns / 1e9 for get in getters]
                if None not in numbers:
                    check_length(len(rows) + 1)
                    rows.append(row)
                    values.append(numbers)
                    stamps.append(_stamp(message))
        array = np.array(values, dtype=float)
        if clock and (np.diff(stamps, prepend=0.0) > 0).all():
            array[:, -1] = stamps
        return self._checked(Numbers(array, rows), wanted)

    def stream(self, column: Column) -> str:
        """Returns the topic."""
        return self._columns[column.place][0]

    @contextlib.contextmanager
    def _opened(self) -> Iterator[AnyReader]:
        standard_types = get_typestore(Stores.LATEST)  # for bags from before Iron, which have none
        with (
            blaming_the_file("a damaged ROS bag"),
            AnyReader([self._path], default_typestore=standard_types) as reader,
        ):
            yield reader


def _messages(reader: AnyReader, topic: str) -> Iterator[tuple[int, Any]]:
    for connection, arrival_ns, data in reader.messages(reader.topics[topic].connections):
        yield arrival_ns, reader.deserialize(data, connection.msgtype)


def _stamp(message: Any) -> float:
    stamp = getattr(getattr(message, "header", None), "stamp", None)
    return stamp.sec + stamp.nanosec / 1e9 if stamp else 0.0


def _numbers(node: Any, path: str = "") -> Iterator[tuple[str, _Getter]]:
    for field in dataclasses.fields(node):
        value, inner = getattr(node, field.name), f"{path}.{field.name}".lstrip(".")
        name, get = inner.replace(".", "/"), attrgetter(inner)
        if isinstance(value, float):
            yield name, get
        elif isinstance(value, np.ndarray) and value.dtype.kind == "f" and len(value) <= MAX_WIDTH:
            for index in range(len(value)):
                yield f"{name}.{index}", partial(_entry, get, index)
        elif dataclasses.is_dataclass(value):
            yield from _numbers(value, inner)


def _entry(get: Callable[[Any], Any], index: int, message: Any) -> float:
    array = get(message)
    return float(array[index]) if index < len(array) else math.nan


def _joints(message: Any) -> Iterator[tuple[str, _Getter]]:
    """Goes by the joints' names, since their order is up to the publisher."""
    for name in message.name:
        yield f"{name}/position", partial(_position_of, name)


def _position_of(joint: str, message: Any) -> float | None:
    return dict(zip(message.name, message.position, strict=False)).get(joint)
