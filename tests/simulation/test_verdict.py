"""What a run says did best, and of the cautious life."""

from pathlib import Path

import pytest

from tests.helpers import CONSTANT, STEP, each, keys_of, run

NARROW = {"line_distance": {"range": [5, 24]}}


def test_the_winner_is_the_one_that_leads_on_shared_samples():
    result = run(
        keys_of(STEP, estimators=[NARROW, "mle_corrected"], intervals="none", replicates=3000)
    )
    rows = result.summary.query("parameter == 'n'").set_index("estimator")
    assert rows.rmse.idxmin() == "line_distance" and 0 < rows.failed.max() < 150
    assert "mle_corrected on p did best" in result.answer and " is -" not in result.answer


@pytest.mark.parametrize("sweep", [{}, {"truth.n": [10, 13]}])
def test_many_failed_fits_are_the_first_doubt(sweep):
    groups = each(CONSTANT, specimens=3, stop={"time": "400 s"})
    result = run(keys_of(groups, estimators=["mle"], intervals="none", replicates=100, sweep=sweep))
    assert result.doubts[0].cause.startswith("No result is reliable")
    assert "could change this result" in str(result).splitlines()[0]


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
    assert "of all damage fades" in Path("out/report.html").read_text(encoding="utf-8")
