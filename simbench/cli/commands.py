"""What each command does. Each imports its own machinery, so that `--help` stays quick."""

import json
import os
import shutil
from argparse import Namespace
from pathlib import Path
from typing import Any

import simbench
from simbench import bundled
from simbench.errors import InputError, shown, suggest


def _given(options: Namespace, *names: str) -> dict[str, Any]:
    return {name: getattr(options, name) for name in names if getattr(options, name) is not None}


def _pairs(entries: list[str], flag: str) -> dict[str, str]:
    for entry in entries:
        if not all(part.strip() for part in entry.partition("=")):
            raise InputError(f"{flag} {shown(entry)} is not a pair", "Write it as NAME=VALUE")
    return {name.strip(): value.strip() for name, _, value in (e.partition("=") for e in entries)}


def _table_options(options: Namespace) -> dict[str, Any]:
    pairs = {"columns": _pairs(options.column, "--column"), "units": _pairs(options.unit, "--unit")}
    return pairs | _given(options, "sheet", "decimal", "encoding", "ignore", "keep", "skip")


def _show(result: Any, options: Namespace) -> None:
    if getattr(options, "json", False):
        print(json.dumps(result.to_dict(), indent=1, allow_nan=False))
        return
    print(result)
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
    from simbench.scenario.load import load_scenario

    document, spec = load_scenario(options.scenario, seed=options.seed)
    if options.out is None:
        raise InputError("simulate needs a file to write", "Add --out FILE.csv")
    from simbench.simulation.export import simulate as export

    files = export(document, spec, options.protocol, options.point, options.replicate, options.out)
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
    chosen |= {"level": options.level[-1]} if options.level else {}
    _show(simbench.weibull(options.data, **chosen), options)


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
    from simbench.scenario.load import load_scenario

    loaded = load_scenario(options.scenario, seed=options.seed, replicates=options.replicates)
    from simbench.planning.sample_size import sample_size
    from simbench.planning.size_result import SizeResult

    chosen = _given(options, "protocol", "within", "versus", "chance", "replicates")
    _show(SizeResult(sample_size(*loaded, **chosen)), options)


def report(options: Namespace) -> None:
    """redraw the report of a run's result folder"""
    from simbench.simulation.command import redraw

    _show(redraw(options.folder), options)


def pea(options: Namespace) -> None:
    """turn charge-density scans into the inner field and Ma's parameters"""
    from simbench.pea.command import analyse

    chosen = _given(options, "electrodes", "window", "training", "curve", "curve_thickness")
    chosen |= _given(options, "seed", "out")
    scans = [Path(scan) for scan in options.scans]
    table = _table_options(options)
    _show(analyse(scans, options.voltage, options.permittivity, table, **chosen), options)


def life(options: Namespace) -> None:
    """find the damage and remaining life after a service record"""
    from simbench.life.command import analyse

    chosen = _given(options, "service", "load_to_temperature", "timezone", "clean")
    chosen |= _given(options, "smooth", "seed", "out", "level", "percentile", "size_ratio")
    table = _table_options(options) | _given(options, "dates", "missing")
    _show(analyse(Path(options.record), options.model, table, **chosen), options)


def examples(options: Namespace) -> None:
    """list the bundled scenarios and data, or copy one out"""
    from simbench.store.moves import check_writable

    home = bundled.folder("scenarios")
    files = {path.stem: path for path in sorted(home.glob("*.yaml"))}
    if options.name is None:
        for name, path in files.items():
            print(f"{name:20}{path.read_text(encoding='utf-8').splitlines()[0].lstrip('# ')}")
        print(f"{'data':20}Liu's and Ma's tables, and synthetic PEA scans and a service record.")
        print("\nCopy one into the current folder with `simbench examples NAME`.")
        return
    name, out = options.name.removesuffix(".yaml"), options.out or Path()
    if name not in (*files, "data"):
        raise InputError(f"there is no example {shown(name)}", suggest(name, [*files, "data"]))
    if name == "data":
        copies = {path: out / "data" / path.name for path in sorted((home / "data").iterdir())}
    else:
        copies = {files[name]: out if out.suffix in (".yaml", ".yml") else out / files[name].name}
    for source, target in copies.items():
        same = target.is_file() and target.read_bytes() == source.read_bytes()
        if os.path.lexists(target) and not same:
            raise InputError("exists already", "Move it away, or choose another --out", target)
    for source, target in copies.items():
        check_writable(target.parent)
        if not target.exists():
            shutil.copyfile(source, target)
        print(f"Written to {target}")


def schema(options: Namespace) -> None:
    """print the JSON Schema of a scenario, for an editor"""
    from simbench.scenario.schema import Scenario

    print(json.dumps(Scenario.model_json_schema(), indent=1))
