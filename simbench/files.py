"""Text files: reading them however they were saved, and keeping their text from harm."""

import codecs
import os
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from simbench.errors import InputError, quoted, suggest

# Windows code pages agree on digits, ° and µ, so only these characters can come out wrong.
BEYOND_CODE_PAGES = r"[^\x00-\x7f°µ±]"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
MAX_SHEET_MEGABYTES = 100


class OpenedFile:
    """A file that the caller opened. It is read once, from its start, and is left open."""

    def __init__(self, file: IO[Any]) -> None:
        name = getattr(file, "name", None)
        self.name = name if isinstance(name, str) and name else "the file"
        self.is_text = False  # then the content is its text in UTF-8
        self._file, self._content = file, b""

    def content(self, most_megabytes: int) -> bytes:
        self._content = self._content or self._read(most_megabytes * 1_000_000 + 1)
        if len(self._content) > most_megabytes * 1_000_000:
            raise _too_large(self.name, most_megabytes)
        return self._content

    def _read(self, most: int) -> bytes:
        try:
            with suppress(AttributeError, OSError):  # a pipe cannot go back
                self._file.seek(0)
            content = self._file.read(most)
        except (OSError, ValueError) as error:
            remedy = "Open it for reading in binary mode, 'rb', and keep it open"
            raise InputError(f"cannot be read ({error})", remedy, self.name) from None
        self.is_text = isinstance(content, str)
        return content.encode(errors="replace") if self.is_text else bytes(content)


def _too_large(file: object, most_megabytes: int) -> InputError:
    return InputError(f"is larger than the limit of {most_megabytes} MB", "Split it", file)


def read_bytes(path: Path, most_megabytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            too_large = os.fstat(file.fileno()).st_size > most_megabytes * 1_000_000
            content = b"" if too_large else file.read(most_megabytes * 1_000_000 + 1)
    except FileNotFoundError:
        remedy = "Check the name and the folder"
        if path.parent.is_dir():
            close = suggest(path.name, (sibling.name for sibling in path.parent.iterdir()))
            remedy = close if close.startswith("Write") else remedy
        raise InputError("there is no such file", remedy, path) from None
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror})", "Name a file", path) from None
    if too_large or len(content) > most_megabytes * 1_000_000:
        raise _too_large(path, most_megabytes)
    return content


def evident_encoding(content: bytes) -> str | None:
    """The Unicode encoding that a file shows, or None. No file shows its code page."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    head = content[:2000]
    if not encoding and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return encoding or ("utf-8" if content.isascii() or content.decode("utf-8") else None)
    except UnicodeError:
        return None


def decode(content: bytes, path: Path | str, encoding: str | None = None) -> str:
    """Text with plain line ends, in the encoding that is given or evident, or else Windows-1252."""
    encoding = encoding or evident_encoding(content)
    try:
        text = content.decode(encoding) if encoding else content.decode("cp1252", errors="replace")
    except LookupError:
        raise InputError(f"unknown encoding {quoted(encoding)}", "Try cp1252 or utf-8") from None
    except UnicodeError:
        raise InputError(f"is not valid {encoding}", "Save it as UTF-8", path) from None
    if "\0" in text:
        raise InputError("is not a text file", "Save it as UTF-8 text", path)
    return text.lstrip("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def scratch_name(folder: Path) -> Path:
    return folder / f".simbench-{uuid.uuid4().hex[:8]}"


@contextmanager
def atomically(path: Path) -> Iterator[Path]:
    """Write to the path that this yields; it takes the real name only once it is whole."""
    partial = scratch_name(path.parent)
    try:
        yield partial
        os.replace(partial, path)
    finally:
        partial.unlink(missing_ok=True)


def as_bytes(content: str | bytes) -> bytes:
    return content.encode() if isinstance(content, str) else content


def write_text(path: Path, text: str) -> None:
    path.write_text(text, encoding="utf-8", newline="\n")


def as_text(value: Any) -> Any:
    """Put an apostrophe, a spreadsheet's mark for text, before anything like a formula."""
    return f"'{value}" if isinstance(value, str) and re.match(r"'*\s*[-=+@]", value) else value


def from_text(value: str) -> str:
    return value[1:] if re.match(r"'+\s*[-=+@]", value) else value
