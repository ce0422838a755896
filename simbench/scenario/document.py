"""YAML as plain data that remembers the line of every key."""

import io
import json
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.comments import CommentedMap, CommentedSeq
from ruamel.yaml.error import YAMLError

from simbench.choices import Choice
from simbench.errors import InputError, note, quoted
from simbench.files import BEYOND_CODE_PAGES, decode, evident_encoding, read_bytes
from simbench.units import NUMBER

MAX_MEGABYTES = 1
MAX_DEPTH = 20
MAX_ALIASES = 2_000
MAX_VALUES = 200_000  # once the aliases are expanded
BACKSLASHES = (
    "In double quotes a backslash starts an escape: write the path with forward slashes, or in "
    "single quotes"
)

Key = tuple[str | int, ...]
Source = str | Path | Mapping[str, Any]


@dataclass(frozen=True)
class Document:
    data: dict[str, Any]
    file: Path | None = None
    lines: dict[Key, int] = field(default_factory=dict)

    def error(
        self, key: Sequence[str | int], cause: str, remedy: str = "", choices: Sequence[Choice] = ()
    ) -> InputError:
        """An error at this key, or at the nearest one above it that the file has."""
        known = (tuple(key[:depth]) for depth in range(len(key), 0, -1))
        line = next((self.lines[k] for k in known if k in self.lines), 1 if self.file else None)
        where = ".".join(str(part) for part in key)
        return InputError(
            f"{where}: {cause}" if where else cause, remedy, self.file, line, choices=choices
        )


def read(source: Source, as_text: bool = False) -> Document:
    """With `as_text`, no value is taken for a number, and an empty file is no error."""
    if isinstance(source, Mapping):
        try:
            data = json.loads(json.dumps(dict(source), default=lambda value: value.tolist()))
        except (AttributeError, TypeError, ValueError, RecursionError):
            raise InputError("the scenario is not plain data", "Use dicts and lists") from None
        return Document(data)
    path = Path(source)
    content = read_bytes(path, MAX_MEGABYTES)
    text = decode(content, path).replace("\xa0", " ")
    if not evident_encoding(content) and re.search(BEYOND_CODE_PAGES, text):
        note(f"{path} is not UTF-8 and was read as Windows-1252; names may look wrong")
    # Editors leave tabs after a value, where the parser takes them for indentation.
    text = re.sub(r"(?<=\S)[ \t]*\t[ \t]*|^[ \t]+$", " ", text, flags=re.MULTILINE)
    try:
        stream = iter(YAML(typ="safe", pure=True).parse(text))
        data, lines = _Reader(stream, as_text).document()
    except InputError as error:
        raise error.at(path, error.line) from None
    except (YAMLError, AssertionError) as error:
        mark = getattr(error, "problem_mark", None)
        problem = getattr(error, "problem", None) or str(error).splitlines()[0]
        remedy = "Check the brackets, the quotes, the space after each colon, and the indentation"
        if "'\\t'" in problem:
            remedy = "Indent with spaces, not tabs"
        elif "escape" in problem:
            remedy = BACKSLASHES
        line = mark.line + 1 if mark else None
        raise InputError(f"is not valid YAML: {problem}", remedy, path, line) from None
    if not isinstance(data, dict):
        if as_text:
            return Document({}, path)
        example = Choice("To copy one", command="examples", source="minimal")
        raise InputError("holds no scenario", file=path, line=1, choices=[example])
    return Document(data, path, lines)


class _Reader:
    """Builds values from parser events, so that the limits apply before anything can grow."""

    def __init__(self, stream: Iterator[Any], as_text: bool) -> None:
        self.stream = stream
        self.as_text = as_text
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.lines: dict[Key, int] = {}
        self.values = self.aliases = 0

    def document(self) -> tuple[Any, dict[Key, int]]:
        data = None
        for event in self.stream:
            if not isinstance(event, events.NodeEvent):
                continue
            found = self.value(event, ())
            if data is not None and found is not None:
                raise _at(event, "a second document starts here", "Keep one scenario in a file")
            data = found if data is None else data
        return data, self.lines

    def value(self, event: Any, key: Key) -> Any:
        before = self.values
        self.values += 1
        if len(key) > MAX_DEPTH:
            raise _at(event, f"nesting is deeper than the limit of {MAX_DEPTH}", "Flatten it")
        if isinstance(event, events.AliasEvent):
            return self.alias(event)
        if event.tag and not re.search(r":(str|int|float|map|seq)$", str(event.tag)):
            raise _at(event, f"the tag {quoted(event.tag)} is not allowed", "Remove it")
        if isinstance(event, events.ScalarEvent):
            result = event.value if event.style or self.as_text else _scalar(event.value)
        elif isinstance(event, events.MappingStartEvent):
            result = self.mapping(key)
        else:
            result = []
            while not isinstance(item := next(self.stream), events.SequenceEndEvent):
                self.lines[*key, len(result)] = item.start_mark.line + 1
                result.append(self.value(item, (*key, len(result))))
        if event.anchor:
            self.anchors[event.anchor] = result, self.values - before
        return result

    def alias(self, event: Any) -> Any:
        if event.anchor not in self.anchors:
            cause = f"the alias *{event.anchor} has no finished anchor before it"
            raise _at(event, cause, "Define it first, or put the text in quotes")
        result, size = self.anchors[event.anchor]
        self.values, self.aliases = self.values + size, self.aliases + 1
        if self.values > MAX_VALUES or self.aliases > MAX_ALIASES:
            cause = f"aliases pass the limit of {MAX_ALIASES:,}, or of {MAX_VALUES:,} values"
            raise _at(event, cause, "Use fewer")
        return json.loads(json.dumps(result))

    def mapping(self, key: Key) -> dict[str, Any]:
        result: dict[str, Any] = {}
        while not isinstance(event := next(self.stream), events.MappingEndEvent):
            if not isinstance(event, events.ScalarEvent):
                raise _at(event, "a key must be plain text", "Check the brackets")
            name = event.value
            if name in result:
                cause = f"duplicate key {quoted(name)} (first on line {self.lines[*key, name]})"
                raise _at(event, cause, "Remove or rename one of them")
            self.lines[*key, name] = event.start_mark.line + 1
            result[name] = self.value(next(self.stream), (*key, name))
            if name == "<<":
                merged = result[name] = _as_list(result[name])
                if not all(isinstance(other, dict) for other in merged):
                    raise _at(event, "`<<` can merge only mappings", "Give it an alias of one")
        for other in result.pop("<<", []):
            result = other | result
        return result


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _at(event: Any, cause: str, remedy: str) -> InputError:
    return InputError(cause, remedy, line=event.start_mark.line + 1)


def _scalar(text: str) -> Any:
    """YAML 1.2's plain values, whatever version the file claims."""
    if text.lower() in ("", "~", "null", "true", "false"):
        return {"true": True, "false": False}.get(text.lower())
    if re.fullmatch(r"[-+]?\d[\d_]{0,40}", text):
        return int(text.replace("_", ""))
    return float(text) if re.fullmatch(NUMBER, text) else text


def holds_groups(key: Key) -> bool:
    """Whether this is `protocols`, or one protocol, whose keys are names that the user chose."""
    return key[:1] == ("protocols",) and len(key) <= 2


def dump(data: Mapping[str, Any], comment: str = "") -> str:
    """YAML as a person would write it: one line for each group."""

    def styled(value: Any, key: Key) -> Any:
        if isinstance(value, Mapping):
            node: Any = CommentedMap({k: styled(v, (*key, k)) for k, v in value.items()})
        elif isinstance(value, list):
            node = CommentedSeq([styled(v, (*key, k)) for k, v in enumerate(value)])
        else:
            return value
        if key and len(json.dumps(value)) < 120 and not holds_groups(key):
            node.fa.set_flow_style()
        return node

    yaml, text = YAML(), io.StringIO()
    yaml.width = 4096
    yaml.dump(styled(data, ()), text)
    return "".join(f"# {line}\n" for line in comment.splitlines()) + text.getvalue()
