"""Writes output files whole or not at all, and never over an input."""

import contextlib
import os
import secrets
import shutil
import sys
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from geofik_ros.errors import InvalidInput

STANDARD_STREAM = "-"


def check_outputs(outputs: Sequence[str | None], inputs: Sequence[str | None]) -> None:
    """Refuses, before any work is done, outputs that would destroy something or must fail."""
    taken = {_identity(name, "/dev/stdin"): "an input" for name in inputs if name is not None}
    for name in outputs:
        if name is None:
            continue
        identity = _identity(name, "/dev/stdout")
        if identity is not None and identity in taken:
            label = "standard output" if name == STANDARD_STREAM else name
            raise InvalidInput(f"{label} is also {taken[identity]}; write to another file")
        taken[identity] = "another output"
        if name == STANDARD_STREAM:
            continue
        target = os.path.realpath(name)
        if os.path.isdir(target) or name.endswith(os.sep):
            raise InvalidInput(f"cannot write {name}: it is a folder")
        if os.path.exists(name) and not os.access(name, os.W_OK):
            raise InvalidInput(f"cannot write {name}: it is read-only")
        if not os.path.isdir(os.path.dirname(target)):
            raise InvalidInput(f"cannot write {name}: its folder does not exist")


def write_outputs(contents: Mapping[str, bytes]) -> None:
    """Writes each file beside its place, and moves them in only when all are complete."""
    drafts: dict[str, Path] = {}
    try:
        for name, content in contents.items():
            if name != STANDARD_STREAM and not _is_device(name):
                target = Path(os.path.realpath(name))
                drafts[name] = target.with_name(f".geofik-{secrets.token_hex(8)}.part")
                with _naming_failure(name):
                    _write_draft(drafts[name], content, target)
        for name, content in contents.items():
            if name == STANDARD_STREAM:
                while content:  # An unbuffered stream may take only a part, as on a full disk.
                    content = content[sys.stdout.buffer.write(content) :]
                sys.stdout.flush()
                continue
            with _naming_failure(name):
                if name in drafts:
                    drafts[name].replace(os.path.realpath(name))
                else:
                    Path(name).write_bytes(content)
    finally:
        for draft in drafts.values():
            with contextlib.suppress(OSError):
                draft.unlink()


def _write_draft(draft: Path, content: bytes, target: Path) -> None:
    with draft.open("xb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    if target.exists():
        shutil.copymode(target, draft)


@contextlib.contextmanager
def _naming_failure(name: str) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InvalidInput(f"cannot write {name}: {error.strerror}") from error


def _is_device(name: str) -> bool:
    """A pipe or a terminal takes a stream, and must not be replaced by a file."""
    return os.path.exists(name) and not os.path.isfile(name)


def _identity(name: str, standard_stream: str) -> object:
    """What every name of one file has in common, links included; None for a device."""
    name = standard_stream if name == STANDARD_STREAM else name
    if _is_device(name):
        return None
    if not os.path.exists(name):
        return os.path.realpath(name)
    status = os.stat(name)
    return status.st_dev, status.st_ino
