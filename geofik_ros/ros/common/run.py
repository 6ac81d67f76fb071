"""Running a node as a process: a plain message for a bad start, and a quiet Ctrl-C."""

import os
import signal
import sys
import threading
from collections.abc import Callable

import rclpy
from rclpy.executors import Executor, ExternalShutdownException
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from geofik_ros.errors import GeofikError
from geofik_ros.ros.common.quick_spin import QuickSpin

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_BAD_START = 2
_stopping = threading.Event()


def is_stopping() -> bool:
    """Return whether the process is to end, so that a callback can cut a long wait short."""
    return _stopping.is_set()


def run(make_node: Callable[[], Node], quick: bool = False) -> None:
    """Spin a node on one thread until SIGINT or SIGTERM. Exits with 2 if it cannot start.

    A node's method `finish`, if it has one, is called last, while it can still send. `quick` is
    for a node that `QuickSpin` can run.
    """
    signals = _divert_stop_signals()
    try:
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        print(f"cannot start, check --ros-args and the parameter file: {error}", file=sys.stderr)
        sys.exit(_BAD_START)
    executor = rclpy.get_global_executor()
    watcher = threading.Thread(target=_wake_at_signal, args=(signals, executor), daemon=True)
    watcher.start()
    try:
        node = make_node()
        executor.add_node(node)
        spinner = QuickSpin(node, executor) if quick else executor
        while not is_stopping():
            spinner.spin_once()
        getattr(node, "finish", lambda: None)()
    except ExternalShutdownException:
        pass
    except GeofikError as error:
        print(f"cannot run: {error}", file=sys.stderr)
        sys.exit(_BAD_START)
    finally:
        signal.raise_signal(signal.SIGTERM)
        watcher.join()
        # Under `ros2 launch`, Ctrl-C arrives twice; the second must not cut the exit short.
        for number in _STOP_SIGNALS:
            signal.signal(number, signal.SIG_IGN)
        # Only from this thread: on Humble, another one's would deadlock with a running callback.
        rclpy.try_shutdown()


def _divert_stop_signals() -> int:
    """Turn signals into bytes on a pipe, since a KeyboardInterrupt could land anywhere."""
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    signal.set_wakeup_fd(writer)
    for number in _STOP_SIGNALS:
        signal.signal(number, lambda *_: None)
    return reader


def _wake_at_signal(signals: int, executor: Executor) -> None:
    os.read(signals, 1)
    _stopping.set()
    executor.create_task(lambda: None)
