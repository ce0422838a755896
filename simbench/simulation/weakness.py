"""One sentence on a protocol: how closely it finds n, and what holds it back."""

import math

import numpy as np

from simbench.model.arrays import Array
from simbench.model.draw import draw
from simbench.model.profiles import Constant, Ramp, Staircase
from simbench.model.protocol import Protocol
from simbench.model.sample import Sample
from simbench.model.truth import Truth
from simbench.reporting.table import number
from simbench.scenario.build import Setting
from simbench.scenario.rivals import BENDS, IDEAL, rivals_of, short_life
from simbench.simulation.verdict import Candidate, Outcome
from simbench.units import duration

AS_FACTOR = 0.4  # a larger error is put as a factor, since too high and too low then differ much
SENSITIVE = 1.25  # a rival that makes the error this many times as large is a weakness
IMPRECISE = 0.3
NARROW = 10  # groups whose lives differ by less than this factor span little of the life line
PILOT_SPECIMENS = 4000


def error_text(error: float) -> str:
    if error <= AS_FACTOR:
        return f"{number(100 * error, 2)} %"
    return f"a factor of {number(math.exp(min(error, 50)), 2)}"


def under(outcome: Outcome) -> str:
    return "" if outcome.rival == IDEAL else f" under {outcome.rival}"


def protocol_sentence(candidate: Candidate, setting: Setting, parameter: str = "n") -> str:
    ideal, worst = candidate.ideal, candidate.objection or candidate.worst
    if ideal.objection:
        finding = f"cannot determine {parameter}, as {objection_text(candidate)}"
    else:
        finding = f"finds {parameter} to {error_text(ideal.error)}"
        if worst.objection == "fails":
            finding += f", but{under(worst)} {worst.failed_share:.0%} of its fits fail"
        elif worst.score > SENSITIVE * ideal.score:
            finding += f", but only to {error_text(worst.error)}{under(worst)}"
        elif len(candidate.outcomes) > 1:
            finding += f", and to {error_text(worst.error)} at worst"
    return f"{candidate.protocol} {finding}: {weakness(candidate, setting)}."


def objection_text(candidate: Candidate) -> str:
    outcome = candidate.ideal
    if outcome.objection == "fails":
        return f"{outcome.failed_share:.0%} of the fits by {candidate.estimator} fail"
    spread = f"{number(outcome.q05, 2)} to {number(outcome.q95, 2)}"
    true = f"the true {number(outcome.target)}"
    if outcome.objection == "misses":
        return f"{candidate.estimator} gives {spread} in nine tests of ten, which misses {true}"
    return f"even {candidate.estimator} gives anything from {spread} for {true}"


def weakness(candidate: Candidate, setting: Setting) -> str:
    ideal, worst = candidate.ideal, candidate.objection or candidate.worst
    is_misled = not ideal.objection and worst.score > SENSITIVE * ideal.score
    protocol, truth = setting.protocols.get(candidate.protocol), setting.known_truth()
    short = f"life is under {duration(short_life(setting.spec), 2)}"
    if is_misled and worst.rival not in BENDS:
        return "that fault is its weak point"
    if protocol is None:  # an adaptive test, whose stresses are chosen as it goes
        if is_misled:
            return f"it chooses stresses at which {short}"
        return "it is limited by the scatter of its specimens"

    if is_misled:
        truth = rivals_of(setting).truths[worst.rival]
    replicates = max(1, PILOT_SPECIMENS // protocol.specimens)
    sample = draw(truth, protocol, replicates, setting.request, readings=False)
    lives = _lives_at_the_end(truth, sample)
    is_short = sample.failed & (lives < short_life(setting.spec))
    if is_misled:
        return f"{_share_text(is_short.mean())} of its specimens fail at stresses where {short}"
    if (survivors := 1 - sample.failed.mean()) > 0.5:
        return f"{_share_text(survivors)} of its specimens survive the test"
    if setting.context.stress_unit and (ideal.objection or ideal.error > IMPRECISE):
        if single := _only_one(protocol):
            return f"one {single} cannot separate n from the scatter"
        medians = [np.median(lives[:, specimens]) for specimens in protocol.slices]
        if len(medians) > 1 and max(medians) < NARROW * min(medians):
            return "its groups fail at nearly the same stress, so they show little of the life line"
    return f"it is limited by the scatter of {protocol.specimens} specimens"


def _share_text(share: float) -> str:
    if share > 0.95:
        return "nearly all"
    return "a few" if share < 0.05 else f"{share:.0%}"


def _only_one(protocol: Protocol) -> str:
    """What sets the pace of the test, if groups at the same conditions never differ in it."""
    paces: dict[str, set[tuple[str, object]]] = {}
    for group in protocol.groups:
        profile = group.profile
        if isinstance(profile, Constant):
            return ""
        pace: tuple[str, object] = "schedule of stress", profile
        if isinstance(profile, Staircase):
            pace = "dwell time", profile.dwell
        elif isinstance(profile, Ramp):
            pace = "ramp rate", profile.rate
        paces.setdefault(repr(group.conditions), set()).add(pace)
    if any(len(found) > 1 for found in paces.values()):
        return ""
    return pace[0] if len(paces) == 1 else f"{pace[0]} for each condition"


def _lives_at_the_end(truth: Truth, sample: Sample) -> Array:
    """Each specimen's life, had it been held at the conditions at which its test ended."""
    lives = np.empty(sample.time.shape)
    parts = zip(sample.protocol.groups, sample.paths, sample.protocol.slices, strict=True)
    for group, path, specimens in parts:
        scale = np.full(1, sample.protocol.scale(group.thickness, truth.at))
        damage = truth.damage(path, group.thickness, scale)
        time, step = sample.time[:, specimens, None], 1e-6
        before, after = (damage.log_damage(time * share) for share in (1 - step, 1))
        with np.errstate(all="ignore"):  # where no damage is done, the life is endless
            lives[:, specimens] = (step * time / (np.exp(after) - np.exp(before)))[..., 0]
    return np.where(lives > 0, lives, np.inf)
