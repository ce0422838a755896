import pandas as pd
import pytest


@pytest.fixture
def only_estimates(monkeypatch):
    """Checks, rival models and limits take most of the time, and no test of reading needs them."""
    no_checks = pd.DataFrame(columns=["check", "statistic", "p", "joint_p", "note"])
    monkeypatch.setattr("simbench.fitting.analysis.findings.model_checks", lambda *_: no_checks)
    monkeypatch.setattr("simbench.fitting.analysis.other_models.DISTRIBUTION_BY_NAME", {})
    monkeypatch.setattr("simbench.fitting.analysis.findings.Findings.has_rival_laws", False)
    monkeypatch.setattr("simbench.strength.group.PIVOTS", 2000)
    monkeypatch.setattr("simbench.strength.group.REPEATS", 100)
    monkeypatch.setattr("simbench.fitting.analysis.repeats.REPEATS", 20)
