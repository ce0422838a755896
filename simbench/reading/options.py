"""The options that say how to read a sheet."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from simbench.choices import Choice, Options
from simbench.errors import InputError, quoted

DECIMALS = ("point", "comma")
DATE_ORDERS = ("day-first", "month-first", "year-first")
FOR_EVERY_FILE = ("decimal", "encoding")  # the other options apply to the main sheet alone
SHEET_COMMANDS = ("fit", "weibull", "advise", "plan", "run", "life", "pea", "loss")
FIT_MODES_APART = ("fit", "weibull")  # the other commands pool the modes of failure
NO_LAYOUT = "none"  # as the layout: guess, even if there is one beside the sheet
STAIRCASE = {"start", "increment", "dwell"}
# The options of `fit` that another command with a sheet of specimens does not take.
LACKING = {
    "weibull": {*STAIRCASE, "scenario", "terms"},
    "plan": {*STAIRCASE, "scenario", "terms", "by", "dates", "frequency", "survived"},
    "advise": {*STAIRCASE, "terms", "by", "rate", "frequency", "survived"},
}
Texts = str | int | Sequence[str | int]  # one, or several


@dataclass(frozen=True)
class TableOptions:
    layout: str | Path | Mapping[str, Any] | None = None
    columns: Mapping[str, str] = field(default_factory=dict)  # role: header
    units: Mapping[str, str] = field(default_factory=dict)  # role: unit
    sheet: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    ignore: Sequence[str] = ()  # headers
    keep: Sequence[str] = ()  # lines, each such as 12, 14-20,25 or Oven A!12
    skip: Sequence[str] = ()
    survived: Sequence[str] = ()
    dates: str | None = None
    missing: Sequence[str] = ()  # a logger's codes for no reading
    terms: Mapping[str, str] = field(default_factory=dict)  # named stress: how it acts
    by: Sequence[str] = ()  # headers that together name a material
    shared: Mapping[str, str] = field(default_factory=dict)  # role: its value in every row
    # The last two are no keywords of any public function.
    command: str = "fit"
    has_protocol: bool = False  # a scenario gives it

    def __post_init__(self) -> None:
        for name, choices in (("decimal", DECIMALS), ("dates", DATE_ORDERS)):
            if (value := getattr(self, name)) not in (None, *choices):
                remedy = f"Use {' or '.join(choices)}"
                raise InputError(f"cannot be {quoted(value)}", remedy, option=name)

    @property
    def keywords(self) -> dict[str, Any]:
        """Those that were given, as a public function takes them."""
        values = {each.name: getattr(self, each.name) for each in fields(self)[:-3]}
        return {name: value for name, value in (values | dict(self.shared)).items() if value}

    def with_options(self, added: Options) -> "TableOptions":
        """With the keywords of a choice added. One that is no field is a shared setting."""
        options = self
        for name, value in added.items():
            if not hasattr(options, name):
                name, value = "shared", {name: value}
            options = replace(options, **{name: merged(getattr(options, name), value)})
        return options

    def offers(self, choice: Choice) -> bool:
        """Whether the command takes the options of this choice."""
        return bool(choice.command) or not choice.options.keys() & LACKING.get(self.command, set())

    def for_another_file(self) -> "TableOptions":
        return TableOptions(**{name: getattr(self, name) for name in FOR_EVERY_FILE})


def as_texts(given: Texts) -> tuple[str, ...]:
    return (str(given),) if isinstance(given, str | int) else tuple(map(str, given))


def merged(earlier: Any, value: Any) -> Any:
    """Dicts and lists grow, and other values are replaced."""
    if isinstance(earlier, Mapping):
        return {**earlier, **value}
    if isinstance(earlier, list | tuple):
        return [*earlier, *value]
    return value
