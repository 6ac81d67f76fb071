"""Notices when the machine itself stands still, as a virtual one does while its host is busy.

As a program, it keeps to the core that it is given and prints the end and the length of each stall.
"""

import contextlib
import os
import subprocess
import sys
import tempfile
import time

SHORTEST = 0.05  # s; the shipped command_delay bridges less


class StallProbe:
    """One small process on each core, until `close`."""

    def __init__(self):
        self._log = tempfile.NamedTemporaryFile("a+")  # noqa: SIM115
        self.processes = [
            subprocess.Popen([sys.executable, "-S", __file__, str(core)], stdout=self._log)
            for core in sorted(os.sched_getaffinity(0))[:8]
        ]

    def longest_since(self, moment):
        """Returns the seconds of the longest stall that ended after a monotonic time, or 0."""
        with open(self._log.name) as log:
            stalls = [tuple(map(float, line.split())) for line in log if line.endswith("\n")]
        return max((length for end, length in stalls if end > moment), default=0.0)

    def close(self):
        for process in self.processes:
            process.kill()
            process.wait()
        self._log.close()


def watch(core):
    parent, before = os.getppid(), time.monotonic()
    os.sched_setaffinity(0, [core])
    with contextlib.suppress(PermissionError):  # so that the tests' own load is no excuse
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(90))
    while os.getppid() == parent:
        time.sleep(0.01)
        now = time.monotonic()
        if now - before > SHORTEST + 0.01:
            # In one write, since all the probes share a file and wake together.
            os.write(sys.stdout.fileno(), f"{now} {now - before - 0.01}\n".encode())
        before = now


if __name__ == "__main__":
    watch(int(sys.argv[1]))
