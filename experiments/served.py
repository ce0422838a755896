"""The app as a program of its own, and Chromium to drive it. For the benchmark and the tests."""

import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from urllib.parse import urlsplit

from experiments.common import SCENARIOS

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
QUIET = ["--no-sandbox", "--disable-background-networking", "--disable-component-update"]
LAPTOP = {"width": 1366, "height": 768}


class Served:
    def __init__(self, folder, port=0):
        self.folder = folder
        command = [sys.executable, "-m", "simbench", "app", "--no-browser", "--port", str(port)]
        self.process = subprocess.Popen(
            [*command, "--folder", str(folder)],
            stdout=subprocess.PIPE,
            text=True,
            env=os.environ | {"PYTHONPATH": str(SCENARIOS.parent)},
        )
        self.address = self.process.stdout.readline().strip()
        self.port = urlsplit(self.address).port
        self.origin, _, self.token = self.address.partition("/?token=")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.terminate()
        self.process.communicate(timeout=20)


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        yield browser
        browser.close()


def open_job(page, served, title):
    """From the first screen."""
    page.goto(served.address)
    page.locator(".job", has_text=title).click()
    page.wait_for_url("**/work/*")
