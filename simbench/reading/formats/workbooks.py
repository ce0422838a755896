"""xlsx, xls and ods workbooks as grids. Nothing in a cell is ever evaluated."""

import io
from pathlib import Path
from zipfile import ZipFile

from simbench.errors import InputError
from simbench.process_state import without_library_warnings
from simbench.reading.formats.grid import Grid, without_garbage_collection
from simbench.reading.formats.ods import ods_grids
from simbench.reading.formats.worksheet import UNSAVED, Request
from simbench.reading.formats.xls import xls_grids
from simbench.reading.formats.xlsx import xlsx_grids

__all__ = ["OLD_EXCEL", "UNSAVED", "ZIP", "workbook_grids"]

MAX_UNPACKED_MEGABYTES = 400
OLD_EXCEL, ZIP = b"\xd0\xcf\x11\xe0", b"PK\x03\x04"


def workbook_grids(
    content: bytes, path: Path | str, sheet: str | None, most_rows: int
) -> list[Grid]:
    """One grid for each visible sheet, or for the one that is named."""
    request = Request(path, sheet, most_rows)
    try:
        with without_library_warnings, without_garbage_collection():
            if content.startswith(OLD_EXCEL):
                return list(xls_grids(content, request))
            with ZipFile(io.BytesIO(content)) as archive:
                if sum(part.file_size for part in archive.filelist) > MAX_UNPACKED_MEGABYTES * 1e6:
                    cause = f"unpacks to more than the limit of {MAX_UNPACKED_MEGABYTES} MB"
                    raise InputError(cause, "Save the data as CSV", path)
                read = ods_grids if "content.xml" in archive.namelist() else xlsx_grids
                return list(read(content, archive, request))
    except (InputError, MemoryError):
        raise
    except BaseException as error:  # each library has many ways to say that a file is damaged
        # A panic in calamine is no Exception, and its class cannot be imported.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        cause = "is not a readable workbook, or has a password"
        raise InputError(cause, "Save it as xlsx or CSV", path) from None
