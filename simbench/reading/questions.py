"""Refusals that options can answer, gathered so that the user is asked only once."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from simbench.choices import Choice, Options, to_fill_in
from simbench.errors import InputError
from simbench.reading.options import FOR_EVERY_FILE, TableOptions, merged

MOST_QUESTIONS = 12
BLANK_WORKBOOK = Choice("For a blank workbook to paste into", command="examples", source="results")
Read = TypeVar("Read")


class Question(InputError):
    """`trial` is any answer with which reading can go on, to find what else is missing.

    It is never shown, and no result rests on it.
    """

    trial: Options
    parts: Sequence["Question"] = ()  # the questions that this one gathers

    @staticmethod
    def of(error: InputError, trial: Options) -> "Question":
        question = Question(
            error.cause, error.remedy, error.file, error.line, choices=error.choices
        )
        question.trial = trial
        return question


def asking_all_at_once(read: Callable[[TableOptions], Read], options: TableOptions) -> Read:
    """Call `read`. If it asks a Question, go on to the next ones, and raise them as one."""
    questions: list[Question] = []
    while len(questions) < MOST_QUESTIONS:
        try:
            result = read(options)
        except Question as question:
            if questions and question.file != questions[0].file:
                break
            if any(question.trial == earlier.trial for earlier in questions):
                break
            questions.append(_without_trial_answers(question, questions))
            options = options.with_options(question.trial)
            continue
        except InputError:
            if not questions:
                raise
            break  # a trial answer may have caused it
        if not questions:
            return result
        break
    raise _as_one(questions)


def _without_trial_answers(question: Question, earlier: list[Question]) -> Question:
    """A question about a column's unit must not name the column that a trial has picked."""
    picked = {role for each in earlier for role in each.trial.get("columns", {})}
    for role in picked.intersection(question.trial.get("units", {})):
        question.cause, question.remedy = f"the {role} needs a unit, if its header has none", ""
    return question


def _as_one(questions: list[Question]) -> Question:
    first, *others = questions
    remedies = [first.remedy]
    remedies += [f"Also, {other.at(None, other.line).text([]).rstrip('.')}" for other in others]
    choices: list[Choice] = []
    blanks: dict[str, Any] = {}
    for choice in (choice for question in questions for choice in question.choices):
        if not choice.is_template:
            choices.append(choice)
            continue
        for keyword, value in choice.options.items():
            blanks[keyword] = merged(blanks.get(keyword), value)
    if blanks:
        choices.append(to_fill_in(blanks))
    remedy = ". ".join(filter(None, remedies))
    gathered = Question(first.cause, remedy, first.file, first.line, choices=choices)
    gathered.parts, gathered.trial = questions, {}
    return gathered


@contextmanager
def in_another_file() -> Iterator[None]:
    """While a second file is read: take away any choice that would reach only the main sheet."""
    try:
        yield
    except InputError as error:
        if all(choice.options.keys() <= {*FOR_EVERY_FILE} for choice in error.choices):
            raise
        raise InputError(error.cause, error.remedy, error.file, error.line) from None
