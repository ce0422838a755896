"""The options that several public functions share, each declared and described once."""

import functools
import inspect
import textwrap
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, TypeAlias, TypedDict, TypeVar, cast, get_args

from simbench.files import OpenedFile
from simbench.reading.options import TableOptions, Texts, as_texts

if TYPE_CHECKING:
    import pandas as pd

SheetSource: TypeAlias = "str | Path | IO[Any] | pd.DataFrame | Mapping[str, Any]"
Function = TypeVar("Function", bound=Callable[..., Any])


class SheetOptions(TypedDict, total=False):
    layout: str | Path | Mapping[str, Any] | None
    columns: Mapping[str, str] | None
    units: Mapping[str, str] | None
    sheet: str | None
    decimal: str | None
    encoding: str | None
    ignore: Texts | None
    keep: Texts | None
    skip: Texts | None


DESCRIPTIONS = {
    "sheet_options": """
        layout : path or dict, optional
            How to read the sheet, as `read` saves it. Nothing is then guessed. By default it is
            DATA.layout.yaml, if that is beside the sheet; "none" passes that one over.
        columns : dict of str, optional
            The header that holds each role, where it is not recognised: ``{"time": "Life"}``.
        units : dict of str, optional
            The unit of each role whose header has none: ``{"time": "min"}``.
        sheet : str, optional
            The worksheet to read, if a workbook has data on several.
        decimal : {"point", "comma"}, optional
            The decimal mark, where a number such as 1,234 is unclear.
        encoding : str, optional
            The encoding of a text file that is not Unicode, such as "gbk".
        ignore : str or list of str, optional
            Headers of columns that are not to be used, and raise no doubt.
        keep : int, str or list, optional
            Lines that are data, whatever they look like: 12, or "14-20,25".
        skip : int, str or list, optional
            Lines that are not data. If several worksheets are read, name one: "Oven A!12".
        """,
    "survived": """
        survived : int, str or list, optional
            Lines whose specimens did not fail, whatever the sheet says: "7,14-16".
        """,
    "dates": """
        dates : {"day-first", "month-first", "year-first"}, optional
            How to read a date such as 01/02/2024.
        """,
    "out": """
        out : str or Path, optional
            A folder for the report, the figures and the tables. By default nothing is written.
        """,
    "progress": """
        progress : bool or callable, optional
            True shows a bar on standard error. A function is called again and again with a value
            that has the `stage`, and how much of its `total` is `done`.
        cancel : threading.Event, optional
            Set it, from any thread, to stop the work with `Cancelled`.
        """,
}


def public(**descriptions: str) -> Callable[[Function], Function]:
    """Finish a public function, so that `help` lists and explains every keyword.

    In the docstring, a line such as `{progress}` becomes the description of that name. In the
    signature, `**sheet_options: Unpack[SheetOptions]` becomes the keywords that it stands for.
    """

    def finish(function: Function) -> Function:
        signature = _spelled_out(inspect.signature(function))

        @functools.wraps(function)
        def checked(*arguments: Any, **keywords: Any) -> Any:
            if unknown := sorted(keywords.keys() - signature.parameters.keys()):
                name = function.__name__
                raise TypeError(f"{name}() got an unexpected keyword argument {unknown[0]!r}")
            return function(*arguments, **keywords)

        text = inspect.getdoc(function) or ""
        for name, description in (DESCRIPTIONS | descriptions).items():
            text = text.replace(f"{{{name}}}", textwrap.dedent(description).strip())
        checked.__doc__ = text
        checked.__signature__ = signature  # type: ignore[attr-defined]
        return cast(Function, checked)

    return finish


def _spelled_out(signature: inspect.Signature) -> inspect.Signature:
    *named, last = signature.parameters.values()
    if last.kind != last.VAR_KEYWORD:
        return signature
    (keywords,) = get_args(last.annotation)
    named += [
        inspect.Parameter(name, last.KEYWORD_ONLY, default=None, annotation=annotation)
        for name, annotation in keywords.__annotations__.items()
    ]
    if last.name == "limits":  # released signatures have it
        named.append(last)
    return signature.replace(parameters=named)


def sheet_source(given: Any) -> Any:
    """A sheet in a form that can be read more than once: an open file is wrapped."""
    return OpenedFile(given) if callable(getattr(given, "read", None)) else given


def table_options(
    command: str,
    given: SheetOptions,
    *,
    survived: Texts | None = None,
    by: Texts | None = None,
    shared: Mapping[str, object] | None = None,
    **others: Any,
) -> TableOptions:
    """How to read a sheet. `shared` has the settings that every row shares, where given, and
    `others` any further fields of TableOptions."""
    return TableOptions(
        command=command,
        layout=given.get("layout"),
        columns=given.get("columns") or {},
        units=given.get("units") or {},
        sheet=given.get("sheet"),
        decimal=given.get("decimal"),
        encoding=given.get("encoding"),
        ignore=as_texts(given.get("ignore") or ()),
        keep=as_texts(given.get("keep") or ()),
        skip=as_texts(given.get("skip") or ()),
        survived=as_texts(survived or ()),
        by=as_texts(by or ()),
        shared={role: str(value) for role, value in (shared or {}).items() if value},
        **others,
    )
