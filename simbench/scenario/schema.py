"""Every key of a scenario. The JSON Schema for editors is generated from these classes."""

from typing import Annotated, Any, Generic, Self, TypeVar

from pydantic import Discriminator, Field, Tag, ValidationError, model_validator

from simbench.errors import InputError
from simbench.model.names import LAW_NAMES, TERMS
from simbench.scenario import fields as f
from simbench.scenario.document import Document, Key
from simbench.scenario.fields import Block, KeyProblem
from simbench.units import Quantity

MAX_REPLICATES = 10_000_000
MAX_SPECIMENS = 100_000  # in a protocol
MAX_SEGMENTS = 10_000
MAX_GROUPS = 200
MAX_PROTOCOLS = 100
HOLD_OR_RAMP = "Write {hold: …, for: …} or {ramp_to: …, over: …}"
INTERVALS = ("none", "wald", "profile", "calibrated")

Specimens = Annotated[int, *f.number(1, MAX_SPECIMENS, whole=True)]
Value = TypeVar("Value")
Model = TypeVar("Model", bound=Block)

# Validate only the form that the value has, so that the message is about that form.
ONE, MANY = Tag("<one>"), Tag("<many>")
ONE_OR_MANY = Discriminator(lambda v: "<many>" if isinstance(v, dict | list) else "<one>")


class Segment(Block, Generic[Value]):
    hold: Value | None = None
    for_: f.Time | None = Field(None, alias="for")
    ramp_to: Value | None = None
    over: f.Time | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        holds = self.hold is not None and self.for_ and self.ramp_to is None and not self.over
        ramps = self.ramp_to is not None and self.over and self.hold is None and not self.for_
        if not (holds or ramps):
            raise InputError("is neither a hold nor a ramp", HOLD_OR_RAMP)
        return self


SEGMENTS = Field(min_length=1, max_length=MAX_SEGMENTS)
TemperatureSchedule = Annotated[
    Annotated[f.Temperature, ONE] | Annotated[list[Segment[f.Temperature]], SEGMENTS, MANY],
    ONE_OR_MANY,
]
LevelSchedule = Annotated[
    Annotated[f.Level, ONE] | Annotated[list[Segment[f.Level]], SEGMENTS, MANY], ONE_OR_MANY
]
TimeOrZero = Annotated[Quantity, *f.quantity("time", zero=True)]


class Step(Block):
    start: f.StressOrZero
    increment: f.Stress
    dwell: f.Time
    rate: f.Rate | None = None
    rest: TimeOrZero | None = None


class Ratio(Block):
    start: f.Stress
    factor: Annotated[float, *f.number(1.0001, 100)]
    dwell: f.Time
    rate: f.Rate | None = None
    rest: TimeOrZero | None = None


class Ramp(Block):
    rate: f.Rate
    start: f.StressOrZero | None = None


CLIMBS = {
    "ramp": "{rate: 1 kV/s}",
    "step": "{start: 50 kV, increment: 5 kV, dwell: 1 min}",
    "ratio": "{start: 50 kV, factor: 1.1, dwell: 1 min}",
}
REPEAT = "{repeat: 100, segments: [{hold: 80 kV, for: 1 min}, {hold: 0 kV, for: 5 min}]}"


class Stage(Segment[f.StressOrZero]):
    """An item of a group's `segments`: a segment, a repeated block, or a last ramp or staircase."""

    repeat: f.Repeats | None = None
    segments: Annotated[list[Segment[f.StressOrZero]], SEGMENTS] | None = None
    ramp: Ramp | None = None
    step: Step | None = None
    ratio: Ratio | None = None

    @model_validator(mode="before")
    @classmethod
    def _not_nested(cls, data: Any) -> Any:
        items = data.get("segments") if isinstance(data, dict) else None
        for item in items if isinstance(items, list) else ():
            if isinstance(item, dict) and item.keys() & {"repeat", *CLIMBS}:
                cause = "can repeat only holds, and ramps with `ramp_to`"
                raise KeyProblem("segments", cause, "Write the others out as such segments")
        return data

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        forms = [{"hold", "for_"}, {"ramp_to", "over"}, {"repeat", "segments"}]
        if self.model_fields_set in forms + [{name} for name in CLIMBS]:
            return self
        if self.repeat or self.segments:
            raise InputError("needs `repeat` and `segments`, and no more", f"Write {REPEAT}")
        if self.ramp or self.step or self.ratio:
            raise InputError("holds more than one thing", "Give each an item of its own")
        raise InputError("is neither a hold nor a ramp", HOLD_OR_RAMP)


class Stop(Block):
    time: f.Time | None = None
    stress: f.Stress | None = None
    failures: Specimens | None = None


class Group(Block):
    specimens: Specimens
    constant: f.Stress | None = None
    step: Step | None = None
    ratio: Ratio | None = None
    ramp: Ramp | None = None
    segments: Annotated[list[Stage], SEGMENTS] | None = None
    rise: f.Rate | None = None
    stop: Stop | None = None
    temperature: TemperatureSchedule | None = None
    thickness: f.Length | None = None
    stresses: dict[str, LevelSchedule] = {}

    @model_validator(mode="before")
    @classmethod
    def _repeat_in_its_place(cls, data: Any) -> Any:
        if isinstance(data, dict) and "repeat" in data:
            remedy = f"Write it like `segments: [{REPEAT}]`"
            raise KeyProblem("repeat", "belongs in an item of `segments`", remedy)
        return data

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for name, example in CLIMBS.items():
            if self.segments and getattr(self, name):
                remedy = (
                    "To age the specimens first, make it the last of the segments: "
                    f"`segments: [{{hold: 40 kV, for: 24 h}}, {{{name}: {example}}}]`"
                )
                raise KeyProblem(name, "cannot stand beside `segments`", remedy)
        profiles = ("constant", "step", "ratio", "ramp", "segments")
        self.exactly_one(*profiles, optional=True)
        if self.stop and (self.stop.failures or 0) > self.specimens:
            raise KeyProblem("stop", "waits for more failures than specimens", "Lower it")
        return self


class State(Block):
    stress: f.Stress | None = None
    temperature: f.Temperature | None = None
    thickness: f.Length | None = None
    stresses: dict[str, f.Level] = {}


class Service(State):
    quantile: f.Share | None = None


Coefficients = Annotated[list[f.Real], Field(min_length=1, max_length=6)]


class ExponentCurve(Block):
    table: Annotated[dict[f.Temperature, f.Exponent], Field(min_length=2)] | None = None
    polynomial_degC: Coefficients | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        self.exactly_one("table", "polynomial_degC")
        return self


class LifeCurve(Block):
    table: Annotated[dict[f.Temperature, f.Life], Field(min_length=2)] | None = None
    ln_polynomial_degC: Coefficients | None = None
    unit: str | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        self.exactly_one("table", "ln_polynomial_degC")
        self.exactly_one("table", "unit")
        return self


ByThickness = Annotated[
    Annotated[f.Ratio, ONE] | Annotated[dict[f.Length, f.Ratio], Field(min_length=2), MANY],
    ONE_OR_MANY,
]


class SpaceCharge(Block):
    distortion: ByThickness | None = None
    rotation: ByThickness | None = None
    nr: f.Exponent | None = None
    cr: Annotated[float, *f.number(1e-300, 1e300)] | None = None
    alpha: ByThickness | None = None
    beta: ByThickness | None = None
    noise: f.RelativeSd = 0.0
    interval: f.Time | None = None
    build_up: f.Time | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = self.model_fields_set - {"noise", "interval", "build_up"}
        if given not in ({"distortion", "rotation"}, {"nr", "cr", "alpha", "beta"}):
            remedy = "Give distortion and rotation, or Ma's nr, cr, alpha and beta"
            raise InputError("is incomplete, or mixes two forms", remedy)
        return self


class Knee(Block):
    stress: f.Stress
    n_above: f.Exponent | None = None
    n_below: f.Exponent | None = None

    @model_validator(mode="after")
    def _one_side(self) -> Self:
        self.exactly_one("n_above", "n_below")
        return self


class Weak(Block):
    share: f.Share
    life_factor: Annotated[float, *f.number(1e-12, 1, percent=True)]


class Fading(Block):
    share: f.Share
    time: f.Time


class Breakdown(Block):
    rate: f.Rate
    scale: f.Stress
    shape: Annotated[float, *f.number(1, 1000)]


class Truth(Block):
    n: (
        Annotated[Annotated[f.Exponent, ONE] | Annotated[ExponentCurve, MANY], ONE_OR_MANY] | None
    ) = None
    shape: f.Shape | None = None
    sigma: Annotated[float, *f.number(1e-9, 20)] | None = None
    life: Annotated[Annotated[f.Life, ONE] | Annotated[LifeCurve, MANY], ONE_OR_MANY] | None = None
    at: State = State.model_construct()
    breakdown: Breakdown | None = None
    activation_energy: f.Energy | None = None
    coefficients: dict[str, f.Real] = {}
    space_charge: SpaceCharge | None = None
    law: Annotated[str, *f.choice(*LAW_NAMES)] | None = None
    threshold: f.Stress | None = None
    knee: Knee | None = None
    thickness_scatter: f.RelativeSd = 0.0
    voltage_error: f.RelativeSd = 0.0
    weak: Weak | None = None
    fading: Fading | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.exactly_one("threshold", "knee", optional=True)
        if self.law in ("threshold", "knee"):
            if getattr(self, self.law) is None:
                raise KeyProblem(self.law, "is missing", "Add it")
        elif self.law != "power":
            self.exactly_one("threshold", "knee", "law", optional=True)
        if self.breakdown:
            return self._consistent_with_a_ramp()
        self.exactly_one("shape", "sigma")
        if "at" not in self.model_fields_set:
            raise KeyProblem("at", "is missing", "Add it")
        from_ma = bool(self.space_charge and self.space_charge.nr)
        for key in ("n", "life"):
            given = getattr(self, key) is not None
            if given and from_ma:
                raise KeyProblem(key, "follows from Ma's terms under space_charge", "Remove it")
            if not given and not from_ma and (key == "life" or self.at.stress):
                raise KeyProblem(key, "is missing", "Add it")
        if (self.n or self.space_charge or self.threshold or self.knee) and not self.at.stress:
            raise KeyProblem("at", "needs the stress at which life is given", "Add `stress`")
        return self

    def _consistent_with_a_ramp(self) -> Self:
        for key in ("life", "shape", "sigma", "weak", "thickness_scatter", "space_charge"):
            if getattr(self, key):
                raise KeyProblem(key, "cannot go with `breakdown`", "Keep one of them")
        if self.at.stress:
            raise KeyProblem("at", "has a stress, and `breakdown` sets it", "Remove `stress`")
        if self.n is None:
            raise KeyProblem("n", "is missing", "Add a guess: one ramp rate says nothing of n")
        return self


class Range(Block, Generic[Value]):
    from_: Value = Field(alias="from")
    to: Value

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if getattr(self.from_, "value", self.from_) > getattr(self.to, "value", self.to):  # type: ignore[operator]
            raise InputError("runs backwards", "Swap `from` and `to`")
        return self


class TruthRanges(Block):
    n: Range[f.Exponent] | None = None
    shape: Range[f.Shape] | None = None
    life: Range[f.Life] | None = None
    activation_energy: Range[f.Energy] | None = None


class Guess(Block):
    n: f.Exponent | None = None
    shape: f.Shape | None = None


class Budget(Block):
    specimens: Annotated[int, *f.number(4, 10_000, whole=True)]
    specimen_time: f.Time | None = None
    deadline: f.Time | None = None
    cells: Specimens | None = None
    max_stress: f.Stress | None = None
    max_rate: f.Rate | None = None
    min_step: f.Stress | None = None
    attended: Annotated[Quantity, *f.quantity("time", most=86400)] | None = None
    workdays: Annotated[int, *f.number(1, 7, whole=True)] = 7
    resolution: f.Time | None = None
    shortest_life: TimeOrZero | None = None
    shared_source: f.Switch = False
    three_scales: f.Switch = False
    precision: Annotated[float, *f.number(0.01, 1, percent=True)] | None = None
    guess: Guess | None = None

    @model_validator(mode="after")
    def _has_a_budget(self) -> Self:
        if not (self.specimen_time or self.deadline):
            raise InputError("has no limit on time", "Add `specimen_time`, or `deadline`")
        if self.deadline and not self.cells:
            remedy = "Give both: `cells` is how many specimens can be on test at once"
            raise InputError("`deadline` and `cells` go together", remedy)
        return self


# Each rival's name, and the keys in which it differs from the truth.
Rivals = Annotated[dict[f.Name, dict[str, Any]], Field(max_length=8)]


class Plan(Budget):
    min_dwell: f.Time | None = None
    temperature: Range[f.Temperature] | None = None
    goal: Annotated[str, *f.choice("n", "activation_energy", "life")] = "n"
    choose_from: Annotated[list[dict[str, Any]], Field(min_length=1, max_length=8)] | None = None
    ranges: TruthRanges | None = None
    rivals: Rivals = {}


Values = list[Annotated[float, *f.number(-1e30, 1e30)]]


SAVED_LAWS = [*(name for name in LAW_NAMES if name != "threshold"), "steep_start"]


class LawFit(Block):
    values: Values
    covariance: list[Values]


class Uncertainty(Block):
    parameters: list[str]
    covariance: list[Values]
    values: Values | None = None
    failures: Annotated[int, *f.number(1, 10**7, whole=True)] | None = None
    laws: dict[Annotated[str, *f.choice(*SAVED_LAWS)], LawFit] = {}

    @model_validator(mode="after")
    def _square(self) -> Self:
        fits: dict[str, Uncertainty | LawFit] = {"": self, **self.laws}
        for name, fit in fits.items():
            size = len(self.parameters) + (2 if name == "knee" else 0)  # the knee and n above it
            lists = (fit.covariance, *fit.covariance, fit.values)
            if {len(each) for each in lists if each is not None} != {size}:
                raise InputError(
                    "needs a row and a column for each parameter", "Save it again from fit"
                )
        return self


Groups = Annotated[dict[f.Name, Group], Field(min_length=1, max_length=MAX_GROUPS)]


class Scenario(Block):
    seed: Annotated[int, *f.number(0, 2**63, whole=True)] = 1
    replicates: Annotated[int, *f.number(1, MAX_REPLICATES, whole=True)] = 1000
    truth: Truth | None = None
    stresses: Annotated[dict[f.Name, Annotated[str, *f.choice(*TERMS)]], Field(max_length=8)] = {}
    protocols: Annotated[dict[f.Name, Groups], Field(max_length=MAX_PROTOCOLS)] = {}
    estimators: Annotated[list[Any], Field(min_length=1, max_length=50)] | None = None
    intervals: Annotated[str, *f.choice(*INTERVALS)] = "profile"
    service: Service | None = None
    rivals: Annotated[
        Annotated[str, *f.choice("standard", "none"), ONE] | Annotated[Rivals, MANY], ONE_OR_MANY
    ] = "standard"
    rival_replicates: Annotated[int, *f.number(1, MAX_REPLICATES, whole=True)] = 2000
    shortest_life: TimeOrZero | None = None
    n_range: Range[f.Exponent] | None = None
    reported: Annotated[dict[f.Name, f.Exponent], Field(max_length=8)] = {}
    sweep: dict[str, Annotated[list[Any], Field(min_length=1)]] = {}
    plan: Plan | None = None
    adaptive: Annotated[dict[f.Name, Budget], Field(max_length=MAX_PROTOCOLS)] = {}
    uncertainty: Uncertainty | None = None


def validate(model: type[Model], data: Any, document: Document, key: Key = ()) -> Model:
    """Check `data`, which stands at `key` of the document, and report its first problem."""
    try:
        return model.model_validate(data)
    except ValidationError as failure:
        problem = failure.errors()[0]
    key += tuple(part for part in problem["loc"] if part not in ("<one>", "<many>", "[key]"))
    context = problem.get("ctx", {})
    if isinstance(error := context.get("error"), InputError):
        inner = (error.key,) if isinstance(error, KeyProblem) else ()
        raise document.error(key + inner, error.cause, error.remedy)
    limit = context.get("max_length", 0)
    cause, remedy = {
        "missing": ("is missing", "Add it"),
        "too_long": (f"has more entries than the limit of {limit:,}", "Use fewer"),
        "too_short": (f"needs at least {context.get('min_length')} entries", "Add more"),
        "list_type": ("must be a list", "Write it like [a, b], or one `- item` on each line"),
        "dict_type": ("must hold names with values", "Write one `name: value` on each line"),
    }.get(problem["type"], (problem["msg"].lower(), "Correct it"))
    raise document.error(key, cause, remedy)


def schema() -> dict[str, Any]:
    """Give the JSON Schema of a scenario, with which an editor can check one as it is typed.

    Returns
    -------
    dict
        The schema, ready for `json.dump`.

    Examples
    --------
    >>> "protocols" in simbench.schema()["properties"]
    True
    """
    return Scenario.model_json_schema()
