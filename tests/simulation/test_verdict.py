"""What a run says did best, and of the cautious life."""

import re
from pathlib import Path

import pytest

from tests.helpers import CONSTANT, STEP, each, keys_of, run

CASES = Path(__file__).parent / "cases"
NARROW = {"line_distance": {"range": [5, 24]}}


def test_dropping_the_hard_samples_does_not_win():
    result = run(
        keys_of(STEP, estimators=[NARROW, "mle_corrected"], intervals="none", replicates=3000)
    )
    rows = result.summary.query("parameter == 'n'").set_index("estimator")
    assert rows.rmse.idxmin() == "line_distance" and 0 < rows.failed.max() < 150
    assert result.answer.startswith("mle_corrected on p did best")


@pytest.mark.parametrize("sweep", [{}, {"truth.n": [10, 13]}])
def test_many_failed_fits_leave_no_winner(sweep):
    groups = each(CONSTANT, specimens=3, stop={"time": "400 s"})
    result = run(keys_of(groups, estimators=["mle"], intervals="none", replicates=100, sweep=sweep))
    assert result.answer.startswith("This test cannot determine n")
    assert "of the fits by mle fail" in result.answer and "specimens survive" in result.answer
    assert "did best" not in result.answer and result.to_dict()["recommended"] is None


def test_a_hopeless_test_is_called_so():
    result = run(CASES / "hopeless.yaml", rivals="standard", replicates=400)
    assert result.answer.startswith("This test cannot determine n")
    assert "did best" not in result.answer and result.to_dict()["recommended"] is None


def test_an_estimator_that_always_misses_is_not_crowned():
    result = run(CASES / "aged_then_ramped.yaml", rivals="standard")
    assert "did best" not in result.answer and result.to_dict()["recommended"] is None
    assert re.search(
        r"line_distance gives 8\.\d to 9\.\d in nine tests of ten, which misses", result.answer
    )


@pytest.mark.parametrize(
    ("groups", "words"),
    [
        ({"a": STEP["5min"]}, "one dwell time cannot separate n from the scatter"),
        ({"a": {"specimens": 6, "constant": "80 kV"}}, "one constant stress cannot identify n"),
    ],
)
def test_a_poor_protocol_is_told_its_weakness(groups, words):
    assert words in str(run(keys_of(groups, estimators=["mle"], replicates=200))).replace("\n", " ")


def test_a_lower_rmse_from_few_fits_is_named_and_not_ranked():
    few = {"line_distance": {"range": [12, 15]}}
    answer = run(keys_of(STEP, estimators=[few, "mle"], intervals="none", replicates=100)).answer
    assert "mle on p did best" in answer and "line_distance on p has a lower RMSE" in answer


def test_a_run_reports_the_cautious_life_at_the_service_as_stated():
    truth = {"law": "exponential", "at": {"stress": "80 kV", "thickness": "0.3 mm"}}
    service = {"stress": "300 kV", "thickness": "3 mm", "quantile": "10 %"}
    result = run(keys_of(STEP, truth, estimators=["mle"], service=service, replicates=300))
    row = result.protocols.iloc[0]
    assert (
        row.cautious_holds > 0.95 - 3 * (0.95 * 0.05 / 300) ** 0.5
        and 0.03 < row.cautious_share < 0.3
    )
    assert "The cautious B10 life at 300 kV, 3000 um" in " ".join(result.to_text().split())


def test_fading_damage_has_a_longer_life_and_no_single_n():
    truth = {"life": "60 s", "fading": {"share": "90 %", "time": "1 s"}}
    result = run(keys_of(CONSTANT, truth, estimators=["mle"], replicates=20), report=True)
    assert result.summary.set_index("parameter").truth["life"] == pytest.approx((60 - 0.9) / 0.1)
    assert "of all damage faded" in Path("out/report.html").read_text(encoding="utf-8")
