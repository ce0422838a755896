"""Every command's arguments. A flag is defined once, and means the same wherever it is used."""

import argparse
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from simbench import __version__
from simbench.cli import commands
from simbench.model.names import DEGREES, DISTRIBUTIONS, LAW_NAMES
from simbench.reading.options import DATE_ORDERS, DECIMALS, SHEET_COMMANDS

REPEATED = {"action": "append", "default": []}
SWITCH = {"action": "store_const", "const": True}
FLAGS: dict[str, dict[str, Any]] = {
    "--replicates": {"type": int, "metavar": "N", "help": "simulated campaigns of each protocol"},
    "--seed": {"type": int, "metavar": "S", "help": "random seed, in place of the scenario's"},
    "--jobs": {"type": int, "metavar": "J", "help": "worker processes (default: every core)"},
    "--out": {"type": Path, "metavar": "PATH", "help": "where to write"},
    "--no-report": {"action": "store_true", "help": "skip report.html and the figures"},
    "--scheduler": {"metavar": "ADDRESS", "help": "run the batches on this Dask cluster"},
    "--scenario": {"type": Path, "metavar": "FILE", "help": "the scenario that has the protocol"},
    "--protocol": {"metavar": "NAME", "help": "which protocol, if the scenario has several"},
    "--point": {"type": int, "default": 0, "metavar": "K", "help": "point of a sweep, from 0"},
    "--replicate": {"type": int, "default": 0, "metavar": "K", "help": "which one, from 0"},
    "--json": {"action": "store_true", "help": "print JSON in place of text"},
    "--details": {"action": "store_true", "help": "print every note and table"},
    "--figure-data": {
        "type": Path,
        "metavar": "FILE",
        "help": "the figures' numbers, as .xlsx",
    },
    # app
    "--port": {"type": int, "metavar": "N", "help": "to listen on (default: 8731, if it is free)"},
    "--no-browser": {"action": "store_true", "help": "only print the address"},
    "--folder": {
        "type": Path,
        "metavar": "DIR",
        "help": "for your work (default: ~/simbench-work)",
    },
    # run
    "--ramp": {"metavar": "SHEET", "help": "the material, as a ramp test's breakdown voltages"},
    "--life": {"metavar": "TIME", "help": "the material, as its 63.2 %% life at --at: 20min"},
    "--activation-energy": {"metavar": "ENERGY", "help": "how heat shortens life: 0.8eV"},
    "--rivals": {
        "choices": ["standard", "none"],
        "help": "less ideal materials to try the verdict against (default: standard)",
    },
    "--reported": REPEATED
    | {"metavar": "ESTIMATOR=VALUE", "help": "which true n could have given this: laghari=11.8"},
    # Reading a table
    "--layout": {"metavar": "FILE", "help": "how to read the sheet (default: DATA.layout.yaml)"},
    "--for": {"dest": "for_", "choices": SHEET_COMMANDS, "help": "the command to read it for"},
    "--save-layout": {
        "type": Path,
        "metavar": "FILE",
        "help": "save how it is read, to correct or keep",
    },
    "--survived": REPEATED | {"metavar": "LINES", "help": "these specimens did not fail"},
    "--column": REPEATED | {"metavar": "ROLE=HEADER", "help": "say which column is, say, the time"},
    "--unit": REPEATED | {"metavar": "ROLE=UNIT", "help": "a unit that the header lacks: time=min"},
    "--sheet": {"metavar": "NAME", "help": "the sheet of a workbook"},
    "--ignore": REPEATED
    | {"metavar": "COLUMN", "help": "do not use this column, and raise no doubt"},
    "--keep": REPEATED | {"metavar": "LINES", "help": "these rows are data: 12 or 14-20,25"},
    "--skip": REPEATED | {"metavar": "LINES", "help": "these rows are not"},
    "--decimal": {
        "choices": DECIMALS,
        "help": "the decimal mark, where 1,234 is unclear",
    },
    "--encoding": {"metavar": "NAME", "help": "of a text file that is not Unicode, such as gbk"},
    # fit
    "--intervals": {
        "choices": ["none", "wald", "profile", "calibrated"],
        "default": "calibrated",
        "help": "kind of interval (default: calibrated)",
    },
    "--distribution": {"choices": DISTRIBUTIONS, "help": "of the likelihood fits"},
    "--law": {"choices": LAW_NAMES, "help": "of the likelihood fits"},
    "--n-of-temperature": {
        "choices": DEGREES,
        "help": "how n changes with it (default: linear if the data show a change)",
    },
    "--shape": {"type": float, "help": "take the Weibull shape as known"},
    "--term": REPEATED
    | {"metavar": "STRESS=KIND", "help": "how a stress acts: power, arrhenius, linear, indicator"},
    "--rate": {"metavar": "RATE", "help": "of every specimen's ramp or rise: 1kV/s"},
    "--level": REPEATED
    | {"help": "of the intervals: 90%%. For fit also the stress that all were held at: 30kV"},
    "--start": {"metavar": "STRESS", "help": "of every specimen's staircase or ramp"},
    "--increment": {"metavar": "STRESS", "help": "of that staircase"},
    "--factor": {"type": float, "help": "of that staircase, in place of --increment"},
    "--dwell": {"metavar": "TIME", "help": "on each step of that staircase"},
    "--frequency": {"metavar": "F", "help": "turns a column of cycles into times: 50Hz"},
    "--readings": {"type": Path, "metavar": "FILE", "help": "PEA readings (default: DATA.pea.csv)"},
    "--at": {"nargs": "+", "metavar": "VALUE", "help": "where life is reported: 80kV 20degC"},
    "--service": {"nargs": "+", "metavar": "VALUE", "help": "service conditions: 20kV 70degC"},
    "--design-life": {"metavar": "TIME", "help": "the life that is wanted (default: 40 years)"},
    "--test-time": {"metavar": "TIME", "help": "of the qualification test (default: 360 d)"},
    "--percentile": REPEATED | {"metavar": "P", "help": "also this one, in per cent: 5 or 0.1"},
    "--failed-by": REPEATED | {"metavar": "TIME", "help": "the share that has failed by then"},
    "--qualify": {
        "nargs": "+",
        "metavar": "VALUE",
        "help": "the chance that all pass: 5 45kV 1000h",
    },
    "--size-ratio": {"metavar": "K", "help": "of the object in service, over the specimen"},
    "--electrode-area": {"metavar": "AREA", "help": "of the specimen, to scale to a cable: 4.9cm2"},
    "--cable-radii": {"nargs": 2, "metavar": ("INNER", "OUTER"), "help": "of its insulation"},
    "--cable-length": {"metavar": "LENGTH", "help": "such as 1km"},
    "--save-scenario": {"type": Path, "metavar": "FILE", "help": "the fitted truth and protocol"},
    "--by": REPEATED | {"metavar": "COLUMN", "help": "a column that names the materials or groups"},
    "--material": {"metavar": "NAME", "help": "the one to fit alone, or to save as a truth"},
    "--mode": {"metavar": "NAME", "help": "the one mode of failure to fit, or to save as a truth"},
    "--n": {"type": float, "help": "a guess of n (with a ramp result, 10 by default)"},
    # plan and advise
    "--specimens": {"type": int, "metavar": "N", "help": "how many there are in all"},
    "--specimen-time": {"metavar": "TIME", "help": "on test, summed over the specimens"},
    "--deadline": {"metavar": "TIME", "help": "from the start to the end of the test: 3weeks"},
    "--cells": {"type": int, "metavar": "N", "help": "specimens that can be on test at once"},
    "--max-stress": {"metavar": "STRESS", "help": "the highest that the rig gives: 100kV"},
    "--max-rate": {"metavar": "RATE", "help": "its fastest rise: 500V/s"},
    "--min-step": {"metavar": "STRESS", "help": "the finest change that it can set: 0.5kV"},
    "--attended": {"metavar": "TIME", "help": "of a working day, in which cells can be loaded: 8h"},
    "--workdays": {"type": int, "metavar": "N", "help": "in a week (default: 7)"},
    "--resolution": {"metavar": "TIME", "help": "of the clock, or between inspections"},
    "--shortest-life": {"metavar": "TIME", "help": "that you trust to lie on the life line"},
    "--shared-source": SWITCH | {"help": "all cells get the same voltage"},
    "--three-scales": SWITCH | {"help": "keep a third time scale, so that a bend can show"},
    "--precision": {"metavar": "SHARE", "help": "the wanted half-width of n's interval: 15%%"},
    "--breakdown": {
        "nargs": 3,
        "metavar": ("RATE", "SCALE", "SHAPE"),
        "help": "the result of a ramp test: 500V/s 62kV 12",
    },
    "--n-range": {
        "nargs": 2,
        "type": float,
        "metavar": ("FROM", "TO"),
        "help": "that n may lie in",
    },
    "--elapsed": {"metavar": "TIME", "help": "since the test began, for the deadline"},
    # qualify
    "--thickness": {"metavar": "LENGTH", "help": "of the insulation, for its mean field: 18mm"},
    "--test": REPEATED
    | {
        "nargs": 2,
        "metavar": ("STRESS", "TIME"),
        "help": "one of your own: 500kV 100d, or 1.6 90d",
    },
    "--test-voltage": {"metavar": "STRESS", "help": "find the test time for it: 500kV, or 1.6"},
    "--reliability": {"metavar": "SHARE", "help": "count the objects that show it: 90%%"},
    "--confidence": {"metavar": "SHARE", "help": "with which they do (default: 95%%)"},
    "--failures": REPEATED | {"metavar": "N", "help": "that are allowed (default: 0, 1 and 2)"},
    "--good-design": {"metavar": "K", "help": "times the life that is needed (default: 10)"},
    "--test-length": {"metavar": "LENGTH", "help": "of a test loop, with --cable-length: 100m"},
    "--test-size": {"metavar": "K", "help": "of a test object, over the one in service: 0.001"},
    "--strength": {
        "nargs": 2,
        "metavar": ("FIELD", "TIME"),
        "help": "find the design field from it: 60kV/mm 1h",
    },
    "--margin": REPEATED | {"metavar": "K", "help": "divide that field by it: 1.2"},
    # size
    "--within": {"metavar": "SHARE", "help": "wanted error of n (default: 10%%)"},
    "--versus": {"type": float, "metavar": "N", "help": "the n of a material to tell apart"},
    "--chance": {"metavar": "SHARE", "help": "how often it must succeed (default: 90%%)"},
    # pea
    "--voltage": REPEATED | {"metavar": "V", "help": "applied: one for all scans, or one for each"},
    "--permittivity": {"type": float, "help": "relative: 2.3 for XLPE"},
    "--electrodes": {"nargs": 2, "metavar": ("X0", "X1"), "help": "default: the scan's ends"},
    "--window": {"nargs": 2, "metavar": ("FROM", "TO"), "help": "settled (default: 400s 900s)"},
    "--training": {"type": Path, "metavar": "FILE", "help": "your rows of P, alpha and beta"},
    "--curve": {"nargs": 2, "type": float, "metavar": ("N", "C"), "help": "the reference curve"},
    "--curve-thickness": {
        "metavar": "D",
        "help": "the curve is the apparent one of this thickness",
    },
    # life
    "--model": {"type": Path, "metavar": "FILE", "help": "a scenario"},
    "--load-to-temperature": {
        "nargs": 2,
        "type": float,
        "metavar": ("A", "B"),
        "help": "conductor temperature A·P² + B in °C, with the load P in MW",
    },
    "--dates": {"choices": DATE_ORDERS, "help": "settles dates like 01/02/2024"},
    "--missing": REPEATED
    | {"metavar": "CODE", "help": "the logger's code for no reading: --missing=-999"},
    "--timezone": {"metavar": "NAME", "help": "of local time stamps, such as Europe/Amsterdam"},
    "--clean": {"metavar": "SHARE", "help": "replace this share of outliers (Isolation Forest)"},
    "--smooth": {"metavar": "TIME", "help": "width of a moving average"},
}
PRINTING = "--details --json --figure-data"
SHEET = "--layout --column --unit --sheet --decimal --encoding --ignore --keep --skip"
LIMITS = (
    "--specimens --specimen-time --deadline --cells --max-stress --max-rate --min-step --attended "
    "--workdays --resolution --shortest-life --shared-source --three-scales --precision"
)


@dataclass(frozen=True)
class Command:
    about: str
    positional: str  # the function's first parameter, with ? if optional and + for several
    flags: str
    example: str
    action: Callable[[argparse.Namespace], None] = commands.answer
    helps: Mapping[str, str] = field(default_factory=dict)  # in place of the usual help
    required: str = ""  # the flags that must be given


COMMANDS = {
    "app": Command(
        "do every job in the browser",
        "",
        "--port --no-browser --folder",
        "--folder my_study",
        commands.app,
    ),
    "run": Command(
        "compare protocols and estimators on simulated tests",
        "scenario",
        "--breakdown --ramp --rate --material --life --at --shape --activation-energy --n "
        "--n-range --rivals --shortest-life --reported --replicates --seed --jobs --out "
        f"--no-report --scheduler {PRINTING} {SHEET}",
        "protocols.xlsx --breakdown 1kV/s 117kV 12",
        helps={
            "scenario": "a sheet of protocols (`examples protocols` gives one), or a YAML scenario",
            "--breakdown": "the material, as the result of a ramp test: 1kV/s 117kV 12",
            "--rate": "of that ramp, if its sheet has none: 1kV/s",
            "--material": "which one, if that sheet has several",
            "--at": "where the material's figures hold: 80kV 20degC 0.3mm (a ramp needs no stress)",
            "--shape": "the Weibull shape of the times behind --life",
            "--n": "a guess of n (with a sheet, 10 by default)",
        },
    ),
    "simulate": Command(
        "write one replicate's sample as a data file",
        "scenario",
        "--protocol --replicate --point --seed --out",
        "minimal.yaml --out test.csv",
        commands.simulate,
    ),
    "read": Command(
        "show how a sheet is understood, and save its layout",
        "data",
        "--for --save-layout --out --scenario --protocol --term --rate --level --start --increment "
        f"--factor --dwell --frequency --dates --missing --by --survived --details --json {SHEET}",
        "data/ma_60um.csv --save-layout ma.layout.yaml",
        commands.read,
        helps={
            "--out": "save the table as understood, as a CSV file",
            "--level": "the stress that all were held at: 30kV",
        },
    ),
    "fit": Command(
        "analyse a real test",
        "data",
        "--scenario --protocol --point --intervals --distribution --law --n-of-temperature "
        "--shape --term "
        "--rate --level --start --increment --factor --dwell --frequency --dates --at --service "
        "--percentile --failed-by --qualify --size-ratio --electrode-area --cable-radii "
        "--cable-length --test-length --test-size --by --material --mode --design-life "
        f"--test-time --readings --survived --seed --save-scenario --out {PRINTING} {SHEET}",
        "data/ma_60um.csv --service 100kV/mm --out xlpe",
    ),
    "weibull": Command(
        "fit and compare breakdown strengths, or times at one stress",
        "data",
        "--by --level --percentile --shape --rate --save-scenario --material --n --frequency "
        f"--dates --survived --seed --out {PRINTING} {SHEET}",
        "data/synthetic_films.csv --out films",
        helps={"--shape": "a known Weibull shape. With no failures it gives a lower limit"},
    ),
    "plan": Command(
        "find the best protocol within a budget, from a scenario or from a ramp test",
        "scenario?",
        f"--breakdown --n --n-range {LIMITS} --rate --material --seed --jobs --out --no-report "
        f"{PRINTING} {SHEET}",
        "--breakdown 500V/s 62kV 12 --specimens 20 --deadline 2weeks --cells 4",
    ),
    "advise": Command(
        "say what to put on the rig next, from the results so far",
        "data?",
        f"--scenario {LIMITS} --n --elapsed --protocol --dates --out {PRINTING} {SHEET}",
        "--specimens 18 --deadline 1week --cells 2 --max-stress 100kV --max-rate 1kV/s",
    ),
    "qualify": Command(
        "turn n into test voltages, and say what passing each test shows",
        "",
        "--voltage --n --n-range --model --service --thickness --level --design-life --test "
        "--test-time --test-voltage --reliability --confidence --shape --failures --good-design "
        f"--test-length --cable-length --test-size --strength --margin --out {PRINTING}",
        "--voltage 320kV --n 10 --n-range 7 13",
        helps={
            "--voltage": "the rated voltage, U0: 320kV",
            "--n": "the life exponent",
            "--model": "in place of --n, a scenario that fit saved",
            "--service": "the model's conditions at the rated voltage: 20kV/mm 70degC",
            "--level": "of the model's limits (default: 95%%)",
            "--test-time": "find the test voltage for it: 100d",
            "--shape": "the Weibull shape of the lives (default: the model's)",
            "--cable-length": "in service: 100km",
        },
        required="--voltage",
    ),
    "size": Command(
        "find how many specimens a protocol needs",
        "scenario",
        f"--protocol --within --versus --chance --replicates --seed {PRINTING}",
        "minimal.yaml --within 15%",
    ),
    "report": Command(
        "redraw the report of a run's result folder", "folder", PRINTING, "results/protocols"
    ),
    "pea": Command(
        "turn charge-density scans into the inner field and Ma's parameters",
        "scans+",
        "--voltage --permittivity --electrodes --window --training --curve --curve-thickness "
        f"--seed --out {PRINTING} {SHEET}",
        "data/synthetic_scan_7kV.csv --voltage 7kV --permittivity 2.3",
        required="--permittivity",
    ),
    "life": Command(
        "find the damage and remaining life after a service record",
        "record",
        "--model --service --level --percentile --size-ratio --load-to-temperature --dates "
        f"--timezone --missing --clean --smooth --seed --out {PRINTING} {SHEET}",
        "data/synthetic_service.csv --model oip_thermal.yaml --service 2kV "
        "--load-to-temperature 0.005 45",
        required="--model",
    ),
    "loss": Command(
        "give tan delta against frequency and temperature",
        "spectra",
        f"--by --out {PRINTING} {SHEET}",
        "data/synthetic_spectra.csv --out loss",
    ),
    "examples": Command(
        "list the bundled scenarios and data, or copy one out",
        "name?",
        "--out",
        "data",
        commands.examples,
    ),
    "schema": Command(
        "print the JSON Schema of a scenario, for an editor",
        "",
        "",
        "> scenario.schema.json",
        commands.schema,
    ),
}


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        "simbench",
        description="Simulate, plan and analyse insulation life tests.",
        epilog="Each command's --help ends with an example, whose files `examples` copies out.\n"
        f"example:\n  python -m simbench fit {COMMANDS['fit'].example}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    top.add_argument("--version", action="version", version=f"simbench {__version__}")
    subparsers = top.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, command in COMMANDS.items():
        subparser = subparsers.add_parser(
            name,
            help=command.about,
            description=command.about,
            epilog=f"example:\n  python -m simbench {name} {command.example}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,  # one that works today would break when a new flag shares its start
        )
        subparser.set_defaults(action=command.action)
        if positional := command.positional.rstrip("+?"):
            how_many: Any = command.positional.removeprefix(positional) or None
            subparser.add_argument(
                positional,
                nargs=how_many,
                metavar=positional.upper(),
                help=command.helps.get(positional),
            )
        for flag in command.flags.split():
            argument = subparser.add_argument(flag, **FLAGS[flag])
            argument.required = flag in command.required.split()
            argument.help = command.helps.get(flag, argument.help)
    return top
