"""A layout as a short, commented YAML file."""

import io
import textwrap
from collections.abc import Mapping, Sequence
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
    yaml.sort_base_mapping_type_on_output = False
    yaml.representer.add_representer(str, _quoted_if_needed)
    is_mapping = isinstance(value, dict)
    yaml.dump(
        value if is_mapping else [value], text
    )  # in a list, a text is quoted where it must be
    return text.getvalue().strip() if is_mapping else text.getvalue().strip()[1:-1]


def _quoted_if_needed(representer: Any, text: str) -> Any:
    is_plain = text.isprintable() and " ".join(text.split()) == text and not {*"?:"} & {*text}
    return representer.represent_scalar("tag:yaml.org,2002:str", text, None if is_plain else '"')


def _lines(value: Any, depth: int) -> list[str]:
    """YAML with a line for each entry, down to this depth."""
    if isinstance(value, list):
        return [f"- {_one_line(entry)}" for entry in value]
    lines = []
    for key, entry in value.items():
        name = _one_line(int(key) if depth < 0 else key)
        if depth > 0 and key in ("header", "sets") and entry:
            lines += [f"{name}:", *(f"  {line}" for line in _lines(entry, -(key == "header")))]
        elif len(name) > 900:  # YAML's limit on a plain key
            lines += [f"? {name}", f": {_one_line(entry)}"]
        else:
            lines.append(f"{name}: {_one_line(entry)}")
    return lines


def layout_text(layout: Layout, remarks: Sequence[str] = ()) -> str:
    """`remarks` are comments for its top, such as open questions."""

    def comment(text: str) -> list[str]:
        return textwrap.wrap(printable(text), 100, initial_indent="# ", subsequent_indent="# ")

    lines = comment(INTRODUCTION)
    for remark in remarks:
        lines += ["#", *comment(remark)]
    for key, value in keys_of(layout).items():
        lines += ["", *comment(COMMENTS[key])] if key in COMMENTS else []
        if key == "blocks":
            lines.append("blocks:")
            for first, *others in (_lines(block, 1) or ["{}"] for block in value):
                lines += [f"  - {first}", *(f"    {line}" for line in others)]
        elif isinstance(value, list | dict):
            lines += [f"{key}:", *(f"  {line}" for line in _lines(value, 0))]
        else:
            lines.append(f"{key}: {_one_line(value)}")
    return "\n".join(lines) + "\n"


def _without_open(value: Any) -> Any:
    """A question that is still open counts as unanswered, so that it is asked again."""
    if isinstance(value, dict):
        kept = {
            key: entry
            for key, entry in value.items()
            if entry != OPEN or key in ("kind", "text", "sheet")
        }
        return {key: _without_open(entry) for key, entry in kept.items()}
    return list(map(_without_open, value)) if isinstance(value, list) else value


def load_layout(source: str | Path | Mapping[str, Any]) -> tuple[Layout, Document]:
    if not isinstance(source, str | Path | Mapping):
        raise InputError("is neither a file nor a dict", "Give one of them", option="layout")
    document = read(source, as_text=True)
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
    holders = [
        *layout.blocks,
        *(each for block in layout.blocks for each in block.sets),
        *layout.rows,
    ]
    names = [name for holder in (layout, *holders) for name in holder.constants]
    names += [k for each in layout.columns.values() for given in each.means.values() for k in given]
    for name in names:
        if name not in roles and not any(key.startswith(name) for key in layout.columns):
            cause = f"{quoted(name)} is neither a role nor listed under `columns`"
            raise document.error(["constants", name], cause, suggest(name, roles))
