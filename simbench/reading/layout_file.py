"""A layout as a short, commented YAML file."""

import io
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML

from simbench.errors import InputError, printable, quoted, suggest
from simbench.reading.layout import OPEN, Layout
from simbench.reading.vocabulary import Role
from simbench.scenario.document import Document, read
from simbench.scenario.schema import validate

INTRODUCTION = (
    "How simbench reads a sheet. Correct it as you need. Give it as the layout, or keep it beside "
    "DATA as DATA.layout.yaml. The manual's page `layouts.md` explains every key."
)
LONGEST_PLAIN_KEY = 900  # YAML allows 1,024 characters
COMMENTS = {
    "blocks": "Where the data are. A sheet with another header is refused.",
    "rows": "Rows that are not plain data. Each is found by its text.",
    "row_is": "What one row is: specimen, step, spell or inspection.",
    "columns": "What each column holds, by its header or its letter. One with no role is not used.",
    "constants": "The same for every row.",
    "relies_on": "The layout rests on these texts. A sheet without them is refused.",
}


def keys_of(layout: Layout) -> dict[str, Any]:
    """As plain values, without the keys that are at their default."""
    return {"version": layout.version} | layout.model_dump(mode="json", exclude_defaults=True)


def _one_line(value: Any) -> str:
    yaml, text = YAML(typ="safe", pure=True), io.StringIO()
    yaml.default_flow_style, yaml.width = True, 1 << 30
    yaml.representer.sort_base_mapping_type_on_output = False
    yaml.representer.add_representer(str, _quoted_if_needed)
    if isinstance(value, dict):
        yaml.dump(value, text)
        return text.getvalue().strip()
    yaml.dump([value], text)  # in a list, a text is quoted where it must be
    return text.getvalue().strip()[1:-1]


def _quoted_if_needed(representer: Any, text: str) -> Any:
    is_plain = text.isprintable() and " ".join(text.split()) == text and not {*"?:"} & {*text}
    return representer.represent_scalar("tag:yaml.org,2002:str", text, None if is_plain else '"')


def _lines(value: list[Any] | dict[Any, Any]) -> list[str]:
    """YAML with a line for each entry."""
    if isinstance(value, list):
        return [f"- {_one_line(entry)}" for entry in value]
    lines = []
    for key, entry in value.items():
        if len(name := _one_line(key)) > LONGEST_PLAIN_KEY:
            lines += [f"? {name}", f": {_one_line(entry)}"]
        else:
            lines.append(f"{name}: {_one_line(entry)}")
    return lines


def _block_lines(block: dict[str, Any]) -> list[str]:
    """A block as an item of a list, with a line for each of its header's rows and of its sets."""
    lines = []
    for key, entry in block.items():
        if key == "header":
            entry = {int(line): cells for line, cells in entry.items()}
        lines += _nested(key, _lines(entry)) if key in ("header", "sets") else _lines({key: entry})
    first, *others = lines or ["{}"]
    return [f"- {first}", *(f"  {line}" for line in others)]


def _nested(key: str, lines: Iterable[str]) -> list[str]:
    return [f"{key}:", *(f"  {line}" for line in lines)]


def layout_text(layout: Layout, remarks: Sequence[str] = ()) -> str:
    """`remarks` are comments for its top, such as open questions."""

    def comment(text: str) -> list[str]:
        return textwrap.wrap(printable(text), 100, initial_indent="# ", subsequent_indent="# ")

    lines = comment(INTRODUCTION)
    for remark in remarks:
        lines += ["#", *comment(remark)]
    for key, value in keys_of(layout).items():
        if key in COMMENTS:
            lines += ["", *comment(COMMENTS[key])]
        if key == "blocks":
            lines += _nested(key, chain.from_iterable(map(_block_lines, value)))
        elif isinstance(value, list | dict):
            lines += _nested(key, _lines(value))
        else:
            lines.append(f"{key}: {_one_line(value)}")
    return "\n".join(lines) + "\n"


def _without_open(value: Any) -> Any:
    """A question that is still open counts as unanswered, so that it is asked again."""
    if isinstance(value, dict):
        # A column that has its unit would be left out unnoticed, so `check_roles` refuses that.
        stay = ("kind", "text", "sheet", *(["role"] if "unit" in value else []))
        kept = {key: entry for key, entry in value.items() if entry != OPEN or key in stay}
        return {key: _without_open(entry) for key, entry in kept.items()}
    return list(map(_without_open, value)) if isinstance(value, list) else value


def load_layout(source: str | Path | Mapping[str, Any]) -> tuple[Layout, Document]:
    if not isinstance(source, str | Path | Mapping):
        raise InputError("is neither a file nor a dict", "Give one of them", option="layout")
    try:
        document = read(source, as_text=True)
    except InputError as error:
        if "cannot start any token" in error.cause:
            error.remedy = 'Put a text that starts with a sign in quotes, like ">400"'
        raise
    if str(document.data.get("version", 1)) != "1":
        cause = "is not one that this simbench can read"
        raise document.error(["version"], cause, "Upgrade simbench, or write 1")
    if "blocks" not in document.data:
        raise InputError("holds no layout", "Save one with `read`", document.file, option="layout")
    return validate(Layout, _without_open(document.data), document), document


def check_roles(layout: Layout, document: Document, roles: Mapping[str, Role]) -> None:
    """Refuse a role that the command lacks, and a constant whose name is a misspelt role."""
    made_for = f" here; the layout was made for `{layout.command}`" if layout.command else ""
    for name, meaning in layout.columns.items():
        if meaning.role == OPEN:
            remedy = "Give the column's role, or delete this key if the column is not to be read"
            raise document.error(["columns", name, "role"], "is still an open question", remedy)
        if meaning.role and meaning.role not in roles:
            remedy = suggest(meaning.role, roles)
            if "time" in roles and "step" in roles:
                remedy += ". A further stress has to be given as a term too"
            cause = f"there is no role {quoted(meaning.role)}{made_for}"
            raise document.error(["columns", name, "role"], cause, remedy)
        if meaning.role and meaning.ignore:
            raise document.error(
                ["columns", name], "has a role, and is ignored", "Keep one of them"
            )
    given = [layout.constants, *(row.constants for row in layout.rows)]
    for block in layout.blocks:
        given += [block.constants, *(each.constants for each in block.sets)]
    for meaning in layout.columns.values():
        given += meaning.means.values()
    for name in chain.from_iterable(given):
        if name not in roles and not any(key.startswith(name) for key in layout.columns):
            cause = f"{quoted(name)} is neither a role nor listed under `columns`"
            raise document.error(["constants", name], cause, suggest(name, roles))
