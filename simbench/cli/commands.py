"""A command calls the function of its name, with its flags as keywords, and prints the result."""

import json
from argparse import Namespace
from pathlib import Path
from typing import Any

import simbench
from simbench.cli.flags import PAIRS
from simbench.errors import InputError, note, quoted

# Parsed arguments that choose the command, or say how to print its result.
NOT_KEYWORDS = ("command", "action", "json", "details", "figure_data")


def _keywords(options: Namespace) -> dict[str, Any]:
    """A flag that was not given leaves the function its default."""
    keywords = {
        name: value
        for name, value in vars(options).items()
        if name not in NOT_KEYWORDS and value not in (None, [])
    }
    if keywords.pop("no_report", False):
        keywords["report"] = False
    for keyword, flag in PAIRS.items():
        if entries := keywords.pop(flag.removeprefix("--"), None):
            keywords[keyword] = _pairs(entries, flag)
    if "level" in keywords and options.command != "fit":  # where it may also be a stress
        keywords["level"] = keywords["level"][-1]
    if options.command == "qualify":  # where there is only one
        keywords["voltage"] = keywords["voltage"][-1]
    return keywords


def _pairs(entries: list[str], flag: str) -> dict[str, str]:
    for entry in entries:
        if not all(part.strip() for part in entry.partition("=")):
            raise InputError(f"{flag} {quoted(entry)} is not a pair", "Write it as NAME=VALUE")
    return {name.strip(): value.strip() for name, _, value in (e.partition("=") for e in entries)}


def answer(options: Namespace) -> None:
    """Serves every command whose function returns a result."""
    from simbench.store.named_files import check_name, save

    if workbook := options.figure_data:
        if workbook.suffix.lower() != ".xlsx":
            raise InputError("would be an Excel workbook", "End its name with .xlsx", workbook)
        check_name(workbook, ())
    result = getattr(simbench, options.command)(**_keywords(options))
    if workbook:
        save({workbook: result.figure_data()})
        note(f"the figures' numbers are in {workbook}")
    if options.json:
        print(json.dumps(result.to_dict(), indent=1, allow_nan=False))
        return
    print(result.to_text() if options.details else result)
    if folder := getattr(result, "folder", None):
        _say_where(folder, getattr(result, "_last_line", None))


def _say_where(folder: Path, last_line: str | None) -> None:
    """A result with a `last_line` says there what to do with its run sheet."""
    from simbench.store.manifest import file_of, read_manifest

    manifest = read_manifest(folder) or {}
    report, run_sheet = file_of(manifest, "report.html"), file_of(manifest, "run_sheet.xlsx")
    text = f"Written to {folder}"
    text += f"; open {report} there." if report in manifest["files"] else "."
    if run_sheet in manifest["files"] and not last_line:
        text += f" Take {run_sheet} to the rig."
    print(text)
    for name, new in manifest["renamed"].items():
        if not (last_line and new == run_sheet):
            print(f"Your {name} stays as it is; simbench's is {new}.")
    if last_line:
        print(last_line)


def app(options: Namespace) -> None:
    simbench.app(port=options.port, browser=not options.no_browser, folder=options.folder)


def read(options: Namespace) -> None:
    result = simbench.read(**_keywords(options))
    if options.json:
        print(json.dumps(result.to_dict(), indent=1, allow_nan=False))
    else:
        print(result.to_text() if options.details else result)


def simulate(options: Namespace) -> None:
    if options.out is None:
        raise InputError("simulate needs a file to write", "Add --out FILE.csv")
    files = simbench.simulate(**_keywords(options)).files
    print(f"Written to {', '.join(map(str, files))}")


def examples(options: Namespace) -> None:
    for name, text in simbench.examples(options.name, out=options.out).items():
        print(f"Written to {text}" if options.name else f"{name:20}{text}")
    if not options.name:
        print("\nCopy one into the current folder with `simbench examples NAME`.")


def schema(options: Namespace) -> None:
    print(json.dumps(simbench.schema(), indent=1))
