"""Converts the many episodes of a file or a folder, and says which are feasible."""

from __future__ import annotations

import os
import re
import sys
from collections import Counter
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

from geofik_ros.cli.exit_codes import ExitCode, exit_code_of
from geofik_ros.cli.files import check_outputs, write_outputs
from geofik_ros.cli.output import counted, print_json
from geofik_ros.cli.planning import Planning, where_it_breaks
from geofik_ros.cli.terminal import printable, progress_bar
from geofik_ros.cli.workers import Workers
from geofik_ros.errors import GeofikError, InvalidInput
from geofik_ros.pose_file.column_table import Episodes
from geofik_ros.pose_file.folders import is_data_set, recordings_in
from geofik_ros.pose_file.reader import Reading

_STATUSES = {
    ExitCode.NO_SOLUTION: "no solution",
    ExitCode.BAD_INPUT: "bad input",
    ExitCode.UNAVAILABLE: "unavailable",
}


class _Episode(NamedTuple):
    file: Path
    name: str  # within the file
    label: str  # within the data set
    output: str | None = None


@dataclass
class _Outcome:
    episode: str
    status: str
    code: ExitCode = ExitCode.DONE
    poses: int | None = None
    reconfigurations: int | None = None
    output: str | None = None
    message: str = ""


def convert_all(
    source: str, folder: str | None, reading: Reading, planning: Planning, quiet: bool
) -> ExitCode:
    """Plans every episode, writes each that is solved into a folder, and prints a table."""
    files = _recordings(source, folder)
    with Workers() as workers:
        listed = dict(workers.each(partial(_episode_names, reading), files))
        episodes = []
        for index, file in enumerate(files):
            names = listed[index]  # A file that does not open fails again as an episode.
            for name in [""] if isinstance(names, Exception) else names:
                label = "/".join(filter(None, [_relative(file, source), name]))
                episodes.append(_Episode(file, name, label))
        if folder is not None:
            episodes = _with_outputs(episodes, folder, planning.as_json, files)
        outcomes: dict[int, _Outcome] = {}
        with progress_bar("episodes", quiet, len(episodes)) as bar:
            for index, result in workers.each(partial(_convert, reading, planning), episodes):
                outcomes[index] = (
                    result if isinstance(result, _Outcome) else _failure(episodes[index], result)
                )
                bar.update()
    in_order = [outcomes[index] for index in range(len(episodes))]
    _report(in_order, folder, planning.as_json, quiet)
    return max(outcome.code for outcome in in_order)


def _recordings(source: str, folder: str | None) -> list[Path]:
    if not is_data_set(source):
        return [Path(source)]
    output = None if folder is None else Path(folder).resolve()
    if output == Path(source).resolve():
        raise InvalidInput(f"{folder} is also the input; write to another folder")
    try:
        files = list(recordings_in(Path(source), output))
    except OSError as error:
        raise InvalidInput(f"{error.filename}: cannot be read: {error.strerror}") from error
    if not files:
        raise InvalidInput(f"{source}: the folder has no recordings")
    return files


def _relative(file: Path, source: str) -> str:
    return "" if file == Path(source) else str(file.relative_to(source))


def _with_outputs(
    episodes: list[_Episode], folder: str, as_json: bool, inputs: list[Path]
) -> list[_Episode]:
    """Names a file for each episode, all in one folder."""
    taken: set[str] = set()
    named = []
    for episode in episodes:
        plain = re.sub(rf"{re.escape(episode.file.suffix)}(?=/|$)", "", episode.label)
        stem = name = re.sub(r"[^\w-]+", "_", plain).strip("_")[-200:] or "episode"
        copies = 1
        while name.lower() in taken:
            copies += 1
            name = f"{stem}-{copies}"
        taken.add(name.lower())
        output = os.path.join(folder, f"{name}.{'json' if as_json else 'csv'}")
        named.append(episode._replace(output=output))
    try:
        os.makedirs(folder, exist_ok=True)
    except OSError as error:
        raise InvalidInput(f"cannot make the folder {folder}: {error.strerror}") from error
    check_outputs([episode.output for episode in named], list(map(str, inputs)))
    return named


_opened: dict[Path, Episodes] = {}  # a worker's last file, whose next episode is likely to follow


def _open(reading: Reading, file: Path) -> Episodes:
    if file not in _opened:
        _opened.clear()
        _opened[file] = reading.open(file)
    return _opened[file]


def _episode_names(reading: Reading, file: Path) -> list[str]:
    return list(_open(reading, file))


def _convert(reading: Reading, planning: Planning, episode: _Episode) -> _Outcome:
    episodes = _open(reading, episode.file)
    source = reading.read({episode.name: episodes[episode.name]})
    plan = planning.plan(source)
    if episode.output is not None:
        write_outputs({episode.output: planning.text(source, plan).encode()})
    breaks = [f"{where_it_breaks(source, plan)}."] if plan.breaks else []
    return _Outcome(
        episode.label,
        "reconfigures" if plan.breaks else "feasible",
        poses=len(plan.q),
        reconfigurations=len(plan.breaks),
        output=episode.output,
        message=" ".join([*breaks, *planning.remarks(source, plan)]),
    )


def _failure(episode: _Episode, error: Exception) -> _Outcome:
    if isinstance(error, GeofikError):
        code, message = exit_code_of(error), str(error)
    else:
        code, message = ExitCode.BAD_INPUT, f"its process failed: {type(error).__name__}: {error}"
    if episode.output and os.path.exists(episode.output):
        message += f" ({episode.output} is from an earlier run)"
    return _Outcome(episode.label, _STATUSES[code], code, message=message)


def _report(outcomes: list[_Outcome], folder: str | None, as_json: bool, quiet: bool) -> None:
    if as_json:
        fields = [vars(each) | {"code": int(each.code)} for each in outcomes]
        print_json({"episodes": fields})
    else:
        rows = [("episode", "poses", "status", "")]
        for each in outcomes:
            rows.append((printable(each.episode), f"{each.poses or ''}", each.status, each.message))
        name_width, count_width, status_width = (max(len(row[i]) for row in rows) for i in range(3))
        for name, count, status, message in rows:
            cells = name.ljust(name_width), count.rjust(count_width), status.ljust(status_width)
            print("  ".join([*cells, printable(message)]).rstrip())
    if not quiet:
        tally = Counter(each.status for each in outcomes)
        counts = ", ".join(f"{count:,} {status}" for status, count in tally.items())
        written = counted(sum(each.output is not None for each in outcomes), "file")
        where = f"Wrote {written} to {folder}." if folder else "-o FOLDER would write the joints."
        print(f"{counted(len(outcomes), 'episode')}: {counts}. {where}", file=sys.stderr)
