"""Nothing is lost to a reload, a second tab, a crash or a restart."""

import psutil
from playwright.sync_api import expect

from experiments.served import Served, open_job
from simbench.web.workspace import Workspace
from tests.web.user import fill, press

# A tab that gets the focus would first take up what the other has saved.
TYPE_WITHOUT_FOCUS = """(box) => {
  box.value = "100 kV";
  box.dispatchEvent(new Event("input", { bubbles: true }));
}"""


def saved(page):
    expect(page.locator("#saved")).to_have_text("saved")


def test_work_survives_a_reload_a_second_tab_a_crash_and_a_restart(page, tmp_path):
    result = page.locator("#answer .result")
    with Served(tmp_path / "work") as served:
        open_job(page, served, "Qualify")
        fill(page, {"Rated voltage": "200 kV", "Name of this work": "<i>Link</i> 1"})
        saved(page)
        page.reload()
        expect(result).to_contain_text("370 kV")

        second = page.context.new_page()
        second.goto(page.url)
        fill(second, {"Design life": "30 years"})
        saved(second)
        page.get_by_label("Rated voltage").evaluate(TYPE_WITHOUT_FOCUS)
        expect(page.locator("#banner")).to_contain_text("this tab goes on as qualify-2")
        forms = {each.name: each.recalled("form") for each in Workspace(served.folder).studies()}
        assert forms["qualify-1"]["fields"]["design_life"] == "30 years"
        assert forms["qualify-2"]["fields"]["voltage"] == "100 kV"

        open_job(second, served, "Plan and run a test")
        press(second, "Find a plan")
        expect(second.locator("#answer .progress")).to_contain_text("surveying")
        for worker in psutil.Process(served.process.pid).children():
            worker.kill()
        expect(second.locator("#answer .problem")).to_contain_text("ended suddenly")
        second.close()
        fill(page, {"Rated voltage": "300 kV"})
        expect(result).to_contain_text("555 kV")
        saved(page)
        workers = psutil.Process(served.process.pid).children(recursive=True)
    assert not psutil.wait_procs(workers, timeout=30)[1]

    fill(page, {"Rated voltage": "400 kV"})
    expect(page.locator("#banner")).to_contain_text("simbench does not answer")
    with Served(tmp_path / "work", served.port) as again:
        assert again.token != served.token
        fresh = page.context.new_page()
        fresh.goto(again.address)
        saved(page)
        fresh.reload()
        fresh.get_by_role("link", name="<i>Link</i> 1").first.click()
        expect(fresh.locator("#answer .result")).to_contain_text("740 kV")


def test_no_file_of_the_users_is_written_over(tmp_path):
    study = Workspace(tmp_path).new_study("compare")
    assert [study.add("a.csv", content) for content in (b"1", b"2", b"1")] == [
        "a.csv",
        "a-new-1.csv",
        "a.csv",
    ]
    for content in (b"first", b"second"):
        study.rewrite("protocols.csv", content)
    (study.folder / "protocols.csv").write_bytes(b"edited in Excel")
    study.rewrite("protocols.csv", b"third")
    contents = {name: study.file(name).read_bytes() for name in study.files() if name[0] == "p"}
    assert contents == {"protocols.csv": b"third", "protocols-edited-1.csv": b"edited in Excel"}
