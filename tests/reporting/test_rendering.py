"""Drawing from several threads, and with characters that need other fonts."""

import io
import sys
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import matplotlib
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager

from simbench.jobs.answer import Answer
from simbench.jobs.progress import Monitor
from simbench.jobs.report import Report
from simbench.process_state import printing_to_stderr
from simbench.reporting.figure_process import figure_process
from simbench.reporting.rendering import drawn, rendered
from simbench.reporting.sections import Plot, Section
from simbench.reporting.style import panels
from tests.helpers import STEP, keys_of, run, wait_until


def titled(title, pause=0):
    def draw():
        figure, (axes,) = panels(1, 1.5)
        time.sleep(pause)
        axes.plot([1, 100], [1, 2])
        axes.set_title(title)
        return figure

    return draw


def test_threads_that_draw_leave_the_callers_settings_alone_and_draw_alike():
    alone = rendered(drawn(titled("a"))[0])
    settings, filters = dict(dict.items(matplotlib.rcParams)), list(warnings.filters)
    with ThreadPoolExecutor(2) as threads:  # the first to start is the first to end
        files = list(threads.map(lambda pause: rendered(drawn(titled("a", pause))[0]), [0.1, 0.6]))
    assert dict(dict.items(matplotlib.rcParams)) == settings
    assert warnings.filters == filters
    assert files == [alone, alone]


def test_threads_that_overlap_give_back_standard_output():
    before, entered, first_left = sys.stdout, threading.Event(), threading.Event()

    def second():
        with printing_to_stderr:
            entered.set()
            first_left.wait(60)
            return sys.stdout is sys.stderr

    with ThreadPoolExecutor(1) as thread:
        with printing_to_stderr:
            still_redirected = thread.submit(second)
            entered.wait(60)
        first_left.set()
    assert still_redirected.result()
    assert sys.stdout is before


def font_with(character, path):
    pen = TTGlyphPen(None)
    pen.moveTo((100, 0))
    pen.lineTo((500, 700))
    pen.lineTo((900, 0))
    pen.closePath()
    font = FontBuilder(1000, isTTF=True)
    font.setupGlyphOrder([".notdef", "mark"])
    font.setupCharacterMap({ord(character): "mark"})
    font.setupGlyf({".notdef": TTGlyphPen(None).glyph(), "mark": pen.glyph()})
    font.setupHorizontalMetrics({".notdef": (500, 0), "mark": (1000, 100)})
    font.setupHorizontalHeader(ascent=800, descent=-200)
    font.setupNameTable({"familyName": "Laboratory Marks", "styleName": "Regular"})
    font.setupOS2()
    font.setupPost()
    font.save(path)
    return str(path)


@pytest.mark.oldest
def test_any_installed_font_is_used_even_if_matplotlib_has_not_cached_it(tmp_path, monkeypatch):
    rare = "\U00030000"  # a Chinese character that no common font has
    file = font_with(rare, tmp_path / "marks.ttf")
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: [file])
    monkeypatch.setattr(font_manager.fontManager, "ttflist", [*font_manager.fontManager.ttflist])
    figure, lacking = drawn(titled(rare))
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "Glyph .* missing")
        figure.savefig(io.BytesIO(), format="png")
    assert "Laboratory Marks" in figure.axes[0].title.get_fontfamily()
    assert not lacking


def test_a_character_that_no_font_has_is_named_once(capsys):
    rare = "\U00030001"
    keys = keys_of(estimators=["laghari"], replicates=20) | {"protocols": {f"film {rare}": STEP}}
    run(keys, report=True)
    assert capsys.readouterr().err.count(f"no installed font has '{rare}'") == 1


START_UPS = {
    "is silent": ("", True),
    "prints": ("import os; print('Welcome'); os.write(1, b'no end of line \\x80')", True),
    "never ends": ("import time; time.sleep(600)", False),
    "fails": ("import os; os._exit(1)", False),
    "dies later": ("import os, pickle; pickle.dump = lambda *_: os._exit(1)", False),
}


@pytest.mark.parametrize("start_up", START_UPS)
def test_the_figures_are_the_same_whatever_becomes_of_the_helper(start_up, tmp_path, monkeypatch):
    code, helps = START_UPS[start_up]
    plots = [Plot(f"figure_{k}", "", titled(f"${k}$ <b>")) for k in range(3)]
    report = Report("", Answer([]), [Section("", plots)])
    alone = report.files(Monitor())
    (tmp_path / "sitecustomize.py").write_text(code)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("os.cpu_count", lambda: 2)
    with ExitStack() as stack:
        with monkeypatch.context() as cold:
            cold.delitem(sys.modules, "matplotlib.figure")
            helper = stack.enter_context(figure_process(True))
        if start_up != "never ends":
            wait_until(helper.ready.done)
        shared = report.files(Monitor(), helper)
    assert any(not future.exception() for future in helper._sent) == helps
    assert {k: v for k, v in shared.items() if "png" in k} == {
        k: v for k, v in alone.items() if "png" in k
    }
    assert b"$0$ &lt;b&gt;</text>" in shared["figures/figure_0.svg"]
