"""Running a node as a process: a plain message for a bad start, and a quiet Ctrl-C."""

import os
import signal
import sys
import threading
from collections.abc import Callable

import rclpy
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from geofik_ros.errors import GeofikError

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_BAD_START = 2


def run(make_node: Callable[[], Node]) -> None:
    """Spin a node on one thread until SIGINT or SIGTERM. Exits with 2 if it cannot start."""
    signals = _divert_stop_signals()
    try:
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        print(f"cannot start, check --ros-args and the parameter file: {error}", file=sys.stderr)
        sys.exit(_BAD_START)
    # Made before a shutdown can cut it short, since a half-made one prints a traceback at exit.
    executor = rclpy.get_global_executor()
    watcher = threading.Thread(target=_shut_down_at_signal, args=(signals,), daemon=True)
    watcher.start()
    try:
        rclpy.spin(make_node(), executor)
    except GeofikError as error:
        print(f"cannot run: {error}", file=sys.stderr)
        sys.exit(_BAD_START)
    except Exception:
        # After shutdown, whichever rclpy call was under way raises an error of its own.
        if rclpy.ok():
            raise
    finally:
        signal.raise_signal(signal.SIGTERM)
        watcher.join()
        # Under `ros2 launch`, Ctrl-C arrives twice; the second must not cut the exit short.
        for number in _STOP_SIGNALS:
            signal.signal(number, signal.SIG_IGN)


def _divert_stop_signals() -> int:
    """Turn signals into bytes on a pipe, since a KeyboardInterrupt could land anywhere."""
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    signal.set_wakeup_fd(writer)
    for number in _STOP_SIGNALS:
        signal.signal(number, lambda *_: None)
    return reader


def _shut_down_at_signal(signals: int) -> None:
    os.read(signals, 1)
    rclpy.try_shutdown()
