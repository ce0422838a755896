"""The fitted truth and the protocol that was run, as a scenario for `run`, `plan` and `life`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from simbench.engine.batch import costs
from simbench.errors import InputError, quoted
from simbench.fitting.analysis.findings import Findings
from simbench.fitting.report.equation import n_in_celsius
from simbench.inference.calibration import unstated_limits
from simbench.inference.cautious import LawFits
from simbench.inference.characteristic import group_scales
from simbench.inference.contract import Status
from simbench.inference.maximum_likelihood import Fit, maximum_likelihood
from simbench.model.arrays import Array
from simbench.model.distributions import Weibull
from simbench.model.life_laws import POWER
from simbench.model.life_model import LOG_LIFE, LOG_SHAPE
from simbench.model.names import DEGREES, LEVEL
from simbench.model.protocol import TEMPERATURE, Group
from simbench.model.sample import Sample
from simbench.model.terms import ARRHENIUS
from simbench.scenario.document import dump
from simbench.scenario.schema import MAX_GROUPS
from simbench.scenario.writing import protocol_keys, state_keys
from simbench.units import Unit, celsius, format_significant, in_unit

SAVED = """Fitted to {name} by maximum likelihood. The truth is an estimate: give `plan` its ranges.
`plan` holds what this test used; set your own limits. `uncertainty` is for `life` and `qualify`."""


def fitted_scenario(findings: Findings) -> str:
    return dump(scenario_keys(findings), SAVED.format(name=quoted(findings.inputs.name)))


def _rounded(value: float) -> float:
    return float(f"{value:.6g}")


def scenario_keys(findings: Findings) -> dict[str, Any]:
    sample, fit, labels = findings.sample, findings.ok_fit, findings.inputs.labels
    if fit is None or findings.predictor is None:
        cause = "needs an `mle` fit with the status ok"
        raise InputError(cause, "Run without it to see the fit", option="save_scenario")
    if fit.model.n_degree:  # its life lines turn about the data's own reference stress
        sample, fit = findings.predictor.sample, findings.predictor.fit
    if fit.model.law.name == "knee":  # n and life are those of the line below it
        lowest = float(f"{findings.failure_range[0]:.4g}")
        sample = sample.with_request(at=replace(sample.request.at, stress=lowest))
        fit = maximum_likelihood(sample, replace(fit.model, at=sample.request.at))
    if len(sample.protocol.groups) > MAX_GROUPS:
        cause = f"cannot write more than {MAX_GROUPS} groups"
        remedy = "Give voltages with a thickness column, not each row's own field"
        raise InputError(cause, remedy, option="save_scenario")
    model = fit.model
    unit = findings.inputs.unit if model.with_n else None
    named = {term.name: term.kind for term in model.terms if term.name != TEMPERATURE}

    def kept(others: Mapping[str, Any]) -> dict[str, Any]:
        return {name: value for name, value in others.items() if name in (TEMPERATURE, *named)}

    groups = [replace(group, conditions=kept(group.conditions)) for group in _groups_as_run(sample)]
    protocol = replace(sample.protocol, groups=tuple(groups))
    at = state_keys(replace(model.at, others=kept(model.at.others)), unit, labels)
    keys: dict[str, Any] = {"seed": 1, "replicates": 2000, "truth": _truth(fit, at, unit)}
    if named:
        keys["stresses"] = named
    keys["protocols"] = {protocol.name: protocol_keys(protocol, unit, labels)}
    if model.law.parameters:
        keys["estimators"] = ["mle", {"mle": {"law": model.law.name, "label": "as_fitted"}}]
    elif model.n_degree:
        options = {"n_of_temperature": DEGREES[model.n_degree], "label": "as_fitted"}
        keys["estimators"] = ["mle", {"mle": options}]
    keys["plan"] = _plan(sample, fit, unit)
    if model.n_degree < 2:
        covariance = _of_the_line(fit)[1] * findings.predictor.bartlett["first"]
        names = [*model.parameters[: model.covariate_count], "ln_shape", "ln_life"]
        keys["uncertainty"] = {"parameters": names, "covariance": _rows(covariance)}
        if findings.laws:
            keys["uncertainty"] |= _laws(sample, fit, findings.laws)
    if findings.forecast:
        service = findings.forecast.service.conditions
        others = {k: v for k, v in service.others.items() if k in sample.protocol.varied}
        keys["service"] = state_keys(replace(service, others=others), unit, labels)
    return keys


def _rows(matrix: Array) -> list[list[float]]:
    return [[float(f"{value:.9g}") for value in row] for row in matrix]


def _of_the_line(fit: Fit) -> tuple[Array, Array]:
    """The parameters and their covariance, without those of a bend."""
    kept = [*range(fit.model.covariate_count), LOG_SHAPE, LOG_LIFE]
    return fit.params[kept, 0], fit.covariance[..., 0][np.ix_(kept, kept)]


def _laws(sample: Sample, fit: Fit, allowed_for: LawFits) -> dict[str, Any]:
    """What `life` needs for its cautious result: each law that the data allow, as fitted.

    A threshold is left out, as it could only promise more life at low stress.
    """
    bends = [each.model.law for each in allowed_for.fits if each.model.law.parameters]
    laws = LawFits.of(sample.with_request(level=LEVEL), fit.model, bends)
    kept = [
        law_fit
        for law_fit, keep in zip(laws.fits, laws.kept[:, 0], strict=True)
        if keep and law_fit.model.law.name != "threshold"
    ]
    if not all(law_fit.status[0] == Status.ok for law_fit in kept):
        return {}
    fits = {}
    for law_fit in kept:
        # The law's own parameters go last.
        count = law_fit.model.covariate_count
        order = [*range(count), LOG_SHAPE, LOG_LIFE, *range(count, len(law_fit.model.parameters))]
        values, covariance = (
            law_fit.params[order, 0],
            law_fit.covariance[..., 0][np.ix_(order, order)],
        )
        fits[law_fit.model.law.name] = {
            "values": _rows(values[None])[0],
            "covariance": _rows(covariance),
        }
    fitted = _rows(_of_the_line(fit)[0][None])[0]
    return {"failures": int(sample.failures[0]), "values": fitted, "laws": fits}


def _groups_as_run(sample: Sample) -> list[Group]:
    at = sample.request.at
    groups = []
    for (group, members), scale in zip(sample.by_group(), group_scales(sample), strict=True):
        limits = unstated_limits(sample, members)
        group = replace(group, specimens=int(sample.weight[members].sum()))
        if np.isfinite(limits).all():
            group = replace(group, stop=replace(group.stop, time=float(limits.max())))
        if at.thickness and not sample.protocol.is_field:
            group = replace(group, thickness=at.thickness / scale)
        groups.append(group)
    return groups


def _truth(fit: Fit, at: dict[str, Any], unit: Unit | None) -> dict[str, Any]:
    model, params = fit.model, fit.params[:, 0]
    shape, life = np.exp(params[LOG_SHAPE]), np.exp(params[LOG_LIFE])
    truth: dict[str, Any] = {}
    if model.with_n:
        truth["n"] = _rounded(params[0])
    if isinstance(model.distribution, Weibull):
        truth["shape"] = _rounded(shape)
    else:
        truth["sigma"] = _rounded(1 / shape)
    truth |= {"life": f"{format_significant(life, 6)} s", "at": at}
    truth |= _law_keys(fit, unit)
    if model.n_degree:
        truth["n"] = {"polynomial_degC": [float(f"{each:.9g}") for each in n_in_celsius(fit)]}
    for term, coefficient in zip(model.terms, params[model.with_n :], strict=False):
        if term == ARRHENIUS and coefficient >= 0 and model.n_degree < 2:
            truth["activation_energy"] = f"{format_significant(coefficient, 6)} eV"
        elif term.name == TEMPERATURE:
            truth["life"] = _life_table(fit)
        else:
            truth.setdefault("coefficients", {})[term.name] = _rounded(coefficient)
    return truth


def _law_keys(fit: Fit, unit: Unit | None) -> dict[str, Any]:
    model = fit.model
    if model.law == POWER or unit is None:
        return {}
    if not model.law.parameters:
        return {"law": model.law.name}
    bend, *n_above = fit.params[model.covariate_count : LOG_SHAPE, 0]
    stress = in_unit(bend * model.at.stress, unit, 6)
    if n_above:
        return {"knee": {"stress": stress, "n_above": _rounded(n_above[0])}}
    return {"threshold": stress} if bend else {}


def _life_table(fit: Fit) -> dict[str, Any]:
    """Life against temperature, for an effect that no activation energy can express."""
    at, log_life = fit.model.at, fit.params[LOG_LIFE, 0]
    table = {}
    for kelvin in at.others[TEMPERATURE] + np.arange(-200, 201, 10):
        if kelvin > 50:
            state = replace(at, others={TEMPERATURE: kelvin})
            there = fit.likelihood.log_life_at(fit.model.covariates_at(state), fit.params)[0]
            life = np.exp(np.clip(there, log_life - 25, log_life + 150))
            table[celsius(kelvin)] = f"{format_significant(life, 6)} s"
    return {"table": table}


def _plan(sample: Sample, fit: Fit, unit: Unit | None) -> dict[str, Any]:
    """The budget and the rig's limits that this test shows to be within reach."""
    hours = sample.time[0] @ sample.weight / 3600
    plan: dict[str, Any] = {"specimens": int(np.clip(sample.weight.sum(), 4, 10_000))}
    plan["specimen_time"] = f"{format_significant(hours)} h"
    if unit:
        plan["max_stress"] = in_unit(costs(sample)["top_stress"][0], unit, 3)
        if rate := max(((p.last - p.first) / p.duration).max() for p in sample.paths):
            plan["max_rate"] = f"{in_unit(rate, unit, 3)}/s"
    if TEMPERATURE in sample.protocol.varied:
        levels = sample.protocol.levels[TEMPERATURE]
        plan[TEMPERATURE] = {"from": celsius(levels[0]), "to": celsius(levels[-1])}
    if not fit.model.with_n:
        plan["goal"] = "activation_energy"
    return plan
