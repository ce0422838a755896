"""The `estimators` list: which function, under which label, with which options."""

import inspect
import typing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from simbench.errors import InputError, quoted, suggest
from simbench.scenario import plugins
from simbench.scenario.document import Document, Key
from simbench.scenario.plugins import Plugin

SPLITS = ("temperature", "thickness")
COMMON_KEYS = ("label", "per", "at_each")


@dataclass(frozen=True)
class Estimator:
    label: str
    plugin: Plugin
    options: dict[str, Any] = field(default_factory=dict)
    per: str | None = None  # fit each temperature or thickness on its own
    at_each: str | None = None  # fit everything, and report at each temperature
    position: int = field(default=0, compare=False, repr=False)  # in the scenario's list

    @property
    def is_intrinsic(self) -> bool:
        return getattr(self.plugin.load(), "intrinsic", False)

    @property
    def is_cautionary(self) -> bool:
        return getattr(self.plugin.load(), "cautionary", False)


def build_estimators(entries: list[Any], document: Document) -> list[Estimator]:
    found: dict[str, Estimator] = {}
    for position, entry in enumerate(entries):
        key: Key = ("estimators", position)
        name = entry
        options: Any = {}
        if isinstance(entry, dict) and len(entry) == 1:
            ((name, options),) = entry.items()
        if not isinstance(name, str) or not isinstance(options := options or {}, dict):
            remedy = "Write a name, or a name with options such as `mle: {shape: 1.5}`"
            raise document.error(key, f"{quoted(entry)} is not an estimator", remedy)
        try:
            plugin = plugins.find(name, document.file.parent if document.file else Path())
            function = plugin.load()
        except InputError as error:
            cause = f"{error.file}, line {error.line}: {error.cause}" if error.line else error.cause
            raise document.error(key, cause, error.remedy) from None
        options = dict(options)
        label, per, at_each = (options.pop(common, None) for common in COMMON_KEYS)
        if per not in (None, *SPLITS) or at_each not in (None, "temperature") or (per and at_each):
            remedy = "Use `per: temperature`, `per: thickness` or `at_each: temperature`"
            raise document.error(key, "cannot be split in this way", remedy)
        label = name if label is None else str(label)
        if label in found:
            remedy = "Remove one, or give it another `label`"
            raise document.error(key, f"{quoted(label)} is listed twice", remedy)
        options = _checked(function, options, document, (*key, name))
        found[label] = Estimator(label, plugin, options, per, at_each, position)
    return list(found.values())


def _checked(
    function: Any, options: dict[str, Any], document: Document, key: Key
) -> dict[str, Any]:
    """Options, checked against the function's keywords and their annotations."""
    from pydantic import TypeAdapter, ValidationError  # workers load this file, and need neither

    source = getattr(function, "options_source", function)
    keywords = list(inspect.signature(source).parameters.values())[1:]
    named = {p.name: p for p in keywords if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)}
    for name, keyword in named.items():
        if keyword.default is keyword.empty and name not in options:
            raise document.error(key, f"needs the option `{name}`", "Add it")
    checked = dict(options)
    for name, value in options.items():
        if name not in named and not any(p.kind == p.VAR_KEYWORD for p in keywords):
            raise document.error(
                (*key, name), "unknown option", suggest(name, [*named, *COMMON_KEYS])
            )
        try:
            adapter = TypeAdapter(typing.get_type_hints(source).get(name, Any))
        except (NameError, TypeError):  # an annotation that cannot be checked
            continue
        try:
            checked[name] = adapter.validate_python(value)
        except ValidationError as error:
            cause = f"{quoted(value)} does not suit this option"
            raise document.error((*key, name), cause, error.errors()[0]["msg"]) from None
    return checked
