"""Expand `*.csv`, which cmd and PowerShell leave to the program."""

import glob
import os
import re
from argparse import Namespace

from simbench.errors import InputError, note

FILE_ARGUMENTS = (
    *("scenario", "data", "record", "scans", "spectra"),
    *("model", "readings", "training", "ramp"),
)


def expand_wildcards(options: Namespace) -> None:
    for name in FILE_ARGUMENTS:
        given = getattr(options, name, None)
        if isinstance(given, list):
            setattr(options, name, [file for pattern in given for file in _matches(pattern)])
        elif given:
            first, *others = _matches(str(given))
            if others:
                cause = f"matches {1 + len(others)} files, and one is needed"
                raise InputError(cause, f"Name one, such as {first}", given)
            setattr(options, name, type(given)(first))


def _matches(pattern: str) -> list[str]:
    """Only * and ? are wild: brackets are common in file names."""
    if not re.search(r"[*?]", pattern) or os.path.lexists(pattern):
        return [pattern]
    found = sorted(filter(os.path.isfile, glob.glob(pattern.replace("[", "[[]"))))
    if not found:
        raise InputError("matches no file", "Check the name and the folder", pattern)
    order = ", in that order" if len(found) > 1 else ""
    note(f"{pattern} stands for {', '.join(found)}{order}")
    return found
