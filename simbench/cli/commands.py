"""What each command does. Each imports its own machinery, so that `--help` stays quick."""

import json
from argparse import Namespace
from typing import Any

import simbench
from simbench.errors import InputError, note, quoted


def _given(options: Namespace, *names: str) -> dict[str, Any]:
    return {name: getattr(options, name) for name in names if getattr(options, name) is not None}


def _pairs(entries: list[str], flag: str) -> dict[str, str]:
    for entry in entries:
        if not all(part.strip() for part in entry.partition("=")):
            raise InputError(f"{flag} {quoted(entry)} is not a pair", "Write it as NAME=VALUE")
    return {name.strip(): value.strip() for name, _, value in (e.partition("=") for e in entries)}


def _table_options(options: Namespace) -> dict[str, Any]:
    pairs = {"columns": _pairs(options.column, "--column"), "units": _pairs(options.unit, "--unit")}
    return pairs | _given(options, "sheet", "decimal", "encoding", "ignore", "keep", "skip")


def _last_level(options: Namespace) -> dict[str, Any]:
    return {"level": options.level[-1]} if options.level else {}


def check_figure_data(options: Namespace) -> None:
    """Before the work."""
    if path := getattr(options, "figure_data", None):
        from simbench.store.named_files import check_name

        if path.suffix.lower() != ".xlsx":
            raise InputError("would be an Excel workbook", "End its name with .xlsx", path)
        check_name(path, ())


def _show(result: Any, options: Namespace) -> None:
    if options.figure_data:
        from simbench.store.named_files import save

        save({options.figure_data: result.figure_data()})
        note(f"the figures' numbers are in {options.figure_data}")
    if options.json:
        print(json.dumps(result.to_dict(), indent=1, allow_nan=False))
        return
    print(result.to_text() if getattr(options, "details", False) else result)
    if folder := getattr(result, "folder", None):
        from simbench.store.manifest import file_of, read_manifest

        manifest = read_manifest(folder) or {}
        report = file_of(manifest, "report.html")
        print(f"\nWritten to {folder}" + f"; open {report} there." * (report in manifest["files"]))
        if (sheet := file_of(manifest, "run_sheet.xlsx")) in manifest["files"]:
            print(f"Take {sheet} to the rig.")
        for name, new in manifest["renamed"].items():
            print(f"Your {name} stays as it is; simbench's is {new}.")


def run(options: Namespace) -> None:
    """compare the estimators on simulated tests"""
    chosen = _given(options, "replicates", "seed", "jobs", "out", "scheduler")
    _show(simbench.run(options.scenario, report=not options.no_report, **chosen), options)


def simulate(options: Namespace) -> None:
    """write one replicate's sample as a data file"""
    if options.out is None:
        raise InputError("simulate needs a file to write", "Add --out FILE.csv")
    chosen = _given(options, "protocol", "point", "replicate", "seed", "out")
    files = simbench.simulate(options.scenario, **chosen).files
    print(f"Written to {', '.join(map(str, files))}")


def fit(options: Namespace) -> None:
    """analyse a real test"""
    chosen = _given(options, "scenario", "protocol", "point", "intervals", "distribution", "law")
    chosen |= _given(options, "shape", "design_life", "test_time", "readings", "seed", "out")
    chosen |= _given(options, "rate", "level", "start", "increment", "factor", "dwell", "frequency")
    chosen |= _given(options, "percentile", "failed_by", "qualify", "size_ratio")
    chosen |= _given(options, "electrode_area", "cable_radii", "cable_length", "by", "material")
    chosen |= _given(options, "at", "service", "save_scenario", "dates") | _table_options(options)
    _show(simbench.fit(options.data, terms=_pairs(options.term, "--term"), **chosen), options)


def weibull(options: Namespace) -> None:
    """fit and compare breakdown strengths, or times at one stress"""
    chosen = _given(options, "by", "percentile", "shape", "rate", "n", "material", "save_scenario")
    chosen |= _given(options, "frequency", "dates", "seed", "out") | _table_options(options)
    _show(simbench.weibull(options.data, **chosen | _last_level(options)), options)


def _limits(options: Namespace) -> dict[str, Any]:
    from simbench.scenario.limit_flags import LimitFlags

    return _given(options, *LimitFlags.__annotations__)


def plan(options: Namespace) -> None:
    """find the best protocol within a budget, from a scenario or from a ramp test"""
    chosen = _given(options, "seed", "jobs", "out", "breakdown", "n", "n_range", "rate", "material")
    chosen |= _limits(options) | _table_options(options)
    _show(simbench.plan(options.scenario, report=not options.no_report, **chosen), options)


def advise(options: Namespace) -> None:
    """say what to put on the rig next, from the results so far"""
    chosen = _given(options, "scenario", "n", "elapsed", "protocol", "dates", "out")
    _show(
        simbench.advise(options.data, **chosen | _limits(options) | _table_options(options)),
        options,
    )


def size(options: Namespace) -> None:
    """find how many specimens a protocol needs"""
    chosen = _given(options, "protocol", "within", "versus", "chance", "replicates", "seed")
    _show(simbench.size(options.scenario, **chosen), options)


def report(options: Namespace) -> None:
    """redraw the report of a run's result folder"""
    _show(simbench.report(options.folder), options)


def pea(options: Namespace) -> None:
    """turn charge-density scans into the inner field and Ma's parameters"""
    chosen = _given(options, "electrodes", "window", "training", "curve", "curve_thickness")
    chosen |= _given(options, "voltage", "permittivity", "seed", "out") | _table_options(options)
    _show(simbench.pea(options.scans, **chosen), options)


def life(options: Namespace) -> None:
    """find the damage and remaining life after a service record"""
    chosen = _given(options, "service", "load_to_temperature", "timezone", "clean", "smooth")
    chosen |= _given(options, "seed", "out", "percentile", "size_ratio", "dates", "missing")
    chosen |= _last_level(options) | _table_options(options)
    _show(simbench.life(options.record, options.model, **chosen), options)


def loss(options: Namespace) -> None:
    """give tan delta against frequency and temperature"""
    chosen = _given(options, "by", "out") | _table_options(options)
    _show(simbench.loss(options.spectra, **chosen), options)


def examples(options: Namespace) -> None:
    """list the bundled scenarios and data, or copy one out"""
    for name, text in simbench.examples(options.name, out=options.out).items():
        print(f"Written to {text}" if options.name else f"{name:20}{text}")
    if not options.name:
        print("\nCopy one into the current folder with `simbench examples NAME`.")


def schema(options: Namespace) -> None:
    """print the JSON Schema of a scenario, for an editor"""
    print(json.dumps(simbench.schema(), indent=1))
