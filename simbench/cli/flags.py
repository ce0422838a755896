"""Options as flags that can be pasted into a shell."""

import os
import re
import shlex
from collections.abc import Iterable, Mapping

from simbench.choices import Options, Spelling

# Keywords that hold a dict. Their flag is singular, and is given once for each entry.
PAIRS = {"columns": "--column", "units": "--unit", "terms": "--term", "reported": "--reported"}
# Keywords whose flag takes several values at once. Any other flag is repeated for each value.
SEVERAL_AT_ONCE = {
    *("at", "service", "qualify", "cable_radii", "breakdown", "n_range"),
    *("electrodes", "window", "curve", "load_to_temperature", "strength", "test"),
}


class FlagSpelling(Spelling):
    details = "add --details"

    def name(self, keyword: str) -> str:
        return PAIRS.get(keyword, f"--{keyword.rstrip('_').replace('_', '-')}")

    def options(self, options: Options) -> str:
        return pasteable(arguments_of(options))

    def call(self, command: str, source: object, options: Options) -> str:
        sources = [] if source is None else [source]
        return f"python -m simbench {pasteable([command, *sources, *arguments_of(options)])}"


FLAG_SPELLING = FlagSpelling()


def arguments_of(options: Options) -> list[str]:
    arguments = []
    for keyword, value in options.items():
        flag = FLAG_SPELLING.name(keyword)
        if isinstance(value, bool):
            arguments.append(flag if value else f"--no-{flag[2:]}")
        elif keyword == "test":  # its flag is given once for each stress and time
            arguments += [text for pair in value for text in (flag, *_texts(pair))]
        elif keyword in SEVERAL_AT_ONCE:
            arguments += [flag, *_texts(value)]
        else:
            for text in _texts(value):
                # Apart from its flag, a value such as -999 would be taken for another flag.
                arguments += [f"{flag}={text}"] if text.startswith("-") else [flag, text]
    return arguments


def _texts(value: object) -> list[str]:
    if isinstance(value, Mapping):
        return [f"{name}={entry}" for name, entry in value.items()]
    return [str(each) for each in value] if isinstance(value, list | tuple) else [str(value)]


def pasteable(arguments: Iterable[object]) -> str:
    return " ".join(_for_shell(str(argument)) for argument in arguments)


def _for_shell(text: str) -> str:
    """In double quotes if it needs any, since cmd knows no single ones."""
    if re.fullmatch(r"[\w./:=+-]+", text):
        return text
    if os.name == "nt":
        return '"' + text.replace('"', '""') + '"'
    return shlex.quote(text) if re.search(r'["$`!\\]', text) else f'"{text}"'
