"""The methods paragraphs of `plan` and `size`."""

from collections.abc import Iterator

from simbench.inference.identifiability import stress_varies
from simbench.model.draw import draw
from simbench.planning import measured
from simbench.planning.answer import goal_text
from simbench.planning.cases import BENT_AND_WRONG, GIVEN, RIVAL, WRONG_GUESS
from simbench.planning.choose import Ranking
from simbench.planning.problem import Problem, mle_of
from simbench.planning.sample_size import LEVEL, SampleSizes, scaled
from simbench.planning.trials import ERROR_CAP, affordable
from simbench.reporting.method_phrases import likelihood_phrase, limits_phrase
from simbench.reporting.methods import Methods
from simbench.reporting.table import counted, level_text, listed
from simbench.scenario.build import Setting
from simbench.scenario.describe import truth_text
from simbench.scenario.rivals import meanings


def plan_methods(problem: Problem, ranking: Ranking) -> Methods:
    setting, unit = problem.setting, problem.setting.context.stress_unit
    protocol = ranking.robust.protocol
    has_n = bool(unit) and (problem.goal == "n" or _stress_varies(problem, ranking))
    estimator = likelihood_phrase(problem.estimator.options, problem.request, [protocol], has_n)
    fresh, others = (
        affordable(count, protocol) for count in (measured.FRESH, measured.OTHER_CASES)
    )
    goal = "ln n" if problem.goal == "n" else goal_text(problem)
    sentences = [
        f"The test was planned for the least RMS error of {goal}, within these "
        f"limits: {limits_phrase(problem.limits, unit)}.",
        *truth_text(problem.cases[0].truth, unit),
        *_cases(problem),
        "Candidate plans with round settings were searched by the error that their expected "
        "Fisher information predicted (Meeker and Escobar 1998).",
        f"The finalists were ranked by simulation (seed {setting.spec.seed}), with errors capped "
        f"at {ERROR_CAP:g} times their RMS, a failed fit scored at that cap, and a penalty for "
        "staircases and further groups.",
        f"Each simulated test was analysed by {estimator}.",
        f"The chosen plan's error was then measured on {fresh:,} fresh simulated tests, and on "
        f"{others:,} for each other case, which played no part in the choice.",
    ]
    return Methods.citing(sentences)


def _stress_varies(problem: Problem, ranking: Ranking) -> bool:
    protocol = ranking.robust.protocol
    return stress_varies(draw(problem.cases[0].truth, protocol, 1, problem.request, readings=False))


def _cases(problem: Problem) -> Iterator[str]:
    if problem.notes.n_doubt:
        yield "The value of n was a default, as no guess was given."
    names = [case.name for case in problem.every_case]
    meaning = meanings(problem.short_life)
    if others := [meaning.get(names[k], names[k]) for k in problem.numbers(GIVEN, RIVAL)[1:]]:
        yield (
            "Plans were ranked by their worst error, and had to keep to the limits, under that "
            f"truth and in these cases: {'; '.join(others)}."
        )
    if wrong := [names[k] for k in problem.numbers(WRONG_GUESS, BENT_AND_WRONG)]:
        yield (
            "They also had to keep to the time under these wrong guesses, whose errors counted "
            f"for less: {'; '.join(wrong)}."
        )


def size_methods(setting: Setting, sizes: SampleSizes, replicates: int) -> Methods:
    """`replicates` are those that were asked for."""
    question = sizes.question
    protocols = [setting.protocols[row["protocol"]] for row in sizes.rows]
    estimator = likelihood_phrase(mle_of(setting).options, setting.request, protocols)
    largest = [scaled(each, max(sizes.tried[each.name]) / each.specimens) for each in protocols]
    tests = counted(replicates, "test")
    if any(affordable(replicates, protocol) < replicates for protocol in largest):
        tests = f"up to {tests}"
    success = f"an estimate within ±{level_text(question.within)} of the true n"
    if question.versus is not None:
        success = (
            f"a difference from a second material with n = {question.versus:g}, by a two-sided z "
            f"test on ln n at {level_text(LEVEL)} whose critical value was simulated too"
        )
    names = listed([f"“{protocol.name}”" for protocol in protocols])
    sentences = [
        f"The number of specimens for {names} was sought by Monte-Carlo simulation (seed "
        f"{setting.spec.seed}), with {tests} at each size and the groups kept in proportion.",
        *truth_text(setting.known_truth(), setting.context.stress_unit),
        f"Each test was analysed by {estimator}.",
        f"Success was {success}; a failed fit counted as a miss.",
    ]
    if any(row["needed"] for row in sizes.rows):
        sentences.append(
            f"The smallest size that succeeded in {level_text(question.wanted)} of the tests was "
            "checked on fresh random numbers, and raised if it fell short."
        )
    return Methods.citing(sentences)
