"""From an estimator's options to a likelihood model, and from its fit to named estimates."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Literal

import numpy as np

from simbench.inference.calibration import bartlett_factors
from simbench.inference.contract import (
    BadOption,
    Estimates,
    NotApplicable,
    NotIdentifiable,
    checked_range,
)
from simbench.inference.identifiability import stress_varies, why_unidentifiable
from simbench.inference.intervals import for_quantile, likelihood_ratio, wald
from simbench.inference.maximum_likelihood import Fit
from simbench.model.arrays import Array
from simbench.model.distributions import DISTRIBUTION_BY_NAME, Weibull
from simbench.model.life_laws import LAWS
from simbench.model.life_model import LOG_LIFE, LOG_SHAPE, N_RANGE, LifeModel
from simbench.model.names import DEGREES, Degree, LawName
from simbench.model.protocol import TEMPERATURE
from simbench.model.sample import Sample, Service


def choose_model(
    sample: Sample,
    shape: float | None = None,
    range: tuple[float, float] = N_RANGE,
    distribution: Literal["weibull", "lognormal"] = "weibull",
    law: LawName = "power",
    terms: Mapping[str, Literal["power", "arrhenius", "linear", "indicator"]] | None = None,
    n_of_temperature: Degree = "constant",
) -> LifeModel:
    """The model for this protocol. The keywords are the options of the likelihood estimators."""
    n_degree = DEGREES.index(n_of_temperature)
    if shape is not None and not 0.01 <= shape <= 1000:
        raise BadOption("`shape` must lie between 0.01 and 1000")
    if n_degree and LAWS[law].parameters:
        raise BadOption(f"{LAWS[law].title} cannot go with an n that depends on temperature")
    levels = sample.protocol.levels
    for name, kind in (terms or {}).items():
        if name != TEMPERATURE and name not in {term.name for term in sample.request.terms}:
            raise BadOption(f"`terms` names '{name}', which is not a stress of this scenario")
        if kind in ("power", "arrhenius") and name in levels and levels[name][0] <= 0:
            raise BadOption(f"a {kind} term needs values of '{name}' above zero")
    model = replace(
        LifeModel.for_sample(sample, terms),
        with_n=stress_varies(sample),
        law=LAWS[law],
        n_degree=n_degree,
        distribution=DISTRIBUTION_BY_NAME[distribution],
        shape=shape,
        n_range=checked_range("range", range),
    )
    if not model.with_n and (n_degree or model.law.parameters or not model.terms):
        raise NotIdentifiable("one constant stress cannot identify n")
    if n_degree and TEMPERATURE not in sample.protocol.varied:
        raise NotApplicable("n against temperature needs more than one temperature")
    if (
        n_degree == 2
        and len(levels[TEMPERATURE]) < 3
        and not sample.protocol.is_scheduled(TEMPERATURE)
    ):
        raise NotIdentifiable("a quadratic n needs three temperatures, and a linear one two")
    if not model.with_n:
        level = float(sample.paths[0].last[0] * sample.scale[0])
        model = replace(model, at=replace(model.at, stress=level))
    if reason := why_unidentifiable(sample, model):
        raise NotIdentifiable(reason)
    return model


def can_predict(model: LifeModel, service: Service) -> bool:
    """Whether the model has a term for everything in which the service differs from the test."""
    fitted = {term.name for term in model.terms}
    same_stress = np.isclose(service.conditions.stress, model.at.stress, rtol=1e-9)
    return bool(model.with_n or same_stress) and all(
        name in fitted or np.isclose(value, model.at.others.get(name, np.nan), rtol=1e-9)
        for name, value in service.conditions.others.items()
    )


def limits(sample: Sample, fit: Fit, targets: list[int | Service]) -> list[Array]:
    """(lower, upper) of each target, by the kind of interval that the sample asks for."""
    kind = sample.request.intervals
    level = sample.request.level
    fits_and_indices = []
    for target in targets:
        if isinstance(target, Service):
            x0 = fit.model.covariates_at(target.conditions)
            fits_and_indices.append((for_quantile(fit, x0, target.probability), LOG_LIFE))
        else:
            fits_and_indices.append((fit, target))
    if kind == "wald":
        return [wald(target_fit, index, level) for target_fit, index in fits_and_indices]
    factors = np.ones((len(targets), 1))
    if kind == "calibrated":
        factors = bartlett_factors(sample, fit, targets, sample.request.draws)
    return [
        likelihood_ratio(target_fit, index, factor, level)
        for (target_fit, index), factor in zip(fits_and_indices, factors, strict=True)
    ]


@np.errstate(all="ignore")
def point_estimates(sample: Sample, fit: Fit, params: Array) -> Estimates:
    model = fit.model
    estimates = {"status": fit.status, **dict(zip(model.parameters, params, strict=False))}
    if model.shape is None:
        if isinstance(model.distribution, Weibull):
            estimates["shape"] = np.exp(params[LOG_SHAPE])
        else:
            estimates["sigma"] = np.exp(-params[LOG_SHAPE])
    if np.isclose(model.at.stress, sample.request.at.stress, rtol=1e-9):
        estimates["life"] = np.exp(
            fit.likelihood.log_life_at(model.covariates_at(model.at), params)
        )
    service = sample.request.service
    if service and can_predict(model, service):
        x0 = model.covariates_at(service.conditions)
        _, service_params = fit.likelihood.for_quantile(x0, service.probability, params)
        log_life = service_params[LOG_LIFE]
        # No endless life is promised below a fitted threshold.
        estimates["ln_service_life"] = np.where(np.isinf(log_life), np.nan, log_life)
    if "threshold" in estimates:
        estimates["m"] = estimates["n"] * (1 - estimates["threshold"])
    return _with_bend_named(model, estimates)


def _with_bend_named(model: LifeModel, estimates: Estimates) -> Estimates:
    """Give a bend in the unit of the stress, and the n below a knee under its own name too."""
    if not model.law.parameters:
        return estimates
    bend = model.law.parameters[0]
    for name, values in list(estimates.items()):
        if name.startswith(bend):
            estimates[name] = np.maximum(values, 0) * model.at.stress
        elif bend == "knee" and name in ("n", "lower", "upper"):
            estimates["n_below" if name == "n" else f"n_below_{name}"] = values
    return estimates


def interval_estimates(sample: Sample, fit: Fit) -> Estimates:
    """`lower` and `upper` for n, and `<parameter>_lower` and so on for the others."""
    model = fit.model
    key = ("intervals", repr(fit.model))
    if sample.request.intervals == "none":
        return {}
    targets: dict[str, int | Service] = {
        "" if name == "n" else f"{name}_": k
        for k, name in enumerate(model.parameters[: model.with_n + len(model.terms)])
        # Where n depends on temperature, Ea holds at one stress only and is no result.
        if not (model.n_degree and name == "activation_energy")
    }
    targets |= {f"{name}_": model.parameters.index(name) for name in model.law.parameters}
    service = sample.request.service
    if service and can_predict(model, service):
        targets["ln_service_life_"] = service
    if key not in sample.cache:
        sample.cache[key] = limits(sample, fit, list(targets.values()))
    estimates = {
        prefix + end: values
        for prefix, ends in zip(targets, sample.cache[key], strict=True)
        for end, values in zip(("lower", "upper"), ends, strict=True)
    }
    return _with_bend_named(model, estimates)
