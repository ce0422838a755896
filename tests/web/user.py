"""What a user does on a page."""

import json
import shlex
import zipfile
from contextlib import chdir
from pathlib import Path

from playwright.sync_api import expect

expect.set_options(timeout=60_000)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).first.click()


def fill(page, fields):
    for label, text in fields.items():
        page.get_by_label(label, exact=True).fill(text)


def answer(page, button, slot="answer"):
    """Press the button, and wait for the result that it writes."""
    press(page, button)
    page.wait_for_selector(f"#{slot}[data-state=done] .downloads, #{slot}[data-state=failed]")
    expect(page.locator(f"#{slot} .problem")).to_be_empty()
    return page.locator(f"#{slot} .result").inner_text()


def give_sheet(page, name, text):
    file = {"name": name, "mimeType": "text/csv", "buffer": text.encode()}
    page.locator("input[type=file]").first.set_input_files(file)


def download(page, name, slot="answer"):
    with page.expect_download() as started:
        page.locator(f"#{slot}").get_by_role("link", name=name).click()
    return Path(started.value.path())


def repeated(page, cli, *more, slot="answer"):
    """Download everything, and run the page's command there. Returns its folder and its JSON."""
    with zipfile.ZipFile(download(page, "Everything, as a zip", slot)) as archive:
        archive.extractall("unzipped")
    (folder,) = Path("unzipped").resolve().iterdir()
    *arguments, _, out = shlex.split(page.locator(f"#{slot} .command code").inner_text())[1:]
    with chdir(folder):
        return folder / out, json.loads(cli(*arguments, *more, "--json").out)


def unlabelled(page):
    """The visible controls that have no name."""
    return page.evaluate(
        """() => [...document.querySelectorAll("input, select, textarea, button, a")]
          .filter((each) => each.checkVisibility())
          .filter((each) => !(each.labels?.length || each.ariaLabel || each.matches("a, button")
            && each.textContent.trim()))
          .map((each) => each.outerHTML)"""
    )
