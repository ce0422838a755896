"""Read and check a scenario. Nothing heavy is imported, so a mistake is reported at once."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from simbench import bundled
from simbench.choices import Choice
from simbench.errors import InputError
from simbench.scenario import schema
from simbench.scenario.document import Document, Source, read


def read_scenario(source: Source) -> Document:
    if isinstance(source, str | Path) and not Path(source).exists():
        example = (bundled.folder("scenarios") / Path(source).name).with_suffix(".yaml")
        if example.is_file():
            copy = Choice("To copy the bundled one here", command="examples", source=example.stem)
            raise InputError("there is no such file", file=source, choices=[copy])
    return read(source)


def load_scenario(source: Source | Document, **overrides: Any) -> tuple[Document, schema.Scenario]:
    """`overrides` are top-level keys given as options; None leaves the file's value."""
    document = source if isinstance(source, Document) else read_scenario(source)
    spec = schema.validate(schema.Scenario, document.data, document)
    given = {key: value for key, value in overrides.items() if value is not None}
    checked = schema.validate(schema.Scenario, given, Document(given))
    values = {key: getattr(checked, key) for key in given}
    return replace(document, data=document.data | values), spec.model_copy(update=values)


def name_of(document: Document) -> str:
    return document.file.stem if document.file else "scenario"
