"""Each job in Chromium, from the first screen to a download with the command line's numbers."""

import json
from pathlib import Path

import pandas as pd
import pytest
from openpyxl import Workbook, load_workbook
from playwright.sync_api import expect
from pytest import approx

import simbench
from experiments.served import open_job
from tests.web.user import answer, download, fill, give_sheet, press, repeated, unlabelled

STEPS = """Step test from 20 kV in steps of 2 kV
No,Dwell (s),Voltage (kV),End
1,20,44,P
2,20,48,W
3,20,42,P
4,600,34,P
5,600,38,W
6,600,32,P
7,600,99,P
"""


def saved_json(path):
    return json.loads(path.read_text(encoding="utf-8"))


def test_protocols_are_built_pictured_and_compared(page, served, cli):
    open_job(page, served, "Compare protocols")
    for _ in range(2):
        page.get_by_role("button", name="Remove", exact=True).last.click()
    page.get_by_label("From", exact=True).fill("13.4")
    page.get_by_label("To", exact=True).fill("13.4")
    press(page, "Duplicate")
    copy = page.get_by_role("region", name="Protocol 2")
    copy.get_by_label("Name of the protocol").fill("<b>close</b>")
    level = copy.get_by_label("Held at").last
    level.fill("8o")
    expect(copy.locator(".refusal")).to_contain_text("'o' is not a unit")
    expect(level).to_have_attribute("aria-invalid", "true")
    level.fill("")
    expect(copy.locator(".refusal")).to_contain_text("“Held at” is empty")
    level.fill("80")
    expect(copy.locator(".picture")).to_contain_text("18 specimens take about 4")
    expect(page.locator("#answer .result")).to_contain_text("<b>close</b>")
    assert not unlabelled(page)

    assert "Use holds" in answer(page, "Write the report")
    folder, printed = repeated(page, cli, "--out", "again", "--no-report", "--jobs", 1)
    shown = pd.read_csv(folder / "rivals.csv")
    assert shown.error.tolist() == approx([row["error"] for row in printed["rivals"]])
    assert f"{shown.error[0]:.2f}" in page.locator("#answer .result").inner_text()


@pytest.mark.all_repeats
def test_a_sheet_is_corrected_by_pointing_and_its_model_goes_on_to_qualify(page, served, cli):
    open_job(page, served, "Analyse a test")
    give_sheet(page, "week <1>.csv", STEPS)
    sheet = page.locator("#sheet")
    expect(sheet.locator(".refusal")).to_contain_text("line 9: this row has 99 kV")
    page.get_by_label("Use of line 9").select_option("skip")
    expect(sheet).to_contain_text("Read 6 specimens, of which 6 failed")
    page.get_by_label("Role of column D").select_option("failed")
    expect(sheet.locator(".refusal")).to_contain_text("does not say whether it failed")
    page.get_by_label("“P” means").select_option("yes")
    page.get_by_label("“W” means").select_option("no")
    assert not unlabelled(page)
    press(page, "Use these codes")
    expect(sheet).to_contain_text("Read 6 specimens, of which 4 failed")

    fill(page, {"Conditions in service": "12"})
    press(page, "Analyse")
    expect(page.locator("#field-service-error")).to_contain_text("'12' has no unit")
    expect(page.get_by_label("Conditions in service")).to_be_focused()
    page.keyboard.press("End")
    page.keyboard.type(" kV")
    page.get_by_text("More about service").click()
    page.get_by_label("Keep the fitted model").check()
    assert "one in ten fails by" in answer(page, "Analyse")
    assert "n is" in download(page, "Download the report").read_text(encoding="utf-8")
    folder, printed = repeated(page, cli)
    assert saved_json(folder / "fit.json")["estimators"] == printed["estimators"]

    press(page, "Qualify with this model")
    fill(page, {"Rated voltage": "12 kV"})
    expect(page.locator("#answer .result")).to_contain_text("22.2 kV")
    expect(page.locator("#answer .result")).to_contain_text(
        f"n = {printed['estimators']['mle']['n']:.3g}"
    )


def test_a_worksheet_a_range_and_a_unit_are_pointed_out(page, served):
    book = Workbook()
    book.active.append(["Nothing of interest", 1])
    table = book.create_sheet("Oven 2")
    for k, strength in enumerate(["Breakdown", 41, 45, 39, 47, 44]):
        table.append(
            [None, "No" if k == 0 else k, strength, None, "Other (kV)" if k == 0 else 9 * k]
        )
    book.save("book.xlsx")
    open_job(page, served, "Analyse a test")
    page.get_by_label("What to find").select_option("weibull")
    page.get_by_label("Sheet", exact=True).set_input_files("book.xlsx")
    page.get_by_label("Worksheet").select_option("Oven 2")
    page.locator(".cells tr[data-line='1'] td").nth(1).click()
    page.locator(".cells tr[data-line='5'] td").nth(2).click()
    expect(page.get_by_label("Range", exact=True)).to_have_value("B1:C5")
    press(page, "Read only this range")
    expect(page.get_by_label("Role of column E")).to_have_count(0)
    page.get_by_label("Role of column C").select_option("stress")
    expect(page.locator(".chips")).to_contain_text("stress = Breakdown")
    expect(page.locator("#sheet")).to_have_attribute("aria-busy", "false")
    page.get_by_label("Unit of column C").fill("kV")
    page.keyboard.press("Enter")
    expect(page.locator("#sheet")).to_contain_text("Read 4 specimens")
    plain = simbench.weibull({"Breakdown (kV)": [41, 45, 39, 47]})
    assert repr(plain).splitlines()[2].split()[2] in answer(page, "Analyse")


def test_a_doubt_about_a_column_outlives_the_choice_of_a_range(page, served):
    open_job(page, served, "Analyse a test")
    give_sheet(page, "open.csv", "Voltage (kV),Time (h),Failed\n30,212,\n30,400,\n40,11,\n40,24,\n")
    expect(page.locator("#sheet .doubt")).to_contain_text("'Failed' is empty")
    fill(page, {"Range": "A1:C4"})
    press(page, "Read only this range")
    expect(page.locator("#sheet")).to_contain_text("Still to check: 'Failed' is empty")
    press(page, "I have checked it")
    expect(page.locator("#sheet")).not_to_contain_text("Still to check")


def test_pasted_cells_are_read_and_a_doubt_is_settled_by_its_button(page, served):
    rows = [
        "Voltage (kV)\tTime (h)\tRemark",
        "30\t212\t",
        "30\t400\ttaken off",
        "40\t11\t",
        "40\t24\t",
    ]
    open_job(page, served, "Analyse a test")
    page.get_by_label("Paste cells from Excel").fill("\n".join(rows))
    press(page, "As a survivor")
    expect(page.locator("#sheet")).to_contain_text("Read 4 specimens, of which 3 failed")
    press(page, "Undo Lines that survived: 3")
    expect(page.locator("#sheet")).to_contain_text("Read 4 specimens, of which 4 failed")


def test_a_plan_is_cancelled_made_and_run_with_results_that_are_typed_in(page, served, cli):
    open_job(page, served, "Plan and run a test")
    fill(page, {"Specimens": "8", "Deadline": "2 d", "Cells": "2"})
    press(page, "Find a plan")
    expect(page.locator("#answer .progress")).to_contain_text("surveying")
    press(page, "Cancel")
    expect(page.locator("#answer .problem")).to_have_text("Cancelled.")
    study = served.folder / page.url.rpartition("/")[2]
    assert not (study / "plan" / "best.yaml").exists()

    press(page, "Find a plan")
    expect(page.locator("#answer .progress")).to_contain_text("surveying")
    page.reload()  # the job goes on
    expect(page.locator("#answer .result")).to_contain_text(
        "specimens, in this order", timeout=120_000
    )
    robust = pd.read_csv(study / "plan" / "plans.csv").set_index("plan").error["robust"]
    expect(page.locator("#answer .result")).to_contain_text(f"error of {100 * robust:.0f}")

    press(page, "Take the run sheet of “robust”")
    fill(page, {"time (s), line 2": "90 min", "remarks, line 2": "=1+1 <i>"})
    page.get_by_label("failed, line 2", exact=True).select_option("yes")
    assert not unlabelled(page)
    assert "Put these on the rig next" in answer(page, "Get the next specimens", "advice")
    expect(page.get_by_label("time (s), line 10")).to_be_editable()
    expect(page.get_by_label("remarks, line 2", exact=True)).to_have_value("=1+1 <i>")
    folder, printed = repeated(page, cli, slot="advice")
    assert saved_json(folder / "advice.json")["next"] == printed["next"]

    fill(page, {"time (s), line 10": "700"})
    page.get_by_label("failed, line 10").select_option("yes")
    with page.expect_download() as started:
        press(page, "Download")
    started.value.save_as("filled.xlsx")
    cells = [cell.value for row in load_workbook("filled.xlsx").worksheets[0] for cell in row]
    assert {"90 min", "=1+1 <i>", "700"} <= {*cells}
    press(page, "Analyse this test")
    expect(page.locator("#sheet")).to_contain_text("Read 2 specimens")


@pytest.mark.parametrize(
    ("title", "button", "file", "key"),
    [
        ("Qualify", "Write the report", "qualify.json", "tests"),
        ("Remaining life", "Work it out", "life.json", "damage"),
        ("Dielectric loss", "Work it out", "loss.json", "spectra"),
        ("Space charge", "Work it out", "parameters.csv", "parameters"),
    ],
)
def test_the_example_runs(page, served, cli, monkeypatch, title, button, file, key):
    monkeypatch.setattr("simbench.space_charge.network.MOST_FOLDS", 1)
    open_job(page, served, title)
    answer(page, button)
    assert not unlabelled(page)
    assert page.locator("#answer img").first.evaluate("(image) => image.decode().then(() => true)")
    assert load_workbook(download(page, "Tables for Excel").open("rb")).worksheets
    folder, printed = repeated(page, cli)
    if Path(file).suffix == ".json":
        assert saved_json(folder / file)[key] == printed[key]
    else:
        assert pd.read_csv(folder / file).filter(like="kmax").iloc[0, 0] == approx(
            printed[key][0]["kmax"]
        )
