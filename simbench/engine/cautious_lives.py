"""The cautious life of each simulated test, as `fit` would give it."""

import numpy as np

from simbench.engine.tasks import Task
from simbench.inference.cautious import LawFits
from simbench.inference.contract import NotApplicable, Status
from simbench.inference.likelihood_estimates import can_predict, choose_model
from simbench.model.arrays import Array
from simbench.model.sample import Sample


def cautious_lives(tasks: list[Task], sample: Sample) -> dict[str, Array]:
    """`ln_cautious_life` of each replicate, which is NaN where `fit` would give none.

    The result is empty if no life in service is asked for, or if the model cannot reach it.
    """
    if not (service := sample.request.service):
        return {}
    options = next((task.estimator.options for task in tasks if task.label == "mle"), {})
    sample = sample.with_request(at=sample.protocol.reference(sample.request.at))
    try:
        model = choose_model(sample, **options)
    except NotApplicable:
        return {}
    if not (model.with_n and can_predict(model, service)):
        return {}
    laws = LawFits.of(sample, model)
    limit = laws.cautious(laws.lower_limits([service.conditions], service.probability))[0]
    chosen_fit = next((fit for fit in laws.fits if fit.model == model), laws.fits[0])
    return {"ln_cautious_life": np.where(chosen_fit.status == Status.ok, limit, np.nan)}
