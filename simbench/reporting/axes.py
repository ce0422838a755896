"""Scales whose ticks an engineer would have chosen. Call each once the data are drawn."""

import math
from collections.abc import Iterable

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from simbench.model.arrays import Array
from simbench.model.distributions import Distribution
from simbench.reporting.figure_data import series_of
from simbench.units import YEAR, format_significant

PERCENTS = np.array([0.01, 0.1, 1, 5, 10, 20, 40, 63.2, 90, 99, 99.9])
NUMBER_ROOM, TIME_ROOM = {"x": 0.38, "y": 0.18}, {"x": 0.5, "y": 0.18}  # inches, for a label
MARGIN = 0.6  # inches of a panel that are not its axis
FEWEST_TICKS = 3
TIME_UNITS = {"ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0, "years": YEAR}
# From fine to coarse. Below a second and from a year on, the ticks are those of plain numbers.
MANTISSAS = ((1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1, 3), (1,))
CLOCK_TICKS: tuple[dict[str, tuple[int, ...]], ...] = (
    {"s": (1, 2, 5, 10, 20), "min": (1, 2, 5, 10, 20), "h": (1, 2, 5, 10),
     "d": (1, 2, 5, 10, 20, 50, 100)},
    {"s": (1, 5, 15), "min": (1, 5, 15), "h": (1, 4), "d": (1, 3, 10, 30, 100)},
    {"s": (1, 10), "min": (1, 10), "h": (1, 6), "d": (1, 10, 100)},
    {"s": (1,), "min": (1,), "h": (1,), "d": (1, 30)},
    {"s": (1,), "min": (1,), "h": (1,), "d": (1,)},
)  # fmt: skip


def log_axis(axes: Axes, which: str) -> None:
    low, high = _made_logarithmic(axes, which)
    spacings = MANTISSAS[-1:] if high > 2e3 * low else MANTISSAS
    choices = [_round_numbers(low, high, mantissas) for mantissas in spacings]
    if high < 3 * low:
        choices.insert(0, _even(low, high))
    room = NUMBER_ROOM[which] * _ln_per_inch(axes, which, low, high)
    ticks = _chosen(choices, room)
    _label(axes, which, ticks, [_number(tick) for tick in ticks])


def time_axis(axes: Axes, which: str) -> None:
    """A log scale for values in seconds, labelled with times such as 1 h, 1 d and 1 year."""
    low, high = _made_logarithmic(axes, which)
    size = TIME_UNITS[unit_of(low)]
    choices = []
    if high < 10 * low:
        choices.append([size * tick for tick in _even(low / size, high / size)])
    for k, clock in enumerate(CLOCK_TICKS, 1):
        mantissas, stride = (MANTISSAS[k], 1) if k < len(MANTISSAS) else ((1,), 2)
        ticks = _round_numbers(low, min(high, 0.9), mantissas, stride)
        ticks += [count * TIME_UNITS[name] for name, counts in clock.items() for count in counts]
        years = _round_numbers(max(low / YEAR, 1), high / YEAR, mantissas, stride)
        choices.append([t for t in ticks if low <= t <= high] + [YEAR * each for each in years])
    longer = 1.4 if which == "x" and high > 10 * YEAR else 1
    ticks = _chosen(choices, longer * TIME_ROOM[which] * _ln_per_inch(axes, which, low, high))
    _label(axes, which, ticks, [_time(tick) for tick in ticks])
    series_of(axes).units[which] = "s"


def percent_axis(axes: Axes, distribution: Distribution, shares: Array) -> None:
    """The y axis of probability paper, with room for these shares."""
    ends = [min(shares.min(initial=1) / 2, 0.04), max((1 + shares.max(initial=0)) / 2, 0.95)]
    percents = PERCENTS[(100 * ends[0] <= PERCENTS) & (100 * ends[1] >= PERCENTS)]
    axes.set_yticks(distribution.quantile(percents / 100), [f"{p:g}" for p in percents])
    axes.set(ylim=distribution.quantile(np.array(ends)), ylabel="failed (%)")
    series_of(axes).paper = distribution


def _made_logarithmic(axes: Axes, which: str) -> tuple[float, float]:
    getattr(axes, f"set_{which}scale")("log")
    low, high = sorted(getattr(axes, f"get_{which}lim")())
    return max(float(low), 1e-300), min(float(high), 1e300)


def _ln_per_inch(axes: Axes, which: str, low: float, high: float) -> float:
    rows, columns = axes.get_gridspec().get_geometry()  # type: ignore[union-attr]
    width, height = np.array(axes.figure.bbox.size) / axes.figure.dpi
    length = width / columns if which == "x" else height / rows
    return float((math.log(high) - math.log(low)) / max(length - MARGIN, 1))


def _even(low: float, high: float) -> list[float]:
    ticks = ticker.MaxNLocator(5, steps=[1, 2, 5, 10], min_n_ticks=3).tick_values(low, high)
    return [tick for tick in ticks if low <= tick <= high]


def _round_numbers(
    low: float, high: float, mantissas: Iterable[float], stride: int = 1
) -> list[float]:
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    ticks = (m * 10.0**power for power in powers if not power % stride for m in mantissas)
    return [tick for tick in ticks if low <= tick <= high]


def _chosen(choices: list[list[float]], room: float) -> list[float]:
    """The finest set of ticks that lie `room` apart in ln. If none does, the coarsest, thinned."""
    thinned = [_thinned(ticks, room) for ticks in choices]
    whole = [kept for kept, ticks in zip(thinned, choices, strict=True) if kept == ticks]
    useful = (ticks for ticks in [*whole, *thinned[::-1]] if len(ticks) >= FEWEST_TICKS)
    return next(useful, max(thinned, key=len))


def _thinned(ticks: list[float], room: float) -> list[float]:
    kept = ticks[:1]
    for tick in ticks[1:]:
        if math.log(tick / kept[-1]) >= room:
            kept.append(tick)
    return kept


def _label(axes: Axes, which: str, ticks: list[float], labels: list[str]) -> None:
    axis = getattr(axes, f"{which}axis")
    axis.set_major_locator(ticker.FixedLocator(ticks))
    axis.set_major_formatter(ticker.FixedFormatter(labels))
    axis.set_minor_locator(ticker.NullLocator())


def _number(value: float) -> str:
    if 1e-3 <= value < 1e4 or (1e4 <= value < 1e6 and value != 10 ** round(math.log10(value))):
        return format_significant(value, 6)
    mantissa, power = f"{value:.4e}".split("e")
    raised = str(int(power)).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
    return f"10{raised}" if float(mantissa) == 1 else f"{float(mantissa):g}×10{raised}"


def unit_of(seconds: float) -> str:
    return [name for name, size in TIME_UNITS.items() if seconds >= size or name == "ms"][-1]


def _time(seconds: float) -> str:
    unit = unit_of(seconds)
    return "1 year" if seconds == YEAR else f"{_number(seconds / TIME_UNITS[unit])} {unit}"
