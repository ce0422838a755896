"""A page's options as a function's keywords. They are the command's flags, and no others."""

import json
import re
from typing import Any

from simbench.cli.arguments import COMMANDS, FLAGS
from simbench.cli.flags import FLAG_SPELLING, arguments_of, pasteable
from simbench.errors import InputError, quoted
from simbench.jobs.ramp_options import is_sheet
from simbench.reading.layout_file import layout_text, load_layout
from simbench.reading.options import NO_LAYOUT
from simbench.scenario.load import read_scenario
from simbench.scenario.plugins import NAMES_CODE
from simbench.web.workspace import NotFound, Study

FILES = ("data", "scenario", "record", "scans", "spectra", "model", "ramp", "readings", "training")
# The app alone says where results go, and where the work is done.
NOT_FROM_A_PAGE = ("out", "save_scenario", "save_layout", "figure_data", "scheduler", "jobs")
PRINTING = ("json", "details", "no_report")


def takes(command: str, keyword: str) -> bool:
    flags, positional = COMMANDS[command].flags.split(), COMMANDS[command].positional.rstrip("+?")
    is_known = keyword == positional or FLAG_SPELLING.name(keyword) in flags
    return is_known and keyword.isidentifier() and keyword not in (*NOT_FROM_A_PAGE, *PRINTING)


def keywords_of(command: str, options: dict[str, Any], study: Study) -> dict[str, Any]:
    """Files are named from the study's folder, which is the current one."""
    keywords: dict[str, Any] = {}
    for keyword, value in options.items():
        if not takes(command, keyword):
            raise InputError("does not apply here", "Remove it", option=keyword)
        if keyword in FILES:
            value = _each(value, lambda name, keyword=keyword: _file(study, name, keyword))
        elif keyword == "layout":
            value = _layout_file(value, study)
        elif keyword == "reported" and isinstance(value, dict):
            value = {name: _number(text, float, "reported") for name, text in value.items()}
        elif (kind := FLAGS[FLAG_SPELLING.name(keyword)].get("type")) in (int, float):
            value = _each(value, lambda text, kind=kind, at=keyword: _number(text, kind, at))
        keywords[keyword] = value
    positional = COMMANDS[command].positional
    needed = [flag[2:] for flag in COMMANDS[command].required.split()]
    if positional and not positional.endswith("?"):
        needed.append(positional.rstrip("+"))
    for keyword in needed:
        if keyword not in keywords:
            raise InputError("is needed", "Fill it in", option=keyword)
    return keywords


def command_line(command: str, keywords: dict[str, Any]) -> str:
    """The command that does the same, in the study's folder."""
    keywords = dict(keywords)
    sources = keywords.pop(COMMANDS[command].positional.rstrip("+?"), [])
    sources = sources if isinstance(sources, list) else [sources]
    return f"simbench {pasteable([command, *sources, *arguments_of(keywords)])}"


def _each(value: Any, convert: Any) -> Any:
    return [convert(each) for each in value] if isinstance(value, list) else convert(value)


def _file(study: Study, name: object, keyword: str) -> str:
    try:
        path = study.file(name).relative_to(study.folder)
    except NotFound:
        cause = f"{quoted(name)} is not in this study's folder"
        raise InputError(cause, "Choose the file again", option=keyword) from None
    if not is_sheet(path):  # then it is read as a scenario, whether or not its estimators are used
        document = read_scenario(path)
        if re.search(r"\.py\s*:", json.dumps(document.data), re.IGNORECASE):
            raise InputError(f"{quoted(name)} {NAMES_CODE[0]}", NAMES_CODE[1], option=keyword)
    return path.as_posix()


def _number(text: object, kind: type, keyword: str) -> Any:
    try:
        number = kind(str(text).strip())
    except ValueError:
        cause = f"{quoted(text)} is not a {'whole ' if kind is int else ''}number"
        remedy = "Write a decimal point, and no unit" if kind is float else "Correct it"
        raise InputError(cause, remedy, option=keyword) from None
    return int(number) if kind is float and number.is_integer() and abs(number) < 1e6 else number


def _layout_file(layout: object, study: Study) -> str:
    """A layout that was made by pointing is saved, so that the command can name it."""
    if not isinstance(layout, dict):
        return NO_LAYOUT
    study.rewrite("pointed.yaml", layout_text(load_layout(layout)[0]).encode())
    return "pointed.yaml"
