"""A grid of variants of one scenario."""

import copy
import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from simbench.errors import quoted, suggest
from simbench.scenario.document import Document, Key, holds_groups

MAX_POINTS = 1000
SWEEPABLE = ("truth", "protocols", "service", "estimators", "intervals", "seed")


def variants(
    document: Document, sweep: Mapping[str, list[Any]]
) -> Iterator[tuple[dict[str, Any], Document]]:
    """Each point's values, and the scenario with those values in place."""
    if math.prod(map(len, sweep.values())) > MAX_POINTS:
        cause = f"has more points than the limit of {MAX_POINTS:,}"
        raise document.error(("sweep",), cause, "Use fewer values")
    base = {key: value for key, value in document.data.items() if key != "sweep"}
    places = {}
    for path, values in sweep.items():
        if path.split(".")[0] not in SWEEPABLE:
            raise document.error(("sweep", path), "cannot be swept", suggest(path, SWEEPABLE))
        if len({str(value) for value in values}) < len(values):
            raise document.error(("sweep", path), "lists a value twice", "Remove one")
        misses: list[tuple[str, list[str]]] = []
        places[path] = list(_find(base, path, (), misses))
        if not places[path]:
            word, choices = misses[-1]
            cause = f"the scenario has no {quoted(word)} there"
            raise document.error(("sweep", path), cause, suggest(word, choices))
    for combination in itertools.product(*sweep.values()):
        point = dict(zip(sweep, combination, strict=True))
        data, lines = copy.deepcopy(base), dict(document.lines)
        for path, value in point.items():
            for key in places[path]:
                holder = data
                for part in key[:-1]:
                    holder = holder[part]  # type: ignore[index]
                holder[key[-1]] = copy.deepcopy(value)  # type: ignore[index]
                lines[key] = document.lines.get(("sweep", path), 0)
        yield point, replace(document, data=data, lines=lines)


def _find(data: Any, path: str, key: Key, misses: list[tuple[str, list[str]]]) -> Iterator[Key]:
    """The keys that a dotted path names. `*` is any key, and names may hold dots themselves."""
    children = dict(enumerate(data)) if isinstance(data, list) else data
    children = children if isinstance(children, dict) else {}
    head, dot, rest = path.partition(".")
    matches = [
        (name, rest if head == "*" else path[len(str(name)) + 1 :])
        for name in children
        if head == "*" or f"{path}.".startswith(f"{name}.")
    ]
    if not matches and not dot and isinstance(data, dict) and not holds_groups(key):
        yield (*key, path)  # an optional key, which the schema will check
    elif not matches:
        misses.append((head, [str(name) for name in children]))
    for name, remainder in matches:
        if remainder:
            yield from _find(children[name], remainder, (*key, name), misses)
        else:
            yield (*key, name)
