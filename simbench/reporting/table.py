"""A table of text, as plain text, Markdown or LaTeX."""

import math
import re
import textwrap
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from simbench.errors import printable
from simbench.reporting.latex import escaped_for_latex
from simbench.units import format_significant

WIDTH = 100


def fixed(value: float, places: int = 2, sign: str = "") -> str:
    if math.isnan(value):
        return "-"
    if math.isinf(value):
        return "open"
    return f"{value:{sign}.{places}f}" if abs(value) < 1e4 else f"{value:{sign}.1e}"


def number(value: float, digits: int = 3) -> str:
    return format_significant(value, digits) if math.isfinite(value) else fixed(value)


def open_at_zero(value: float) -> str:
    """A quantity that must be above zero. As an end of its interval, zero means an open end."""
    return "open" if value == 0 else number(value, 4)


def percent(share: float, places: int = 1) -> str:
    return "-" if math.isnan(share) else f"{100 * share:.{places}f}%"


def span(row: Any, prefix: str = "", show: Any = number) -> str:
    lower, upper = (row.get(prefix + end, math.nan) for end in ("lower", "upper"))
    return "-" if math.isnan(lower) and math.isnan(upper) else f"{show(lower)} to {show(upper)}"


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def listed(parts: Sequence[str], conjunction: str = "and") -> str:
    """Such as "a, b and c"."""
    return f" {conjunction} ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def typeset(text: str) -> str:
    """Write degC and um with their proper symbols, which a terminal may lack."""
    return re.sub(r"(?<=\d )(degC|um)\b", lambda unit: "µm" if unit[0] == "um" else "°C", text)


def escaped_for_markdown(text: str) -> str:
    return re.sub(r"[\\`*\[\]<>|$&~]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", printable(text))


def p_text(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.2g}"


def level_text(level: float) -> str:
    return f"{format_significant(100 * level, 4)} %"


def chance(share: float) -> str:
    """A probability in per cent, with enough digits to tell it from 0 and from 100."""
    if math.isnan(share):
        return "-"
    if not 1e-8 < share < 1 - 1e-5:
        return "under 0.000001%" if share < 0.5 else "over 99.999%"
    digits = 2 + max(0, -math.floor(math.log10(1 - share)) - 1)
    return f"{100 * share:.{max(0, digits - 1 - math.floor(math.log10(100 * share)))}f}%"


def supported_digits(value: float, lower: float, upper: float) -> int:
    """Significant digits that give an interval's width to two, and never fewer than two."""
    width = upper - lower
    if math.isinf(width):
        return 2
    if not (width > 0 and 0 < abs(value) < math.inf):
        return 3
    return min(max(2 + math.floor(math.log10(abs(value))) - math.floor(math.log10(width)), 2), 6)


def with_zeros(value: float, digits: int) -> str:
    """As `number`, but 11.0 keeps its last digit."""
    text = number(value, digits)
    if not re.fullmatch(r"-?[\d.]+", text) or value == 0:
        return text
    return f"{float(text):.{max(digits - 1 - math.floor(math.log10(abs(float(text)))), 0)}f}"


def with_interval(
    value: float, lower: float, upper: float, show: Callable[[float, int], str] = with_zeros
) -> str:
    """Such as "11.4 (9.8 to 13.4)", to the digits that the interval supports.

    `show` writes one number to so many significant digits.
    """
    middle, low, high = (
        show(each, supported_digits(each, lower, upper)) if math.isfinite(each) else fixed(each)
        for each in (value, lower, upper)
    )
    return middle if math.isnan(lower) and math.isnan(upper) else f"{middle} ({low} to {high})"


def wrap(text: str, indent: str = "") -> str:
    """Break text into lines. A command at the end stays on one line, to be pasted."""
    text, start, command = printable(text).partition(" python -m simbench ")
    lines = textwrap.wrap(text, WIDTH, subsequent_indent=indent, break_on_hyphens=False)
    if start:
        lines.append((start + command).lstrip())
    return "\n".join(lines)


@dataclass(frozen=True)
class Table:
    """A row of one cell is a heading. A shorter row's last cell runs to the right edge."""

    name: str
    title: str
    header: list[str]
    rows: list[list[str]]
    notes: list[str] = field(default_factory=list)
    left: int = 1  # how many leading columns are text

    def text(self) -> str:
        count, rows = len(self.header), [[printable(cell) for cell in row] for row in self.rows]
        aligned = [row if len(row) == count else row[:-1] for row in [self.header, *rows]]
        widths = [max(text_width(row[k]) for row in aligned if len(row) > k) for k in range(count)]
        gap = "  " if sum(widths) + 2 * count <= WIDTH else " "
        widest = max(range(max(self.left, 1)), key=widths.__getitem__)
        widths[widest] = max(8, min(widths[widest], WIDTH - sum(widths) + widths[widest] - count))
        lines = [wrap(self.title)] if self.title else []
        for row in [self.header, *rows]:
            cells = row if len(row) == count else row[:-1]
            if len(cells) > widest and text_width(cells[widest]) > widths[widest]:
                lines.append(wrap(cells[widest]))  # a long name gets a line of its own
                cells = ["" if k == widest else cell for k, cell in enumerate(cells)]
            pads = [
                " " * (width - text_width(cell)) for cell, width in zip(cells, widths, strict=False)
            ]
            line = gap.join(
                cell + pad if k < self.left else pad + cell
                for k, (cell, pad) in enumerate(zip(cells, pads, strict=True))
            )
            if len(row) == 1 < count:
                line = "\n" + wrap(row[0], "  ")
            elif len(row) < count:
                line = wrap(line + gap + row[-1], " " * len(line + gap))
            lines.append(line.rstrip())
        return "\n".join([*lines, *(wrap(note) for note in self.notes)])

    def sentences(self) -> list[str]:
        """As running text: a sentence for each row, with each cell after its column's name."""
        found = [f"{self.title}."] if self.title else []
        for first, *cells in self.rows:
            named = [
                f"{name} {cell}".strip()
                for name, cell in zip(self.header[1:], cells, strict=False)
                if cell not in ("", "-")
            ]
            if len(cells) + 1 < len(self.header) and cells:  # the last cell is a remark
                named[-1] = cells[-1]
            found.append(": ".join(filter(None, [first, "; ".join(named)])) + ".")
        return [*found, *self.notes]

    def markdown(self) -> str:
        escaped = escaped_for_markdown

        def line(cells: list[str]) -> str:
            return f"| {' | '.join(cells + [''] * (len(self.header) - len(cells)))} |"

        rule = ["---" if k < self.left else "---:" for k in range(len(self.header))]
        lines = [line([escaped(cell) for cell in self.header]), line(rule)]
        for row in self.rows:
            lines.append(
                line([f"**{escaped(row[0])}**"] if len(row) == 1 else [*map(escaped, row)])
            )
        return "\n".join(lines + [f"\n{escaped(note)}" for note in self.notes]) + "\n"

    def latex(self) -> str:
        count = len(self.header)

        def line(row: list[str]) -> str:
            cells = [escaped_for_latex(printable(cell)) for cell in row]
            if len(row) < count:
                cells[-1] = rf"\multicolumn{{{count - len(row) + 1}}}{{l}}{{{cells[-1]}}}"
            return " & ".join(cells) + r" \\"

        body = [line(self.header), r"\hline", *map(line, self.rows), r"\hline"]
        columns = "l" * self.left + "r" * (count - self.left)
        # Notes go below, where they wrap, and do not widen the table.
        notes = [
            rf"\par{{\footnotesize {escaped_for_latex(printable(k))}\par}}" for k in self.notes
        ]
        table = [rf"\begin{{tabular}}{{{columns}}}", r"\hline", *body, r"\end{tabular}"]
        return "\n".join([*table, *notes, ""])


def text_width(text: str) -> int:
    return sum(1 + (unicodedata.east_asian_width(char) in "WF") for char in text)
