"""Runs a command, and passes Ctrl-C on to it late: ros2_control_launcher COMMAND...

franka.launch.py runs the control loop like this, so that the arm can brake before control ends.
"""

import ctypes
import signal
import subprocess
import sys

DELAY = 1.5  # seconds: the longest stop, and time for the request to arrive
_SET_PARENT_DEATH_SIGNAL = 1


def main() -> int:
    """Return the command's exit code."""
    libc = ctypes.CDLL(None)
    # In a session of its own, it is out of the terminal's reach. It must not outlive us, then.
    child = subprocess.Popen(
        sys.argv[1:],
        start_new_session=True,
        preexec_fn=lambda: libc.prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGTERM),
    )

    def start_timer(*_: object) -> None:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # under `ros2 launch` it comes twice
        signal.setitimer(signal.ITIMER_REAL, DELAY)

    signal.signal(signal.SIGALRM, lambda *_: child.send_signal(signal.SIGINT))
    signal.signal(signal.SIGTERM, lambda *_: child.terminate())
    signal.signal(signal.SIGINT, start_timer)
    code = child.wait()
    return code if code >= 0 else 128 - code
