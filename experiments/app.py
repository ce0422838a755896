"""How long the app keeps a user waiting, in Chromium on the same machine.

Each is timed in the page, from the key or the click until the result is there. A change is to the
level of the example's first group, among three protocols. It also renews the README's picture.
"""

import statistics
import tempfile
import time

import pandas as pd

from experiments.common import SCENARIOS
from experiments.served import LAPTOP, Served, chromium, open_job

TIMES = 5
PICTURE_FILE = SCENARIOS.parent / "docs" / "pictures" / "app.png"
SHOWN = {"x": 0, "y": 0, "width": LAPTOP["width"], "height": 850}
# Resolves once the selector's content has changed, to the seconds since the last key or click.
WATCH = """(selector) => {
  let acted;
  for (const type of ["input", "click"]) addEventListener(type, () => acted = performance.now());
  const content = () => document.querySelector(selector)?.innerHTML;
  const before = content();
  (window.waits ??= {})[selector] = new Promise((resolve) => new MutationObserver(() => {
    if (acted && content() && content() !== before) resolve((performance.now() - acted) / 1000);
  }).observe(document.body, { subtree: true, childList: true, attributes: true }));
}"""
PICTURE, ROUGH, CANCELLED = ".picture", "#answer .result", "#answer[data-state=cancelled] .problem"


def waits(page, action, *selectors):
    for selector in selectors:
        page.evaluate(WATCH, selector)
    action()
    return [page.evaluate("(selector) => waits[selector]", selector) for selector in selectors]


def until_done(page):
    page.wait_for_selector("#answer[data-state=done]", timeout=120_000)


def first_screens(page):
    for _ in range(TIMES):
        started = time.perf_counter()
        with tempfile.TemporaryDirectory() as folder, Served(folder) as served:
            page.goto(served.address)
            page.wait_for_selector(".job")
            yield time.perf_counter() - started


def tables():
    with chromium() as browser, tempfile.TemporaryDirectory() as folder:
        page = browser.new_page(viewport=LAPTOP, bypass_csp=True)
        seconds = {"the first screen, after the command": list(first_screens(page))}
        with Served(folder) as served:
            open_job(page, served, "Compare protocols")
            until_done(page)
            page.screenshot(path=PICTURE_FILE, full_page=True, clip=SHOWN)
            level = page.get_by_label("Held at").first
            changes = [
                waits(page, lambda k=k: level.fill(str(87 - k)), PICTURE, ROUGH)
                for k in range(TIMES)
            ]
            pictures, rough = zip(*changes, strict=True)
            seconds["a protocol's picture, after a change"] = pictures
            seconds["a rough comparison, after a change"] = rough
            cancels = []
            for _ in range(TIMES):
                page.get_by_role("button", name="Write the report").click()
                time.sleep(2)
                cancels += waits(page, page.get_by_role("button", name="Cancel").click, CANCELLED)
            seconds["a cancel"] = cancels
    rows = [(name, statistics.median(each), max(each)) for name, each in seconds.items()]
    frame = pd.DataFrame(rows, columns=["wait", "median (s)", "longest (s)"]).round(2)
    return {f"Seconds, over {TIMES} times": frame}
