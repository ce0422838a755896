"""`read`: show how a sheet is understood, and save that table or its layout."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

from simbench.errors import InputError, note, quoted, suggest
from simbench.jobs.job import start_job
from simbench.jobs.options import SheetOptions, SheetSource, public, sheet_source, table_options
from simbench.jobs.progress import CancelEvent, ProgressOption
from simbench.reading.companions import protocol_beside
from simbench.reading.options import SHEET_COMMANDS, TableOptions, Texts, as_texts
from simbench.scenario.document import Source

if TYPE_CHECKING:
    from simbench.preview.result import ReadResult
    from simbench.reading.sheet import Sheet


@public()
def read(
    data: SheetSource,
    *,
    for_: str | None = None,
    save_layout: str | Path | None = None,
    out: str | Path | None = None,
    scenario: Source | None = None,
    protocol: str | None = None,
    terms: Mapping[str, str] | None = None,
    rate: str | None = None,
    level: str | None = None,
    start: str | None = None,
    increment: str | None = None,
    factor: float | None = None,
    dwell: str | None = None,
    frequency: str | None = None,
    dates: str | None = None,
    missing: Texts = (),
    by: Texts | None = None,
    survived: Texts | None = None,
    progress: ProgressOption = False,
    cancel: CancelEvent | None = None,
    **sheet_options: Unpack[SheetOptions],
) -> "ReadResult":
    """Show a sheet as it is understood, with the cell that each row came from.

    Parameters
    ----------
    data : path, open file, DataFrame or dict
        Any sheet that a command reads.
    for_ : {"fit", "weibull", "advise", "plan", "run", "life", "pea", "loss"}, optional
        The command to read it for. By default it is the layout's, or the one that suits the sheet.
    save_layout : str or Path, optional
        A file for the layout, such as "test.layout.yaml". If the sheet is refused, this still
        gets a draft, with its open questions marked.
    out : str or Path, optional
        A CSV file for the table, such as "table.csv".
    scenario : path or dict, optional
        A scenario with the protocol that was run, as for `fit`.
    protocol : str, optional
        The name of the protocol, if the scenario has several.
    terms : dict of str, optional
        Further columns that act on life, as for `fit`: ``{"humidity": "power"}``.
    rate, level, start, increment, dwell, frequency : str, optional
        Settings that every row shares, as for `fit`: "1kV/s".
    factor : float, optional
        The ratio of one step to the one before: 1.1.
    {dates}
    missing : str or list of str, optional
        A logger's codes for no reading, as for `life`: "-999".
    by : str or list of str, optional
        The headers of the columns that name the material or the group.
    {survived}
    {progress}
    {sheet_options}

    Returns
    -------
    ReadResult
        `table` is a DataFrame with a row for each specimen, in the units that its headers name.
        `layout` is a dict, which any command takes as its `layout`, and `to_yaml()` is its file.

    Examples
    --------
    >>> sheet = {"20 kV": ["310 h", "455 h", ">500 h"], "30 kV": ["12 h", "31 h", "8 h"]}
    >>> simbench.read(sheet, for_="fit").table.loc[2].to_dict()
    {'cell': 'A4', 'voltage (kV)': 20.0, 'time (h)': 500.0, 'failed': 'no'}
    """
    if for_ not in (None, *SHEET_COMMANDS):
        cause = f"{quoted(for_)} reads no sheet"
        raise InputError(cause, suggest(for_, SHEET_COMMANDS), option="for_")
    if out is not None and Path(out).suffix.lower() != ".csv":
        raise InputError("would be a CSV file", "End its name with .csv", out)
    if out is not None and save_layout is not None and Path(out) == Path(save_layout):
        raise InputError("would hold both the table and the layout", "Give each its own name", out)
    shared = {"rate": rate, "level": level[-1] if isinstance(level, list) else level}
    shared |= {"start": start, "increment": increment, "dwell": dwell, "frequency": frequency}
    options = table_options(
        for_ or "fit",
        sheet_options,
        by=by,
        survived=survived,
        shared={**shared, "factor": factor},
        terms=terms or {},
        dates=dates,
        missing=as_texts(missing),
    )
    data = sheet_source(data)
    if scenario is None and not options.shared and isinstance(data, str | Path):
        scenario = next(filter(Path.is_file, [protocol_beside(Path(data))]), None)

    from simbench.preview.draft import draft_text
    from simbench.preview.result import ReadResult
    from simbench.preview.understood import most_rows, understand
    from simbench.reading.sheet import Sheet
    from simbench.scenario.build import build_point
    from simbench.scenario.load import load_scenario
    from simbench.store.csv_files import to_csv
    from simbench.store.named_files import check_name, save

    setting = build_point(*load_scenario({} if scenario is None else scenario), 0)
    sheet = Sheet(data, most_rows(for_ or "life"))
    inputs = [data, scenario, sheet.layout_file(options)]
    with start_job("read", None, inputs, progress, cancel) as job:
        for name in filter(None, (save_layout, out)):
            check_name(Path(name), job.inputs)
        job.monitor.begin("reading")
        if for_ is None:
            options = replace(options, command=_command_for(sheet, options, bool(scenario)))
            sheet = replace(sheet, most_rows=most_rows(options.command), first_layout=None)
        try:
            result = ReadResult(understand(sheet, options, setting, protocol), options.command)
        except InputError as refusal:
            others = (choice for choice in refusal.choices if choice.command != "read")
            if save_layout is not None and sheet.first_layout:
                save({Path(save_layout): draft_text(sheet.first_layout, refusal)}, job.inputs)
                note(f"a draft of the layout, with its open questions, is in {save_layout}")
                refusal.choices = tuple(others)
            raise
        job.monitor.check()
        if save_layout is not None:
            save({Path(save_layout): result.to_yaml()}, job.inputs)
            note(f"the layout is in {save_layout}")
        if out is not None:
            save({Path(out): to_csv(result.table)}, job.inputs)
            note(f"the table is in {out}")
        return job.finish(result)


def _command_for(sheet: "Sheet", options: TableOptions, has_protocol: bool) -> str:
    from simbench.reading.layout_file import load_layout
    from simbench.reading.targets.kinds import likely_command

    if (given := sheet.layout_file(options)) is not None:
        command = load_layout(given)[0].command
        return command if command in SHEET_COMMANDS else "fit"
    if has_protocol or options.terms or options.shared.keys() - {"rate", "frequency"}:
        return "fit"
    return likely_command(sheet, options)
