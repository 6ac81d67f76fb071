"""What the commands need of a terminal."""

import sys
from typing import Any


def printable(text: str) -> str:
    """Spells out the control characters of a name from a file, which a terminal would obey."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def progress_bar(doing: str, quiet: bool, total: int) -> Any:
    """Returns a bar that shows on a terminal's standard error, and is gone when it is done."""
    from tqdm import tqdm  # Here, so that the other commands start sooner.

    layout = doing + " {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    hidden = quiet or not sys.stderr.isatty()
    return tqdm(total=total, disable=hidden, leave=False, bar_format=layout)
