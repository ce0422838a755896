"""What a worker can be asked to do. Each task calls simbench's own functions, and shows that."""

import csv
import io
import time
from collections.abc import Callable
from contextlib import redirect_stderr
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import simbench
from simbench.errors import InputError, quoted
from simbench.jobs.limit_options import GUESSED_N
from simbench.jobs.options import table_options
from simbench.jobs.progress import CancelEvent, Progress
from simbench.jobs.ramp_options import middle_of
from simbench.web.keywords import command_line, keywords_of, takes
from simbench.web.shown import Keys, doubt_keys, error_keys, result_keys
from simbench.web.workspace import Study

# The commands that a page may call, each with its folder in the study.
FOLDERS = {"plan": "plan", "advise": "next"} | dict.fromkeys(
    ("run", "fit", "weibull", "qualify", "life", "pea", "loss"), "result"
)
PROTOCOLS, MODEL = "protocols.csv", "model.yaml"
ROUGH, SHARPER, FULL = 100, 500, 2000  # simulated tests in each pass of a comparison
SHARED = ("rate", "level", "start", "increment", "factor", "dwell", "frequency")


@dataclass(frozen=True)
class Call:
    """One request of a page. The current folder is its study's."""

    request: Keys
    progress: Callable[[Progress], None]
    cancel: CancelEvent
    show: Callable[[Keys], None]  # an answer that a better one will follow

    @property
    def study(self) -> Study:
        return Study(Path(self.request["folder"]))

    @property
    def command(self) -> str:
        if (command := self.request.get("command")) not in FOLDERS:
            raise InputError(f"there is no job {quoted(command)}")
        return str(command)

    def keywords(self, **more: Any) -> Keys:
        return keywords_of(self.command, self.request.get("options", {}) | more, self.study)

    def result_of(self, keywords: Keys, **more: Any) -> Any:
        function = getattr(simbench, self.command)
        return function(**keywords | more, progress=self.progress, cancel=self.cancel)

    def written(self, keywords: Keys) -> tuple[Any, Keys]:
        """Do the job into its folder. Returns the result, and how the page shows it."""
        keywords = keywords | {"out": FOLDERS[self.command]}
        with redirect_stderr(io.StringIO()) as notes:
            result = self.result_of(keywords)
        lines = (line.removeprefix("note: ") for line in notes.getvalue().splitlines())
        moved = [line for line in lines if " moved to " in line or " stays as it is" in line]
        command = command_line(self.command, keywords)
        return result, result_keys(result) | {"command": command, "moved": moved}


def answer(call: Call) -> Keys:
    """Any command. Without `save`, nothing is written."""
    keywords = call.keywords()
    if not call.request.get("save"):
        result = call.result_of(keywords)
        call.show(result_keys(result))
        return result_keys(result, with_figure=True)
    if call.request.get("save_model"):
        keywords["save_scenario"] = MODEL
    result, shown = call.written(keywords)
    if call.request.get("save_model"):
        shown["model"] = MODEL
    if call.command == "plan":
        shown["plans"] = ["robust", "best"]
    return shown


def compare(call: Call) -> Keys:
    """A rough comparison at the guess of n comes first, and then ever sharper ones."""
    call.study.rewrite(PROTOCOLS, _protocols_sheet(call))
    keywords = call.keywords(scenario=PROTOCOLS)
    if call.request.get("save"):
        return call.written({"replicates": FULL} | keywords)[1] | {"replicates": FULL}
    n = keywords.get("n") or middle_of(keywords.get("n_range")) or GUESSED_N
    at_the_guess = {"n": n, "n_range": [n, n], "reported": None}
    for replicates, changes in ((ROUGH, at_the_guess), (SHARPER, {})):
        result = call.result_of(keywords, replicates=replicates, out=False, jobs=1, **changes)
        call.show(result_keys(result) | {"replicates": replicates, "is_rough": True})
    result = call.result_of(keywords, replicates=FULL, out=False)
    return result_keys(result, with_figure=True) | {"replicates": FULL}


def _protocols_sheet(call: Call) -> bytes:
    """The page's table as a CSV file. A name that Excel would run as a formula is refused."""
    for line, (name, *_) in enumerate(call.request["table"], 1):
        if str(name).startswith(("=", "+", "-", "@", "#")):
            cause = f"the name {quoted(name)} starts with a sign"
            raise InputError(cause, "Start it with a letter or a digit", PROTOCOLS, line)
    text = io.StringIO()
    csv.writer(text).writerows(call.request["table"])
    return text.getvalue().encode("utf-8-sig")


def sketch(call: Call) -> Keys:
    from simbench.simulation.sketch import sketch

    sheet = io.BytesIO(_protocols_sheet(call))
    sheet.name = PROTOCOLS
    options = keywords_of("run", call.request["options"] | {"scenario": []}, call.study)
    return {"protocols": sketch(sheet, **options)}


def sheet(call: Call) -> Keys:
    """A sheet as it is and as understood. With an `edit`, the layout that follows from that."""
    from simbench.preview.pointing import PointedSheet
    from simbench.reading.layout_file import load_layout

    given = {name: x for name, x in call.request["options"].items() if takes("read", name)}
    keywords = keywords_of("read", given | {"data": call.request["file"]}, call.study)
    others = {name: keywords.get(name) for name in ("by", "survived", "dates")}
    shared = {name: keywords.get(name) for name in SHARED}
    others |= {"shared": shared, "terms": keywords.get("terms", {})}
    options = table_options(call.command, keywords, **others)  # type: ignore[arg-type]
    pointed = PointedSheet.of(Path(keywords["data"]), options)
    if edit := call.request.get("edit"):
        if "range" in edit:
            layout, doubts = pointed.with_range(edit["worksheet"], edit["range"])
            return {"layout": layout, "unsettled": doubts}
        return {"layout": pointed.with_codes(edit["column"], edit["codes"])}
    try:
        with redirect_stderr(io.StringIO()):
            read = simbench.read(**keywords, for_=call.command)
    except InputError as refusal:
        return pointed.cells(pointed.layout()) | {"refusal": error_keys(refusal)}
    shown = result_keys(read)
    every_row = [block for each in shown["sections"] for block in each["blocks"]][1:]
    opening, table = shown["result"]
    return pointed.cells(load_layout(read.layout)[0]) | {
        "summary": opening.partition(": ")[2],
        "table": next(iter(every_row), table),
        "doubts": [doubt_keys(doubt) for doubt in read.doubts],
        "notes": shown["notes"],
    }


def run_sheet(call: Call) -> Keys:
    """Its table. With `take`, it is first copied out of the folder that a new plan replaces."""
    from simbench.advice.typed_in import run_sheet_table

    name = _with_typed(call) if call.request.get("typed") else call.request["file"]
    if call.request.get("take"):
        name = call.study.add("run_sheet.xlsx", call.study.file(name).read_bytes())
    return {"file": name} | run_sheet_table(call.study.file(name).relative_to(call.study.folder))


def advise(call: Call) -> Keys:
    data = {"data": _with_typed(call)} if call.request.get("file") else {}
    result, shown = call.written(call.keywords(**data))
    current = result.run_sheet.as_posix() if result.run_sheet else ""
    return shown | {"run_sheet": current, "stamp": time.time()}


def _with_typed(call: Call) -> str:
    """The name of the run sheet, or of a copy that has what was typed into the page."""
    from simbench.advice.typed_in import with_typed

    file, typed = call.study.file(call.request["file"]), call.request.get("typed")
    if not typed:
        return str(call.request["file"])
    known = call.study.recalled("typed")  # the same typing gives the same file
    what = [call.request["file"], file.stat().st_mtime, typed]
    if known.get("what") != what or not (call.study.folder / known["file"]).is_file():
        known = {"what": what, "file": call.study.add("results.xlsx", with_typed(file, typed))}
        call.study.remember("typed", known)
    return str(known["file"])


TASKS: dict[str, Callable[[Call], Keys]] = {
    task.__name__: task for task in (answer, compare, sketch, sheet, run_sheet, advise)
}
