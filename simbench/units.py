"""Quantities with units, as engineers write them. Values are held in SI units."""

import math
import re
import unicodedata
from dataclasses import dataclass

from simbench.errors import InputError, quoted

VACUUM_PERMITTIVITY = 8.8541878188e-12  # F/m
ZERO_CELSIUS = 273.15  # K
YEAR = 365.25 * 86400
NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"


@dataclass(frozen=True)
class Unit:
    kind: str
    symbol: str
    factor: float
    offset: float = 0.0


@dataclass(frozen=True)
class Quantity:
    value: float
    unit: Unit


_SPELLINGS = {
    "time": [
        (1e-3, "ms msec"),
        (1, "s sec secs second seconds sek sekunden secondes segundos secondi sn 秒 초 с сек"),
        (60, "min mins minute minutes minuten minutos minuti dk dakika 分 分钟 분 мин"),
        (3600, "h hr hrs hour hours stunden heures horas ore uur uren godz saat timmar 小时 ч час"),
        (3.6e6, "kh kilohours"),
        (86400, "d day days tage jours dias días giorni dagen 天 сут"),
        (7 * 86400, "weeks week wk"),
        (YEAR, "years y yr yrs year"),
    ],
    "voltage": [(1, "V volt volts В"), (1e3, "kV kilovolt kilovolts кВ 千伏")],
    "length": [
        (1e-9, "nm"),
        (1e-6, "µm um micron microns micrometre micrometres micrometer micrometers мкм"),
        (1e-3, "mm мм"),
        (1e-2, "cm"),
        (1, "m"),
        (1e3, "km"),
        (0.3048, "ft feet"),
        (2.54e-5, "mil mils"),
        (2.54e-2, "in inch"),
    ],
    "energy": [(1, "eV"), (1 / 96.48533212, "kJ/mol"), (1 / 96485.33212, "J/mol")],
    "power": [(1, "W"), (1e3, "kW"), (1e9, "GW")],
    "charge density": [
        (1, "C/m3 Cm-3 uC/cm3 µC/cm3 uCcm-3 µCcm-3 nC/mm3 nCmm-3"),
        (1e-3, "nC/cm3 nCcm-3"),
        (1e6, "C/cm3 Ccm-3"),
    ],
    "frequency": [(1, "Hz hertz"), (1e3, "kHz")],
    "conductivity": [
        (1, "S/m Sm-1"),
        (1e2, "S/cm Scm-1"),
        (1e-6, "µS/m uS/m"),
        (1e-9, "nS/m"),
        (1e-12, "pS/m"),
        (1e-15, "fS/m"),
    ],
}
_EXACT_CASE = {  # milli and mega differ only in case, and "Us" is the symbol of a voltage
    **dict.fromkeys(("us", "μs", "usec", "μsec"), Unit("time", "µs", 1e-6)),
    "mV": Unit("voltage", "mV", 1e-3),
    "MV": Unit("voltage", "MV", 1e6),
    "MW": Unit("power", "MW", 1e6),
    "mHz": Unit("frequency", "mHz", 1e-3),
    "MHz": Unit("frequency", "MHz", 1e6),
}
EXAMPLES = {
    "time": "90 s, 5 min or 8 h",
    "voltage": "80 kV",
    "field": "200 kV/mm",
    "voltage rate": "1 kV/s",
    "field rate": "5 kV/mm/s",
    "temperature": "45 degC or 318 K",
    "length": "0.3 mm or 60 um",
    "energy": "0.8 eV or 77 kJ/mol",
    "power": "40 MW",
    "charge density": "50 C/m3",
    "frequency": "50 Hz",
    "conductivity": "2e-13 S/m or 0.2 pS/m",
}
STRESS = ("voltage", "field")
RATE = ("voltage rate", "field rate")


def _fold(text: str) -> str:
    text = re.sub(r"[º˚]", "°", text)  # look-alikes, which NFKC would turn into letters
    return re.sub(r"\s+", "", unicodedata.normalize("NFKC", text)).replace("−", "-")


_SIMPLE = {
    _fold(spelling).lower(): Unit(kind, spellings.split()[0], factor)
    for kind, units in _SPELLINGS.items()
    for factor, spellings in units
    for spelling in spellings.split()
}
for _names, _unit in {
    "°c °с degc deg_c deg.c c oc celsius centigrade degreesc degreec degreescelsius": Unit(
        "temperature", "degC", 1, ZERO_CELSIUS
    ),
    "k kelvin": Unit("temperature", "K", 1),
    "°f degf deg_f f fahrenheit": Unit("temperature", "degF", 5 / 9, 459.67 * 5 / 9),
}.items():
    _SIMPLE |= dict.fromkeys(_names.split(), _unit)


def find_unit(text: str) -> Unit | None:
    text = _fold(text)
    if simple := _EXACT_CASE.get(text) or _SIMPLE.get(re.sub(r"[·⋅*^.](?=.*3$)", "", text.lower())):
        return simple
    text = re.sub(r"(?i)^(k?V)(mm|cm|um|μm|s|min)\^?-1$", r"\1/\2", text)
    text = re.sub(r"[·⋅*](\w+?)\^?-1", r"/\1", text)
    text = re.sub(r"/\((\w+)[·*](\w+)\)", r"/\1/\2", text).replace("(", "").replace(")", "")
    top, _, bottom = text.rpartition("/")
    if not top or text.count("/") > 2:
        return None
    above, below = find_unit(top), find_unit(bottom)
    if not above or not below:
        return None
    kind = {
        ("voltage", "length"): "field",
        ("voltage", "time"): "voltage rate",
        ("field", "time"): "field rate",
    }.get((above.kind, below.kind))
    symbol = f"{above.symbol}/{below.symbol}"
    return Unit(kind, symbol, above.factor / below.factor) if kind else None


def find_rate_per_period(text: str) -> Unit | None:
    """The unit of a rate such as 2 kV/5 min.

    `find_unit` leaves these out, because on a sheet "10 kV/5 min" may be the name of a step.
    """
    stress, _, period = text.rpartition("/")
    count, time = split_quantity(period.strip(" ()")) or (0, "")
    rate = find_unit(f"{stress}/{time}") if count > 0 else None
    if rate is None or rate.kind not in RATE:
        return None
    above, _, below = rate.symbol.rpartition("/")
    return Unit(rate.kind, f"{above}/{count:.15g} {below}", rate.factor / count)


def parse_unit(text: str, *kinds: str) -> Unit:
    unit = find_unit(text) or find_rate_per_period(text)
    if unit is None or unit.kind not in kinds:
        cause = f"is a unit of {unit.kind}, not" if unit else "is not a unit"
        raise InputError(f"{quoted(text)} {cause} of {' or '.join(kinds)}", _write_like(kinds))
    return unit


def split_quantity(text: object) -> tuple[float, str] | None:
    """The number, and whatever follows it."""
    match = re.fullmatch(rf"\s*({NUMBER})\s*([^\d,.\s].*?)?\s*", str(text).replace("−", "-"))
    if isinstance(text, bool) or not match or not math.isfinite(float(match[1])):
        return None
    return float(match[1]), match[2] or ""


def parse_quantity(text: object, *kinds: str) -> Quantity:
    parts = split_quantity(text)
    if parts is None:
        hint = ", with a decimal point and no separators" if "," in str(text) else ""
        raise InputError(f"{quoted(text)} is not a number with a unit", _write_like(kinds) + hint)
    if not parts[1]:
        raise InputError(f"{quoted(text)} has no unit", _write_like(kinds))
    unit = parse_unit(parts[1], *kinds)
    # Rounding makes 0.08 MV and 80 kV the very same number.
    return Quantity(float(f"{parts[0] * unit.factor + unit.offset:.15g}"), unit)


def in_label(value: float, written: str, label: str) -> float:
    """A level of a named stress, in that stress's own unit. No unit means that one."""
    given, wanted = find_unit(written), find_unit(label)
    if not written or _fold(written) == _fold(label):
        return value
    if given and wanted and given.kind == wanted.kind:
        return (value * given.factor + given.offset - wanted.offset) / wanted.factor
    raise InputError(
        f"{quoted(written)} is not this stress's unit",
        f"Give it in {label}" if label else "Leave the unit out, or give the stress one",
    )


def signed_option(text: object, option: str, *kinds: str) -> float:
    try:
        return parse_quantity(text, *kinds).value
    except InputError as error:
        raise error.about(option) from None


def positive_option(text: object, option: str, *kinds: str) -> float:
    if (value := signed_option(text, option, *kinds)) <= 0:
        raise InputError(f"{quoted(text)} must be above zero", "Correct it", option=option)
    return value


def share_option(text: object, option: str) -> float:
    number, sign = split_quantity(text) or (math.nan, "")
    share = {"": number, "%": number / 100}.get(sign, math.nan)
    if not 0 < share < 1:
        raise InputError(
            f"{quoted(text)} is not a share", "Write it like 10% or 0.1", option=option
        )
    return share


def _write_like(kinds: tuple[str, ...]) -> str:
    return f"Write it like {' or '.join(EXAMPLES[kind] for kind in kinds)}"


def in_unit(value: float, unit: Unit, digits: int = 4) -> str:
    return f"{format_significant((value - unit.offset) / unit.factor, digits)} {unit.symbol}"


def format_significant(value: float, digits: int = 3) -> str:
    """A number to some significant digits, without an exponent where that is readable."""
    return f"{float(f'{value:.{digits}g}'):.{max(digits, 7)}g}"


def duration(seconds: float, digits: int = 3) -> str:
    """A time in the unit that suits its size."""
    for name, size, least in (("years", YEAR, 2), ("d", 86400, 4), ("h", 3600, 2), ("min", 60, 5)):
        if seconds >= least * size:
            return f"{format_significant(seconds / size, digits)} {name}"
    return f"{format_significant(seconds, digits)} s"


def celsius(kelvin: float) -> str:
    return f"{format_significant(round(kelvin - ZERO_CELSIUS, 6), 5)} degC"


def micrometres(metres: float) -> str:
    return f"{format_significant(metres * 1e6, 5)} um"
