"""Fit names into a figure: wrap them, and cut only the end of a huge one."""

import re
from collections import Counter
from collections.abc import Callable, Sequence

from simbench.reporting.table import text_width, typeset

MOST_LINES = 4  # a name loses its end only if it is longer than so many full lines
# A line may break after each match. A number keeps the word after it, which is often its unit.
WORD = re.compile(r"(?:[^ ]*\d (?=[^\d ]))?[^ ]+ *| +")


def short(name: str, most: int = 32) -> str:
    """The name in lines of at most so many characters. A Chinese one counts as two."""
    return wrapped(cut(name, MOST_LINES * most), lambda line: text_width(line) <= most)


def cut(name: str, most: int) -> str:
    """With its units typeset. A line of over `most` characters loses its end."""
    lines = typeset(name).split("\n")
    return "\n".join(line if len(line) <= most else f"{line[: most - 1]}…" for line in lines)


def told_apart(labels: Sequence[str]) -> list[str]:
    """Labels that were cut to the same text get their place in the list."""
    counts = Counter(labels)
    return [
        f"{label} ({k})" if counts[label] > 1 and "…" in label else label
        for k, label in enumerate(labels, 1)
    ]


def wrapped(text: str, fits: Callable[[str], bool]) -> str:
    """Break lines between words, and inside a word only if it does not fit into a line."""
    lines: list[str] = []
    for paragraph in text.split("\n"):
        if fits(paragraph):
            lines.append(paragraph)
            continue
        lines.append("")
        for word in WORD.findall(paragraph):
            for piece in [word] if fits(word.rstrip()) else word:
                if lines[-1] and not fits((lines[-1] + piece).rstrip()):
                    lines.append("")
                lines[-1] += piece
    return "\n".join(line.rstrip() for line in lines)


def most_lines(labels: Sequence[str]) -> int:
    return 1 + max((label.count("\n") for label in labels), default=0)
