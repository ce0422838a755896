"""Find what separates the cells of a text file."""

import re

DELIMITERS = ("\t", ";", ",", "|")
SAMPLED_CHARACTERS = 200_000
SAMPLED_LINES = 300
MOST_LINES = 0.6  # delimiters that this share of the lines hold are equally likely
QUOTED = re.compile(r'"[^"]*"')
# `Measurement 1: 56.6 kV`, or `2 kV: 196 min, >500 min`.
LABELLED_VALUE = re.compile(r"[^:;\t]+:\s+(?:[>\d.,; ]++[^\d,;\t]*+)++")
LONE_NUMBER = re.compile(r"\s*[\d.,]+\s*")
TWO_NUMBERS = re.compile(r"\d *[\t;,|] *[-+>*]?\d|\d +[-+>]?\d")  # `20;>400`, or `20  310`
SPACED_NUMBERS = re.compile(r"\d +[-+]?\d")  # 20 310
ALIGNED_NUMBERS = re.compile(r"\d  +\d")  # 20,5   310
WITH_DECIMAL_COMMA = re.compile(r"\d+(,\d+)?")  # 41,5 or 41
COMMA_BEFORE_A_NAME = re.compile(r",[^\s\d]")  # in `No,Time`, but not in `Oil, new` or `0,5 mm`
ONE_COLUMN = ";"  # which leaves its decimal commas alone


def delimiter_of(text: str) -> str:
    """The first of DELIMITERS that most lines hold; or else a space, or a colon after labels."""
    lines = _first_lines(text)
    labelled = sum(bool(LABELLED_VALUE.fullmatch(line)) for line in lines)
    if labelled > max(2, len(lines) / 2) and not any(map(LONE_NUMBER.fullmatch, lines)):
        return ":"
    numeric = [line for line in lines if TWO_NUMBERS.search(line)]
    if numeric and _has_names_between_commas(lines[: lines.index(numeric[0])], numeric):
        return ","
    if len(numeric) > 2:  # titles and notes have no say, however many there are
        lines = [lines[0], *numeric]
    best = max(DELIMITERS, key=lambda delimiter: min(_share_with(delimiter, lines), MOST_LINES))
    if _share_with(best, lines) < 0.5:
        spaced = sum(bool(SPACED_NUMBERS.search(line)) for line in lines)
        return " " if spaced > len(lines) / 2 else ONE_COLUMN
    header, *body = lines
    if best == "," and "," not in header:  # then the commas may be decimal marks
        if all(map(ALIGNED_NUMBERS.search, body)):
            return " "
        if all(map(WITH_DECIMAL_COMMA.fullmatch, body)):
            return ONE_COLUMN
    return best


def _has_names_between_commas(above: list[str], numeric: list[str]) -> bool:
    """Whether a line above the numbers is such as `No,Time (h)`, with as many commas as they have.

    That settles it where the numbers could have decimal commas, or a cell lists `23.7; 25.2`.
    """
    if any(other in line for line in above for other in DELIMITERS if other != ","):
        return False
    counts = {line.count(",") for line in numeric}
    return any(COMMA_BEFORE_A_NAME.search(line) and {line.count(",")} == counts for line in above)


def _first_lines(text: str) -> list[str]:
    """The first lines that are filled and no comments, without what they have in quotes."""
    head = QUOTED.sub("x", text[:SAMPLED_CHARACTERS]).splitlines()[:SAMPLED_LINES]
    filled = [line for line in head if line.strip()]
    uncommented = [line.strip(" ") for line in filled if not line.startswith("#")]
    return uncommented or filled  # every line may start with an ID such as #1


def _share_with(delimiter: str, lines: list[str]) -> float:
    """The share of the lines that hold a delimiter. A tab that only indents a line is none."""
    return sum(delimiter in line.strip("\t") for line in lines) / max(len(lines), 1)
