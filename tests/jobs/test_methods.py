"""A methods paragraph says what was done for its own result, and cites what it lists."""

import re
from pathlib import Path

import pandas as pd
import pytest

import simbench
from simbench.reporting.methods import REFERENCES, Methods
from tests.helpers import DATA, RAMPS, ROOT, SCENARIOS, keys_of, run

RELEASES = ROOT / "tests" / "releases"
INPUTS = RELEASES / "0.2.0" / "inputs"


def check(result, said=(), unsaid=()):
    methods = result._methods()
    text = methods.paragraph
    assert [words for words in said if words not in text] == [], text
    assert [words for words in unsaid if words in text] == [], text
    cited = re.findall(r"[a-z.] ((?:19|20)\d\d)[);,]", text)
    assert set(cited) <= {key[-4:] for key in methods.references}, text


def test_the_report_and_the_folder_have_it_and_the_terminal_does_not(monkeypatch):
    monkeypatch.setattr("simbench.reporting.rendering.drawn", lambda _: (None, frozenset()))
    monkeypatch.setattr("simbench.reporting.rendering.rendered", lambda _: (bytes(24), b"svg"))
    keys = keys_of(replicates=10, rivals="none") | {"protocols": {"<b>*a*</b>": RAMPS}}
    result = run(keys, report=True)
    page, markdown = (Path("out", k).read_text("utf-8") for k in ("report.html", "methods.md"))
    assert "<h2>Methods</h2>" in page and "&lt;b&gt;*a*" in page and "<b>" not in page
    assert r"\<b\>\*a\*" in markdown
    assert f"simbench {simbench.__version__}.\n\n## References" in markdown
    assert REFERENCES["Nelson 1980"] in page and REFERENCES["Nelson 1980"] in markdown
    assert "Hirose" not in page and "Nelson" not in result.to_text()


def test_an_empty_one_shows_nothing():
    assert Methods().sections() == []


def test_a_run_names_only_what_it_used():
    estimators = ["chen_wang", {"mle": {"distribution": "lognormal", "law": "exponential"}}]
    keys = keys_of(RAMPS, replicates=12, seed=7, estimators=estimators)
    check(
        run(keys | {"intervals": "wald", "rivals": "none"}),
        ["seed 7", "12 life tests", "(12 specimens)", "lognormal", "exponential law", "Wald"],
        ["Chen", "rival", "likelihood-ratio", "Bartlett", "Arrhenius", "cautious"],
    )
    keys = keys_of(replicates=12, rival_replicates=6, estimators=["chen_wang", "mle"])
    check(
        run(keys | {"intervals": "calibrated", "shortest_life": "0 s", "rivals": {}}),
        ["Chen and Wang 2000", "Bartlett 1937", "6 simulated tests", "weak_specimens", "control"],
        ["steep_start", "Wald", "lognormal"],
    )


def test_a_saved_run_names_the_release_that_made_it():
    check(
        simbench.load(RELEASES / "0.1.0" / "result"),
        ["simbench 0.1.0.", "known shape 0.83", "a power term for humidity", "20 °C"],
        ["rival", "cautious", "last_step"],
    )


def test_a_size_gives_its_question():
    options = {"replicates": 100, "progress": False}
    within = simbench.size(INPUTS / "size.yaml", within="30%", **options)
    check(within, ["with 100 tests", "±30 %", "in 90 %"], ["z test"])
    versus = simbench.size(INPUTS / "size.yaml", versus=20, chance="80%", **options)
    check(versus, ["n = 20", "z test", "in 80 %"], ["±"])


def test_advice_claims_no_fit_before_there_is_one():
    limits = {"specimens": 18, "specimen_time": "18 h", "max_stress": "250 kV"}
    check(simbench.advise(n=9, **limits), ["before any result", "n = 9 "], ["likelihood"])
    rows = pd.DataFrame({"voltage (kV)": [60, 60, 90, 90], "time (s)": [9000, 5000, 70, 40]})
    check(simbench.advise(rows, **limits), ["4 had failed", "likelihood-ratio"], ["before any"])


def test_a_life_gives_its_treatments_and_its_limits():
    model = RELEASES / "0.2.0" / "saved_scenario.yaml"
    fitted = simbench.life(INPUTS / "record.csv", model, service="30 kV", size_ratio=100, level=0.9)
    check(fitted, ["90 % intervals", "100 times", "cautious", "at 30 kV"], ["moving", "exact"])
    treated = simbench.life(
        DATA / "synthetic_service.csv",
        SCENARIOS / "oip_thermal.yaml",
        service="2 kV",
        load_to_temperature=(0.005, 45),
        smooth="2 d",
    )
    check(treated, ["0.005·P² + 45", "over 48 h", "no intervals"], ["forest", "draws", "weakest"])


def test_pea_gives_the_source_of_its_training_rows(monkeypatch):
    monkeypatch.setattr("simbench.space_charge.network.MOST_FOLDS", 1)
    scan, options = INPUTS / "scan_7kV.csv", {"voltage": "7 kV", "permittivity": 2.2, "seed": 3}
    check(simbench.pea(scan, **options), ["of 2.2", "seed 3", "Tables 3 and 4", "subset", "4.89 β"])
    own = simbench.pea(scan, training=DATA / "ma_network.csv", **options)
    check(own, ["the user's data", "Only the line"], ["Tables 3", "ln C", "slope of ln Q"])


@pytest.mark.parametrize(
    ("columns", "said", "unsaid"),
    [
        ({"tan delta": [0.01, 0.02]}, ["as measured"], ["computed", "interpolated"]),
        ({"K'": [3, 3], "K''": [0.1, 0.2]}, ["= K″ / K′", "include conduction"], ["measured"]),
        ({"K'": [3, 3], "K''": [0.1, 0.2], "conductivity (S/m)": 1e-14}, ["exclude"], ["include"]),
        ({"K'": [3, 3], "K''": [0.1, 0.2], "tan delta": [0.033, None]}, ["At 1 point", "Else"], []),
    ],
)
def test_loss_gives_the_formula_that_it_used(columns, said, unsaid):
    check(simbench.loss(pd.DataFrame({"frequency (Hz)": [1, 50], **columns})), said, unsaid)
