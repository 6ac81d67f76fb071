"""Parses the command line, runs a subcommand and turns its errors into exit codes."""

import argparse
import os
import sys
import textwrap
from collections.abc import Sequence
from importlib import metadata
from typing import Any, NoReturn

from geofik_ros.cli.commands import fk, identify, ik, path, plot, view
from geofik_ros.cli.exit_codes import ExitCode as ExitCode
from geofik_ros.cli.exit_codes import exit_code_of
from geofik_ros.cli.output import print_json
from geofik_ros.cli.terminal import printable
from geofik_ros.command_line import NumberParser
from geofik_ros.errors import GeofikError, InvalidInput, NoSolution

_COMMANDS = {"ik": ik, "fk": fk, "path": path, "identify": identify, "plot": plot, "view": view}
_DESCRIPTION = """\
Analytical inverse kinematics for the Franka Panda and FR3.
Poses are of the tip in link0, or in the frame that --base gives, in metres.
Angles are in radians unless --degrees is given."""
_EXIT_CODES = "exit codes: 0 done, 1 no solution, 2 bad input, 3 something to install is missing"


class _Parser(NumberParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(
            formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False, **settings
        )

    def error(self, message: str) -> NoReturn:
        raise InvalidInput(f"{message} (see {self.prog} --help)")


def main(argv: Sequence[str] | None = None) -> int:
    """Runs `geofik` with these arguments, or else the process's, and returns its exit code."""
    words = list(sys.argv[1:] if argv is None else argv)
    try:
        code = _run(words)
        sys.stdout.flush()
    except KeyboardInterrupt:
        return ExitCode.INTERRUPTED
    except OSError as error:
        # Python flushes standard output again at exit, which would fail the same way.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):  # As under `| head`.
            return ExitCode.PIPE_CLOSED
        print(f"geofik: {error}", file=sys.stderr)
        return ExitCode.BAD_INPUT
    return code


def _run(words: list[str]) -> ExitCode:
    parser = _build_parser()
    if not words:
        parser.print_help(sys.stderr)
        return ExitCode.BAD_INPUT
    try:
        arguments = parser.parse_args(words)
        return ExitCode(_COMMANDS[arguments.command].run(arguments) or ExitCode.DONE)
    except GeofikError as error:
        return _report(error, as_json="--json" in words)


def _report(error: GeofikError, as_json: bool) -> ExitCode:
    code, details = exit_code_of(error), {}
    if isinstance(error, NoSolution):
        details = {"reason": error.reason.value, "distance": error.distance, "index": error.index}
    message = "\n".join(map(printable, str(error).split("\n")))
    print(f"geofik: {code.name.lower().replace('_', ' ')}: {message}", file=sys.stderr)
    if as_json:
        print_json({"error": code.name.lower(), "message": str(error), **details})
    return code


def _build_parser() -> argparse.ArgumentParser:
    first_examples = "\n".join(command.EXAMPLES.splitlines()[0] for command in _COMMANDS.values())
    parser = _Parser(prog="geofik", description=_DESCRIPTION, epilog=_epilog(first_examples))
    parser.add_argument("--version", action="version", version=f"geofik {_version()}")
    subparsers = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, command in _COMMANDS.items():
        subparser = subparsers.add_parser(
            name,
            help=command.SUMMARY,
            description=command.__doc__,
            epilog=_epilog(command.EXAMPLES),
        )
        command.add_arguments(subparser)
    return parser


def _epilog(examples: str) -> str:
    return f"examples:\n{textwrap.indent(examples, '  ')}\n\n{_EXIT_CODES}"


def _version() -> str:
    try:
        return metadata.version("geofik_ros")
    except metadata.PackageNotFoundError:
        return "(not installed)"
