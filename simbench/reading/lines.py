"""Lines of a sheet, as messages name them and as options give them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from simbench.errors import InputError, quoted

Place = tuple[str, int]  # a worksheet and a line. The name is empty unless several are read


def spans_in(text: str) -> list[range]:
    """The lines in a text such as `12` or `14-20,25`."""
    spans = []
    for part in text.split(","):
        if not (span := re.fullmatch(r"\s*(\d{1,7})(?:-(\d{1,7}))?\s*", part)):
            raise InputError(f"{quoted(part)} is not a line number", "Write it like 12 or 14-20,25")
        spans.append(range(int(span[1]), int(span[2] or span[1]) + 1))
    return spans


def line_list(lines: Iterable[int]) -> str:
    """Line numbers as a text such as `12,14-20`."""
    spans: list[list[int]] = []
    for line in sorted(set(lines)):
        if spans and spans[-1][1] == line - 1:
            spans[-1][1] = line
        else:
            spans.append([line, line])
    return ",".join(str(a) if a == b else f"{a}-{b}" for a, b in spans)


def lines_text(lines: list[int], most: int = 40) -> str:
    """Such as `lines 3, 7-9`, cut short after `most` characters."""
    listed, count = line_list(lines).replace(",", ", "), len(set(lines))
    if len(listed) > most:
        listed = f"{listed[:most].rpartition(',')[0]} and more, {count:,} in all"
    return f"lines {listed}" if count > 1 else f"line {listed}"


@dataclass(frozen=True)
class Lines:
    by_sheet: dict[str, list[int]]

    @staticmethod
    def of(places: Iterable[Place]) -> "Lines":
        by_sheet: dict[str, list[int]] = {}
        for sheet, line in places:
            by_sheet.setdefault(sheet, []).append(line)
        return Lines(by_sheet)

    def __bool__(self) -> bool:
        return bool(self.by_sheet)

    def __str__(self) -> str:
        return " and ".join(
            f"{lines_text(lines)} of {quoted(sheet)}" if sheet else lines_text(lines)
            for sheet, lines in self.by_sheet.items()
        )

    @property
    def numbers(self) -> list[int]:
        return sorted({line for lines in self.by_sheet.values() for line in lines})

    @property
    def option(self) -> list[str]:
        """As the value of `keep`, `skip` or `survived`."""
        return [
            f"{sheet}!{line_list(lines)}" if sheet else line_list(lines)
            for sheet, lines in self.by_sheet.items()
        ]
