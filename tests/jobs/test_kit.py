"""What every job shares: answers, choices, open files, progress, cancelling and files."""

from simbench.choices import Choice, Doubt
from simbench.jobs.answer import Answer


def test_the_result_comes_first_under_a_count_of_the_doubts():
    doubt = Doubt("Line 3 is odd.", [Choice("Without it", {"skip": ["3"]}, "n is 9")])
    lines = (
        Answer(["n is 12."], [doubt], ["Read 6 specimens.", "x " * 150]).brief_text().split("\n")
    )
    assert lines == [
        "1 doubt, below, could change this result.",
        "n is 12.",
        "",
        "Doubt: Line 3 is odd. Without it, n is 9: add skip=['3'].",
        "",
        "Read 6 specimens.",
        "For 1 more note and every table, print to_text().",
    ]
