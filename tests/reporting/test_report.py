"""Reports: self-contained, and with users' text kept as text."""

import http.server
import os
import re
import shlex
import shutil
import subprocess
import threading
from html.parser import HTMLParser
from pathlib import Path

import matplotlib
import pandas as pd
import pytest

import simbench
from tests.helpers import DATA, RAMPS, STEP, keys_of, run

NAMES = ["<img src=/seen><script>x()</script>", r"$\frac{1$ & 50%_", "=1+1"]


class Elements(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href", "srcset")]

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    protocols = dict(
        zip(NAMES, (STEP, RAMPS, {"_a": RAMPS["1 kV/s"], "@b": RAMPS["10 V/s"]}), strict=True)
    )
    keys = keys_of(replicates=60, estimators=["line_distance", "mle"]) | {"protocols": protocols}
    return run(keys, tmp_path_factory.mktemp("report") / "out", report=True)


def in_browser(folder):
    """The page as Chromium built it, and every path that it asked the server for."""
    browser = (
        shutil.which("chromium")
        or shutil.which("chromium-browser")
        or shutil.which("google-chrome")
    )
    if not browser:
        pytest.skip("Chromium is not installed")
    requests = []

    class Handler(http.server.SimpleHTTPRequestHandler):
        def log_message(self, *_):
            requests.append(self.path)

    with http.server.ThreadingHTTPServer(
        ("127.0.0.1", 0), lambda *a: Handler(*a, directory=folder)
    ) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        flags = (
            "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
        )
        flags += (
            " --disable-component-update --disable-sync --user-data-dir=profile "
            "--enable-logging=stderr"
        )
        flags += " --no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
        offline = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        page = f"http://127.0.0.1:{server.server_port}/report.html"
        done = subprocess.run(
            [browser, *flags.split(), offline, "--dump-dom", page],
            capture_output=True,
            text=True,
            timeout=90,
        )
        server.shutdown()
    assert "Content Security Policy" not in done.stderr  # logged for any request that was blocked
    return Elements(done.stdout), requests


def test_a_browser_loads_nothing_else_and_shows_names_as_text(result):
    page, requests = in_browser(result.folder)
    assert requests == ["/report.html"]
    assert all(link.startswith("data:") for link in page.links)
    assert page.tags.count("img") == 5
    assert "script" not in page.tags
    assert all(name in page.text for name in NAMES)


@pytest.mark.oldest
def test_names_stay_text_in_figures_tables_and_csv_files(result):
    figure = (result.folder / "figures/protocols.svg").read_text(encoding="utf-8")
    assert "<script" not in figure
    assert all(f">{name}</text>" in figure for name in (r"$\frac{1$ &amp; 50%_", "=1+1", "_a"))
    for name in ("summary", "protocols", "comparisons"):
        assert pd.read_csv(result.folder / f"{name}.csv").protocol.iloc[-1] == "'=1+1"
    assert simbench.load(result.folder).protocols.protocol.tolist() == NAMES
    assert r"\$\textbackslash{}frac\{1\$ \& 50\%\_" in result.to_latex()
    assert r"\<script\>" in result.to_markdown()
    assert "script" not in Elements(result._repr_html_()).tags


def test_the_report_opens_with_the_answer_and_its_replay_command_works(result, cli):
    folder = shutil.copytree(result.folder, "copy")
    assert "simbench.simulate(" in Elements(Path(folder, "report.html").read_text("utf-8")).text
    cli("report", folder)
    text = Elements(Path(folder, "report.html").read_text(encoding="utf-8")).text
    assert text.index("did best") < text.index("Notes")
    simulate, fit = (shlex.split(line) for line in re.findall(r"python -m simbench (.*)", text))
    cli(*simulate)
    assert re.search(
        r"line_distance .* at bound", cli(*fit, "--intervals", "none", "--details").out
    )


def test_report_redraws_from_the_folder_alone(result, cli):
    shutil.copytree(
        result.folder, "moved", ignore=shutil.ignore_patterns("figures", "report.html", "batches")
    )
    cli("report", "moved")
    assert (
        Path("moved/figures/errors.png").read_bytes()
        == (result.folder / "figures/errors.png").read_bytes()
    )


def test_the_report_of_a_fit(cli):
    liu = "--scenario", DATA / "liu.yaml", "--protocol", "all", "--intervals", "profile"
    cli("fit", DATA / "liu_all.csv", *liu, "--service", "30kV", "--out", "out")
    wanted = {"probability", "life_line", "profile", "profile_likelihood", "distance", "residuals"}
    for kind in ("png", "svg"):
        assert wanted <= {path.stem for path in Path("out/figures").glob(f"*.{kind}")}
    page, requests = in_browser("out")
    assert requests == ["/report.html"]
    assert "one in ten fails by" in page.text


def test_a_users_plot_settings_and_ours_leave_each_other_alone(result, cli):
    shutil.copytree(result.folder, "again", ignore=shutil.ignore_patterns("figures"))
    own = {
        "lines.linewidth": 9,
        "axes.facecolor": "red",
        "savefig.bbox": "tight",
        "text.usetex": True,
    }
    with matplotlib.rc_context(own):
        before = dict(dict.items(matplotlib.rcParams))
        cli("report", "again")
        assert dict(dict.items(matplotlib.rcParams)) == before
    for path in (result.folder / "figures").iterdir():
        assert Path("again/figures", path.name).read_bytes() == path.read_bytes()
