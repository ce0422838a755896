"""The screens and their fields, from `screens.toml`, and the example that each opens with."""

import tomllib
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from simbench import bundled
from simbench.web.workspace import FORMAT, Study

Keys = dict[str, Any]


@cache
def _described() -> Keys:
    return tomllib.loads(Path(__file__).with_name("screens.toml").read_text(encoding="utf-8"))


def screens() -> dict[str, Keys]:
    found: dict[str, Keys] = _described()["screens"]
    return found


def roles() -> dict[str, str]:
    """What each role of a column is called on the page."""
    names: dict[str, str] = _described()["roles"]
    return names


def terms() -> dict[str, str]:
    meanings: dict[str, str] = _described()["terms"]
    return meanings


def fields_of(screen: Keys) -> Iterator[Keys]:
    for group in screen["groups"]:
        yield from group["fields"]


def labels(screen: str = "") -> dict[str, str]:
    """What each keyword is called on the page. This screen's own names come first."""
    found = dict(_described()["labels"])
    for name in [*reversed(screens()), *filter(None, [screen])]:
        found |= {field["name"]: field["label"] for field in fields_of(screens()[name])}
    return found


def fill_with_example(study: Study, screen: str) -> Keys:
    """Copy the example's files into the study, and return its form."""
    described = screens()[screen]
    for name in described.get("files", ()):
        study.add(name, (bundled.folder("scenarios") / name).read_bytes())
    fields = {each["name"]: each["example"] for each in fields_of(described) if "example" in each}
    form = {"format": FORMAT, "screen": screen, "revision": 0, "title": "", "fields": fields}
    return form | {"options": {}} | described.get("state", {})
