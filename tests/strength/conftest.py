import pytest


@pytest.fixture(autouse=True)
def fewer_pivots(monkeypatch, request):
    if "exact" not in request.node.name:
        monkeypatch.setattr("simbench.strength.group.PIVOTS", 0)
