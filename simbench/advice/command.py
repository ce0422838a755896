"""`advise`: read the results so far, and say what to put on the rig next."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from simbench.errors import InputError, quoted
from simbench.reading.companions import protocol_beside
from simbench.reading.options import TableOptions, Texts
from simbench.scenario.document import Source
from simbench.scenario.limit_flags import LimitFlags, blaming_flags, flags_by_key, with_limits
from simbench.scenario.load import read_scenario
from simbench.units import signed_option

if TYPE_CHECKING:
    import pandas as pd

    from simbench.advice.result import AdviceResult


def advise(
    data: "str | Path | pd.DataFrame | Mapping[str, Any] | None" = None,
    scenario: Source | None = None,
    *,
    n: float | None = None,
    elapsed: str | None = None,
    protocol: str | None = None,
    out: str | Path | None = None,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    ignore: Texts = (),
    keep: Texts = (),
    skip: Texts = (),
    dates: str | None = None,
    **limits: Unpack[LimitFlags],
) -> "AdviceResult":
    """Fill the free cells. The keywords are the flags of the `advise` command."""
    if n is not None and not 1 <= n <= 100:
        raise InputError(f"--n: {quoted(n)} is outside the limits", "Use 1 to 100")
    now = None if elapsed is None else signed_option(elapsed, "elapsed", "time")
    if now is not None and now < 0:
        raise InputError(f"--elapsed: {quoted(elapsed)} is below zero", "Write it like 3d")
    saving = {"sheet": sheet, "decimal": decimal, "encoding": encoding, "dates": dates}
    lists = ignore, keep, skip
    options = TableOptions.of(None, {}, columns, units, lists, is_unfinished=True, **saving)
    document = read_scenario({} if scenario is None else scenario)
    beside = protocol_beside(Path(data)) if isinstance(data, str | Path) and not protocol else None
    if beside and beside.is_file():
        own = {"protocols": read_scenario(beside).data.get("protocols", {})}
        document = replace(document, data=document.data | own)
    from simbench.advice.brief import Brief, with_sheets_limits
    from simbench.advice.filling import fill_cells
    from simbench.advice.record import read_record
    from simbench.advice.result import AdviceResult
    from simbench.reading.sheet import Sheet
    from simbench.reading.specimens import MAX_ROWS
    from simbench.store.folder import claim_if_given

    source = Sheet({} if data is None else data, MAX_ROWS)
    with blaming_flags(flags_by_key(limits)):
        brief = Brief.of(with_limits(with_sheets_limits(document, source, options), limits), n)
    record = read_record(source, options, brief, protocol)
    if beside and beside.is_file():
        record.log.assume(f"The protocol is taken from {quoted(beside.name)}.")
    folder = None if out is None else Path(out)
    with claim_if_given(folder, "advise", [data, scenario]) as output:
        result = AdviceResult(fill_cells(brief, record, now), folder)
        if output:
            result._write(output)
    return result
