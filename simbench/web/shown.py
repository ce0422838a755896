"""A result or a refusal as the plain values that the page lays out."""

import base64
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from simbench.choices import Blank, Choice, Doubt, Options, Spelling
from simbench.errors import InputError
from simbench.jobs.result import Result
from simbench.reporting.sections import Plot
from simbench.reporting.table import Table, typeset
from simbench.store.manifest import file_of, read_manifest
from simbench.web.screens import labels

Keys = dict[str, Any]


class PageSpelling(Spelling):
    """Options by the labels of their fields."""

    details = "open the details below"

    def __init__(self, screen: str) -> None:
        self._labels = labels(screen)

    def name(self, keyword: str) -> str:
        return f"“{self._labels.get(keyword, keyword.replace('_', ' '))}”"

    def options(self, options: Options) -> str:
        return " and ".join(self._option(keyword, value) for keyword, value in options.items())

    def _option(self, keyword: str, value: Any) -> str:
        values = list(value.values()) if isinstance(value, Mapping) else value
        values = values if isinstance(values, list | tuple) else [values]
        if value is True or any(isinstance(each, Blank) for each in values):
            return self.name(keyword)
        return f"{' '.join(map(str, values))} as {self.name(keyword)}"

    def call(self, command: str, source: object, options: Options) -> str:
        return f"`{command}`"


def result_keys(result: Result, with_figure: bool = False) -> Keys:
    """If the result has no folder, `with_figure` draws its main figure all the same."""
    report, answer = result._report(), result._parts
    manifest = (read_manifest(result.folder) if result.folder else None) or {}

    def address(name: str) -> str:
        """Of one of the result's files, from the study's folder."""
        there = file_of(manifest, name) if manifest else ""
        is_there = result.folder and there in manifest["files"]
        return Path(result.folder or "", there).as_posix() if is_there else ""

    drawn = report.main_picture() if with_figure and not manifest else {}
    figures = [
        {"caption": plot.caption, "file": address(f"figures/{plot.name}.png")}
        | {"svg": address(f"figures/{plot.name}.svg"), "data": _encoded(drawn.get(plot.name))}
        for plot in sorted(report.plots(), key=lambda plot: not plot.is_main)
    ]
    sections = [
        {"heading": section.heading, "blocks": _blocks(section.blocks)}
        for section in report.sections
    ]
    return {
        "headline": answer.headline,
        "result": _blocks(answer.result),
        "doubts": [doubt_keys(doubt) for doubt in answer.doubts],
        "notes": list(map(typeset, answer.notes)),
        "sections": [section for section in sections if section["blocks"]],
        "figures": [figure for figure in figures if figure["file"] or figure["data"]],
        "folder": Path(result.folder).as_posix() if result.folder else "",
        "files": {name: address(name) for name in ("report.html", "tables.xlsx") if address(name)},
    }


def _encoded(png: bytes | None) -> str:
    return f"data:image/png;base64,{base64.b64encode(png).decode()}" if png else ""


def _blocks(blocks: Iterable[str | Table | Plot]) -> list[str | Keys]:
    return [
        typeset(block) if isinstance(block, str) else _table_keys(block)
        for block in blocks
        if not isinstance(block, Plot)
    ]


def _table_keys(table: Table) -> Keys:
    return {name: getattr(table, name) for name in ("title", "header", "rows", "notes", "left")}


def doubt_keys(doubt: Doubt) -> Keys:
    return {
        "cause": doubt.cause,
        "remedy": doubt.remedy,
        "lines": [int(line) for line in doubt.lines],
        "choices": list(map(_choice_keys, doubt.choices)),
    }


def error_keys(error: InputError) -> Keys:
    return {
        "cause": error.cause,
        "remedy": error.remedy,
        "file": str(error.file or ""),
        "line": int(error.line or 0),
        "options": list(error.option),
        "choices": list(map(_choice_keys, error.choices)),
    }


def _choice_keys(choice: Choice) -> Keys:
    return {
        "label": choice.label,
        "outcome": choice.outcome,
        "command": choice.command,
        "options": _marking_blanks(dict(choice.options)),
    }


def _marking_blanks(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(name): _marking_blanks(each) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [_marking_blanks(each) for each in value]
    if isinstance(value, Blank):
        return {"blank": str(value)}
    return value if isinstance(value, bool) else str(value)
