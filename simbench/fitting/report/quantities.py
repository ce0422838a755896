"""The numbers that an answer gives for one material, each to the digits that the data support."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from simbench.fitting.analysis.findings import Findings
from simbench.fitting.analysis.forecast import Forecast
from simbench.fitting.analysis.questions import Questions
from simbench.fitting.analysis.thermal_index import index_range, thermal_index
from simbench.fitting.report.extrapolation import is_beyond_test
from simbench.model.life_laws import POWER
from simbench.model.protocol import TEMPERATURE
from simbench.model.terms import ARRHENIUS
from simbench.reporting.table import chance, level_text, with_interval, with_zeros
from simbench.scenario.describe import quantile_name, seconds_text
from simbench.units import ZERO_CELSIUS, duration, format_significant, in_unit, parse_unit

WIDE = 1.2  # limits further apart than this factor support only two digits
BELOW_THRESHOLD = "not given"
NO_STRESS = "no stress is low enough"
FORMS = {
    "power": "{}^-c",
    "arrhenius": "exp(c / {})",
    "linear": "exp(c · {})",
    "indicator": "exp(c · {})",
}


@dataclass(frozen=True)
class Quantity:
    name: str  # such as "B10 life"
    text: str  # such as "6.7 years (1.7 to 27)"
    where: str = ""  # the conditions at which it holds
    is_extrapolated: bool = False
    cautious: str = ""  # its worst limit under the laws that the data allow
    by_rival: str = ""  # its estimate under a gloomier law that fits better

    @property
    def label(self) -> str:
        return f"{self.name} at {self.where}" if self.where else self.name


def estimate_text(
    value: float, row: Any, prefix: str = "", show: Callable[[float, int], str] = with_zeros
) -> str:
    """A value with the limits that `row` has for it. A unit that all three share is given once."""
    lower, upper = (row.get(prefix + end, math.nan) for end in ("lower", "upper"))
    text = with_interval(value, lower, upper, show)
    return re.sub(r"^([-\d]\S*) (\S+) \((\S+) \2 to (\S+) \2\)$", r"\1 \2 (\3 to \4)", text)


def life_text(seconds: float, row: Any, prefix: str = "") -> str:
    """The limits may be in other units than the life, so their ratio decides the digits."""
    lower, upper = (row.get(prefix + end, math.nan) for end in ("lower", "upper"))
    digits = 2 if upper > WIDE * lower else 3
    return estimate_text(seconds, row, prefix, lambda value, _: seconds_text(value, digits))


def naming_level(text: str, level: float) -> str:
    """Say what the brackets hold, as the first estimate of an answer must."""
    return text.replace(" (", f" ({level_text(level)} interval ", 1)


def exponent(findings: Findings, mle: dict[str, Any]) -> Quantity:
    assert findings.fit is not None
    model = findings.fit.model
    if not model.with_n:
        return Quantity("n", "none from one stress")
    if model.law.name == "knee":
        return Quantity("n below the knee", slope_text(mle, "n_below"))
    is_constant = model.law == POWER and not model.n_degree
    return Quantity("n", estimate_text(mle["n"], mle), "" if is_constant else findings.at.text())


def bend_stress(findings: Findings, name: str, stress: float, digits: int) -> str:
    """A threshold can be zero. A knee's limit of zero is an open one."""
    if stress == 0 and name == "threshold":
        return "zero"
    return findings.at.stress_text(stress, max(digits, 3))


def bend_text(findings: Findings, mle: dict[str, Any], name: str) -> str:
    """The stress of a threshold or a knee, with its limits."""
    return estimate_text(mle[name], mle, f"{name}_", partial(bend_stress, findings, name))


def slope_text(mle: dict[str, Any], name: str) -> str:
    """An n beside a knee. One of its limits can be close, though the other is open."""
    return estimate_text(
        mle[name], mle, f"{name}_", lambda n, digits: with_zeros(n, max(digits, 3))
    )


def bend_quantities(findings: Findings) -> list[Quantity]:
    """The fitted law's own parameters."""
    mle = findings.mle
    quantities = [
        Quantity(name, bend_text(findings, mle, name))
        for name in ("threshold", "knee")
        if name in mle
    ]
    if "n_above" in mle:
        quantities.append(Quantity("n above it", slope_text(mle, "n_above")))
    return quantities


def coefficients(findings: Findings) -> dict[str, str]:
    """For each named stress, the form of its effect on life and the estimate of its c."""
    assert findings.fit is not None
    mle = findings.mle
    return {
        FORMS[term.kind].format(term.name): estimate_text(
            mle[term.parameter], mle, f"{term.parameter}_"
        )
        for term in findings.fit.model.terms
        if term != ARRHENIUS and term.parameter in mle
    }


def service_life(forecast: Forecast, name: str) -> str:
    row = forecast.lives.set_index("measure").loc[name]
    return BELOW_THRESHOLD if forecast.predictor.is_endless else life_text(row.life, row)


def cautious_life(forecast: Forecast, name: str = "B10") -> str:
    return cautious_life_text(float(forecast.cautious.get(name, math.nan)))


def cautious_life_text(life: float) -> str:
    """Empty if there is none."""
    if math.isnan(life):
        return ""
    return seconds_text(life, 2) if life else "zero"


def reference_life(findings: Findings) -> Quantity:
    """A specimen's 63.2 % life at the conditions `at`."""
    mle = findings.mle
    life = mle.get("life", math.nan)
    return Quantity(
        "specimen's 63.2 % life" if findings.questions.size.ratio else "63.2 % life",
        life_text(life, mle, "life_"),
        findings.at.text(),
        is_beyond_test(findings, findings.at.conditions, life),
    )


def design_stresses(forecast: Forecast) -> list[Quantity]:
    """The stresses at which the B10 life, and the cautious one, are the design life."""
    if not forecast.predictor.fit.model.with_n:
        return []
    life = f"B10 life of {duration(forecast.questions.design_life)}"
    show = forecast.service.stress_text
    b10 = forecast.lives.set_index("measure").loc["B10"]
    text = NO_STRESS
    if b10.stress_for_design_life > 0:
        text = estimate_text(b10.stress_for_design_life, b10, "stress_", show)
    stresses = [Quantity(f"stress for a {life}", text)]
    if cautious_life(forecast):
        stress = float(forecast.cautious["stress_for_design_life"])
        text = show(stress) if stress > 0 else NO_STRESS
        stresses.append(Quantity(f"stress for a cautious {life}", text))
    return stresses


def further_quantities(findings: Findings) -> list[Quantity]:
    """Whatever else the user asked for, and then what temperatures and PEA readings give."""
    quantities = _in_service(findings, findings.forecast) if findings.forecast else []
    test, passing = findings.questions.qualification, findings.qualification
    if test and passing:
        name = passing_name(findings.questions)
        by_rival = ""
        if (rival := findings.gloomier_rival) and findings.all_in_qualification:
            by_rival = chance(
                1 - findings.all_in_qualification.under(rival).share_failed(test.time)[0]
            )
        text, cautious = share_text(passing["chance"], passing), cautious_share(passing["cautious"])
        quantities.append(Quantity(name, text, test.where.text(), False, cautious, by_rival))
    if "at" in findings.questions.explicit:
        quantities.append(reference_life(findings))
    quantities += _of_temperature(findings)
    charge = findings.estimates["space_charge"]
    if charge["status"] == "ok" and not math.isnan(charge["n"]):
        text = estimate_text(charge["n"], charge)
        quantities.append(Quantity("intrinsic n from the PEA readings", text))
    return quantities


def passing_name(questions: Questions) -> str:
    test, size = questions.qualification, questions.test_size
    assert test is not None
    each = ""
    if questions.size.length:
        each = f", {_length(questions.size.length * (size or 1))} long,"
    elif size:
        each = f", at {format_significant(size)} times that size,"
    return f"chance that {test.specimens} of {test.specimens}{each} survive {duration(test.time)}"


def _length(metres: float) -> str:
    if metres >= 1000:
        return f"{format_significant(metres / 1000)} km"
    return f"{format_significant(metres)} m"


def _test_voltage(findings: Findings, forecast: Forecast) -> list[Quantity]:
    """The factor holds for the power law alone. A field gets its voltage, if that is known."""
    questions, factors, service = findings.questions, findings.factors, forecast.service
    if "test_stress" not in factors or service.unit is None:
        return []
    shows = f"to show {duration(questions.design_life)} in {duration(questions.test_time)}"
    unit, across = service.unit, 1.0
    gap = service.thickness.value if service.thickness else questions.size.gap
    if unit.kind == "field" and gap:
        unit, across = parse_unit("kV", "voltage"), gap
    rated = service.conditions.stress * service.per_stress * across
    ends = {
        end: rated * factors.get(f"test_voltage_factor_{end}", math.nan)
        for end in ("lower", "upper")
    }
    text = NO_STRESS
    if factors["test_stress"] > 0:
        text = estimate_text(
            factors["test_stress"] * across, ends, "", lambda x, digits: in_unit(x, unit, digits)
        )
    quantities = [Quantity(f"test {unit.kind} {shows}", text)]
    if "test_voltage_factor" in factors:
        text = estimate_text(factors["test_voltage_factor"], factors, "test_voltage_factor_")
        quantities.append(Quantity(f"test-voltage factor {shows}", text))
    return quantities


def _in_service(findings: Findings, forecast: Forecast) -> list[Quantity]:
    questions = findings.questions
    quantities = [
        Quantity(
            f"{name} life in service",
            service_life(forecast, name),
            cautious=cautious_life(forecast, name),
        )
        for name in map(quantile_name, questions.percentiles)
        if name != "B10"  # every answer has it already
    ]
    for _, row in forecast.failed_by.iterrows():
        name = f"share failed by {duration(row.time)} in service"
        by_rival = ""
        if rival := findings.gloomier_rival:
            by_rival = chance(forecast.predictor.under(rival).share_failed(row.time)[0])
        text, cautious = share_text(row.share, row), cautious_share(row.cautious)
        quantities.append(Quantity(name, text, cautious=cautious, by_rival=by_rival))
    if "design_life" in questions.explicit:
        quantities += design_stresses(forecast)
    if "test_time" in questions.explicit:
        quantities += _test_voltage(findings, forecast)
    return quantities


def _of_temperature(findings: Findings) -> list[Quantity]:
    assert findings.fit is not None
    mle, thermal = findings.mle, findings.thermal
    if "activation_energy" not in mle:
        return []
    quantities = []
    varies = findings.fit.model.n_degree  # the activation energy then differs at every stress
    if not varies or "at" in findings.questions.explicit:
        text = estimate_text(mle["activation_energy"], mle, "activation_energy_", _in_unit("eV"))
        quantities.append(Quantity("activation energy", text, findings.at.text() if varies else ""))
    if math.isnan(thermal.get("thermal_index", math.nan)):
        return quantities
    quantities.append(_thermal_index(findings))
    if not (math.isnan(halving := thermal["halving_interval"]) or varies):
        text = estimate_text(halving, thermal, "halving_interval_", _in_unit("K"))
        quantities.append(Quantity("halving interval", text))
    return quantities


def index_place(findings: Findings) -> str:
    """The conditions, other than the temperature, at which the thermal index holds."""
    conditions = findings.forecast.service if findings.forecast else findings.at
    return conditions.text(without=[TEMPERATURE])


def _thermal_index(findings: Findings) -> Quantity:
    thermal, predictor = findings.thermal, findings.object_predictor
    assert predictor is not None
    degrees = {key: value - ZERO_CELSIUS for key, value in thermal.items() if "index" in key}
    text = estimate_text(degrees["thermal_index"], degrees, "thermal_index_", _in_unit("degC"))
    tested = findings.sample.protocol.levels[TEMPERATURE]
    is_outside = not tested[0] <= thermal["thermal_index"] <= tested[-1]

    def shown(kelvin: float) -> str:
        if kelvin == -math.inf:
            return f"under {index_range(predictor)[0] - ZERO_CELSIUS:.0f} degC"
        return "" if math.isnan(kelvin) else f"{kelvin - ZERO_CELSIUS:.1f} degC"

    by_rival = ""
    if rival := findings.gloomier_rival:
        by_rival = shown(thermal_index(predictor.under(rival)).get("thermal_index", math.nan))
    cautious = shown(thermal.get("cautious_thermal_index", math.nan))
    return Quantity("thermal index", text, index_place(findings), is_outside, cautious, by_rival)


def _in_unit(symbol: str) -> Callable[[float, int], str]:
    return lambda value, digits: f"{with_zeros(value, digits)} {symbol}"


def cautious_share(share: float) -> str:
    return "" if math.isnan(share) else chance(share)


def share_text(value: float, row: Any) -> str:
    if math.isnan(value):
        return BELOW_THRESHOLD
    if chance(row["lower"]) == chance(row["upper"]) == chance(value):  # all three are off the scale
        return chance(value)
    return estimate_text(value, row, show=lambda share, _: chance(share))
