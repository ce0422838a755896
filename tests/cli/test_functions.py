"""Every command is a function of the same name."""

import inspect
import json
from pathlib import Path

import pandas as pd
import pytest

import simbench
from simbench.cli.arguments import COMMANDS
from tests.helpers import DATA, SCENARIOS, keys_of, write

RENAMED = {
    "for": "for_",
    "column": "columns",
    "unit": "units",
    "term": "terms",
    "no_report": "report",
    "no_browser": "browser",
}
OF_THE_RESULT = {"json", "details", "figure_data"}


def sheet(name):
    return pd.read_csv(DATA / name, skiprows=1)


def without_remarks(found):
    """A file has a line of notes, and a name."""
    return {k: v for k, v in found.items() if k not in ("answer", "assumptions", "read")}


@pytest.mark.parametrize("command", COMMANDS)
def test_each_flag_is_a_keyword(command):
    keywords = {*inspect.signature(getattr(simbench, command)).parameters}
    flags = COMMANDS[command].flags
    names = {flag[2:].replace("-", "_") for flag in flags.split()} - OF_THE_RESULT
    assert {RENAMED.get(name, name) for name in names} <= keywords


def test_no_folder_hides_a_function():
    assert not {path.stem for path in Path(simbench.__file__).parent.iterdir()} & {
        *simbench.__all__
    }


def test_life_takes_a_dataframe(cli):
    record, model = "synthetic_service.csv", SCENARIOS / "oip_thermal.yaml"
    flags = "--service", "2kV", "--load-to-temperature", 0.005, 45, "--level", "90%", "--json"
    printed = json.loads(cli("life", DATA / record, "--model", model, *flags).out)
    result = simbench.life(
        sheet(record), model, service="2 kV", load_to_temperature=(0.005, 45), level=0.9
    )
    assert without_remarks(result.to_dict()) == without_remarks(printed)
    assert "<img " in result._repr_html_()


def test_pea_takes_dataframes(cli, monkeypatch):
    monkeypatch.setattr("simbench.space_charge.network.MOST_FOLDS", 1)
    name = "synthetic_scan_7kV"
    flags = "--voltage", "7kV", "--permittivity", 2.3, "--json"
    printed = json.loads(cli("pea", DATA / f"{name}.csv", *flags).out)
    result = simbench.pea({name: sheet(f"{name}.csv")}, voltage="7 kV", permittivity=2.3)
    assert without_remarks(result.to_dict()) == without_remarks(printed)
    alone = simbench.pea(sheet(f"{name}.csv"), voltage="7 kV", permittivity=2.3)
    assert alone.parameters.Erm.equals(result.parameters.Erm)
    assert "<img " in alone._repr_html_()


def test_simulate_gives_the_replicate_of_run_whose_json_is_its_dict(cli):
    keys = keys_of(estimators=["mle"], replicates=5)
    printed = json.loads(cli("run", write(keys), "--out", "out", "--no-report", "--json").out)
    result, test = simbench.load("out"), simbench.simulate(keys, replicate=3)
    assert printed == result.to_dict()
    assert printed["summary"][0]["bias"] == result.summary.bias[0]
    fitted = simbench.fit(test.data, test.scenario, intervals="none")
    assert fitted.estimates.n.mle == pytest.approx(result.estimates.n[3])
    assert len(json.loads(json.dumps(test.to_dict()))["data"]) == 18
    assert list(test.figures) == ["protocols"]


def test_fit_prints_one_screen_and_the_rest_on_request(cli):
    liu = DATA / "liu_all.csv", "--scenario", DATA / "liu.yaml", "--protocol", "all"
    command = "fit", *liu, "--service", "30kV", "--intervals", "profile"
    brief, whole = cli(*command), cli(*command, "--details")
    assert len(brief.out.splitlines()) < 30  # a Windows terminal's
    assert "Read 30 specimens (30 failed)" in brief.words and "Columns as read" in whole.out
    assert whole.out.startswith(brief.out.partition("\n\n")[0])
    assert "Other models" in whole.out and "Other models" not in brief.out


def test_a_users_estimator_keeps_a_label_that_a_built_in_now_has():
    Path("mine.py").write_text("def f(sample):\n    return 7.0\n")
    keys = keys_of(estimators=[{"mine.py:f": {"label": "last_step"}}])
    assert (
        simbench.fit(simbench.simulate(keys).data, keys, intervals="none").estimates.n.last_step
        == 7
    )
