"""What a plan is for: its goal, its limits, and every truth under which it has to work."""

from dataclasses import dataclass, replace

import numpy as np

from simbench.model.arrays import Array
from simbench.model.distributions import Weibull
from simbench.model.life_laws import LAWS
from simbench.model.limits import Limits
from simbench.model.protocol import TEMPERATURE
from simbench.model.sample import Request
from simbench.model.terms import ARRHENIUS
from simbench.planning.cases import GIVEN, TOLERANCE, Case, truths_by_kind
from simbench.planning.request import InputNotes
from simbench.scenario import schema
from simbench.scenario.build import Setting
from simbench.scenario.document import Document
from simbench.scenario.estimator_list import Estimator, build_estimators
from simbench.scenario.limits import build_limits
from simbench.scenario.rivals import short_life
from simbench.scenario.truths import check_covers

PARAMETERS = {"n": "n", "activation_energy": "activation_energy", "life": "ln_service_life"}


@dataclass(frozen=True)
class Problem:
    setting: Setting
    limits: Limits
    goal: str
    cases: list[Case]  # the scenario's truth, the corners of its ranges, and its named rivals
    every_case: list[Case]  # those, and then the standard rivals and the wrong guesses
    short_life: float  # under which the standard rivals bend
    estimator: Estimator
    notes: InputNotes

    @staticmethod
    def of(setting: Setting, notes: InputNotes | None = None) -> "Problem":
        spec, context = setting.spec.plan, setting.context
        truth = setting.known_truth()
        error = context.document.error
        if spec is None:
            raise error(("plan",), "is missing", "Add one, with `specimens` and `specimen_time`")
        if spec.goal == "life" and not setting.request.service:
            raise error(("plan", "goal"), "needs service conditions", "Add a `service` block")
        if spec.goal == "n" and not context.stress_unit:
            raise error(("plan",), "aims at n, which this truth lacks", "Set another `goal`")
        if spec.goal == "activation_energy" and ARRHENIUS not in dict(truth.effects):
            raise error(("plan", "goal"), "needs a true activation energy", "Add one to the truth")
        limits = build_limits(spec, context, ("plan",))
        bends_at = spec.shortest_life.value if spec.shortest_life else short_life(setting.spec)
        cases = [
            Case.of(name, other, kind, spec.goal, setting.request)
            for kind, truths in truths_by_kind(setting, spec, bends_at).items()
            for name, other in truths.items()
        ]
        given = [case for case in cases if case.kind == GIVEN]
        if limits.temperature:
            levels = {TEMPERATURE: list(limits.temperature)}
            for other in (case.truth for case in given):
                check_covers(other, levels, other.at.thickness, context, ("plan", "temperature"))
        estimator, notes = mle_of(setting), notes or InputNotes()
        return Problem(setting, limits, spec.goal, given, cases, bends_at, estimator, notes)

    @property
    def spec(self) -> schema.Plan:
        assert self.setting.spec.plan is not None
        return self.setting.spec.plan

    @property
    def widened(self) -> "Problem":
        """The problem that the plan `robust` solves: the same, under every case."""
        return replace(self, cases=self.every_case)

    @property
    def is_widened(self) -> bool:
        return any(case.kind != GIVEN for case in self.cases)

    def numbers(self, *kinds: str) -> list[int]:
        """The places in `every_case` of those of these kinds."""
        return [k for k, case in enumerate(self.every_case) if case.kind in kinds]

    @property
    def tolerances(self) -> Array:
        return np.array([TOLERANCE[case.kind] for case in self.cases])

    @property
    def parameter(self) -> str:
        return PARAMETERS[self.goal]

    @property
    def request(self) -> Request:
        service = self.setting.request.service if self.goal == "life" else None
        return replace(self.setting.request, intervals="none", service=service)


def mle_of(setting: Setting) -> Estimator:
    """`mle` with the scenario's options for it, and by default the truth's distribution."""
    options = {}
    if not isinstance(setting.known_truth().distribution, Weibull):
        options["distribution"] = "lognormal"
    listed = next(
        (e for e in setting.estimators if e.label == "mle" and e.plugin.is_built_in), None
    )
    if listed and not (listed.per or listed.at_each):
        options |= listed.options
    if listed and LAWS[options.get("law", "power")].parameters:
        cause = "a plan cannot be made for a fit with a bend"
        remedy = "Remove `law` here. The plan allows for a bend in the truth or in a rival"
        raise setting.context.document.error(("estimators", listed.position), cause, remedy)
    return build_estimators([{"mle": options}], Document({}))[0]
