"""What a script can tell from the exit status."""

from enum import IntEnum

from geofik_ros.cli.extras import Unavailable
from geofik_ros.errors import GeofikError, MissingDependency, NoSolution, NothingFits


class ExitCode(IntEnum):
    """How a command ended."""

    DONE = 0
    NO_SOLUTION = 1
    BAD_INPUT = 2
    UNAVAILABLE = 3
    INTERRUPTED = 130  # This and the next are what a shell reports for SIGINT and SIGPIPE.
    PIPE_CLOSED = 141


def exit_code_of(error: GeofikError) -> ExitCode:
    """Returns the code that an error ends a command with."""
    if isinstance(error, (NoSolution, NothingFits)):
        return ExitCode.NO_SOLUTION
    is_unavailable = isinstance(error, (Unavailable, MissingDependency))
    return ExitCode.UNAVAILABLE if is_unavailable else ExitCode.BAD_INPUT
