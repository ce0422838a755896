"""Figures fit for print, their numbers, and tables that LaTeX accepts."""

import io
import shutil
import subprocess
from itertools import pairwise
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

import simbench
from simbench.reporting.axes import log_axis, time_axis
from simbench.reporting.rendering import rendered, styled
from simbench.reporting.style import COLUMN, PAGE, legend, look, name_rows, panels, short
from simbench.reporting.table import Table
from tests.helpers import CONSTANT, DATA, each, keys_of, rows_of, run, sample_of

AWKWARD = [
    "=1+1 & 50%_{x}",
    r"$\frac{ #^~ [a]",
    "PE + 1 wt% Al₂O₃, 60 °C ± 2",
    "ε′ ≥ √2 µm – Ω 聚乙烯",
]


def drawn(figure):
    with styled():
        FigureCanvasAgg(figure).draw()
    return figure


def tick_boxes(axes, which):
    low, high = sorted(getattr(axes, f"get_{which}lim")())
    ticks = getattr(axes, f"{which}axis").get_major_ticks()
    shown = [t.label1 for t in ticks if low <= t.get_loc() <= high and t.label1.get_visible()]
    return [label.get_window_extent() for label in shown if label.get_text()]


@pytest.mark.parametrize("scale", [log_axis, time_axis])
def test_any_range_gets_three_ticks_or_more_that_do_not_touch(scale):
    rng = np.random.default_rng(1)
    with styled():
        figure, (axes,) = panels(1)
        for low, decades in zip(
            10 ** rng.uniform(-2, 9, 25), np.geomspace(0.03, 40, 25), strict=True
        ):
            axes.set(xlim=(low, low * 10**decades), ylim=(low, low * 10**decades))
            for which in "xy":
                scale(axes, which)
            drawn(figure)
            for boxes in (tick_boxes(axes, which) for which in "xy"):
                assert len(boxes) >= 3, (low, decades)
                assert not any(a.overlaps(b) for a, b in pairwise(boxes)), (low, decades)


@pytest.fixture(scope="module")
def censored():
    groups = each(CONSTANT, stop={"time": "1 h"})
    rows = rows_of(sample_of(groups))
    rows["group"] = rows.group.map(dict(zip(groups, AWKWARD, strict=False)))
    return rows, simbench.fit(rows, service="30 kV", intervals="profile")


def test_the_life_line_has_clock_times_open_survivors_and_a_dashed_extrapolation(censored):
    (axes,) = drawn(censored[1].figures["life_line"]).axes
    assert {"1 h", "1 d", "1 year"} <= {label.get_text() for label in axes.get_yticklabels()}
    assert axes.get_xlabel() == "voltage (V)"
    survivors = [line for line in axes.lines if line.get_markerfacecolor() == "white"]
    assert sum(len(line.get_xdata()) for line in survivors) == (~censored[0].failed).sum() > 0
    lowest = censored[0].query("failed")["voltage (V)"].min()
    spans = {line.get_linestyle(): line.get_xdata() for line in axes.lines[::-1]}
    assert spans["--"].min() < 30e3 and spans["--"].max() == spans["-"].min() == lowest


def test_every_legend_lies_on_the_page_and_off_the_data(censored):
    films = simbench.weibull(DATA / "synthetic_films.csv")
    simulated = run(keys_of(replicates=20, estimators=["mle", "laghari"]))
    for result in (censored[1], films, simulated, simbench.loss(DATA / "synthetic_spectra.csv")):
        for name, figure in result.figures.items():
            assert drawn(figure).get_figwidth() in (COLUMN, PAGE)
            for key in filter(None, [*figure.legends, *(a.get_legend() for a in figure.axes)]):
                box = key.get_window_extent()
                assert figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max), name
                assert not any(box.overlaps(axes.bbox) for axes in figure.axes), name


@pytest.mark.parametrize("count", [1, 2])
def test_long_names_are_wrapped_whole_and_the_panel_keeps_its_height(count):
    names = [f"XLPE with MgO, batch {k}, degassed and aged at 70 °C, 250 µm" for k in range(11)]
    names.append("W" * 70 + "聚乙烯" * 9)
    with styled():
        plain, figure = panels(count)[0], panels(count)[0]
        legend(figure, {name: look(k) for k, name in enumerate(names)})
    (key,) = drawn(figure).legends
    shown = [text.get_text() for text in key.get_texts()]
    assert [text.replace("\n", " ") for text in shown[:-1]] == names[:-1]
    assert shown[-1].replace("\n", "") == names[-1]
    box = key.get_window_extent()
    assert figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max)
    assert figure.axes[0].bbox.height == pytest.approx(drawn(plain).axes[0].bbox.height, rel=0.15)


def test_only_a_huge_name_loses_its_end_and_it_stays_distinct():
    names = [f"{'film ' * 100}{end}" for end in "ab"]
    with styled():
        figure, (axes,) = panels(1, 1.0)
        name_rows(axes, names)
        legend(figure, {name: look(k) for k, name in enumerate(names)})
    for texts in (drawn(figure).legends[0].get_texts(), axes.get_yticklabels()):
        assert [text.get_text().split()[-1] for text in texts] == ["(1)", "(2)"]
    first, second = tick_boxes(axes, "y")
    assert not first.overlaps(second)
    assert short("aged for a week at 70 degC", 22) == "aged for a week at\n70 °C"
    assert short("聚乙烯聚乙烯", 8) == "聚乙烯聚\n乙烯"


@pytest.mark.oldest
def test_a_png_is_at_300_dpi(censored):
    figure = censored[1].figures["probability"]
    image = Image.open(io.BytesIO(rendered(figure)[0]))
    assert (np.asarray(image) == np.asarray(drawn(figure).canvas.buffer_rgba())).all()
    assert image.info["dpi"] == pytest.approx((300, 300), abs=0.01)
    assert image.width == 300 * COLUMN


@pytest.mark.oldest
def test_the_workbook_holds_what_is_drawn(censored):
    rows, result = censored
    book = openpyxl.load_workbook(io.BytesIO(result.figure_data()))
    assert book.sheetnames == list(result.figures)
    assert all(page.max_row > 3 for page in book)
    assert not any(cell.data_type == "f" for page in book for row in page.rows for cell in row)
    columns = {
        (name, unit): [value for value in values if value is not None]
        for name, unit, series, *values in book["probability"].iter_cols(values_only=True)
        if series == f"Weibull paper: {AWKWARD[2]}, failures"
    }
    own = rows[(rows.group == AWKWARD[2]) & rows.failed]["time (s)"]
    assert columns["time", "s"] == pytest.approx(sorted(own))
    assert columns["failed", "%"] == pytest.approx(100 * (np.arange(len(own)) + 0.7) / 6.4)


def test_the_flag_writes_it_and_keeps_off_a_users_file(cli):
    command = "weibull", DATA / "synthetic_films.csv", "--figure-data"
    cli(*command, "out/plot.xlsx", "--out", "out")
    assert openpyxl.load_workbook("out/plot.xlsx").sheetnames == ["weibull"]
    Path("mine.xlsx").write_text("mine")
    assert "stays as it is" in cli(*command, "mine.xlsx", status=2).err
    assert ".xlsx" in cli(*command, "plot.csv", status=2).err


def test_latex_gets_commands_for_all_but_chinese():
    latex = Table("", "", ["name"], [[name] for name in AWKWARD]).latex()
    assert {char for char in latex if not char.isascii()} == set("聚乙烯")
    assert r"Al\textsubscript{2}O\textsubscript{3}, 60 $^\circ$C" in latex


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
def test_the_tables_compile(censored):
    tables = censored[1].to_latex() + Table("", "", ["a"], [[name] for name in AWKWARD]).latex()
    Path("t.tex").write_text(
        rf"\documentclass{{article}}\begin{{document}}{tables}\end{{document}}", "utf-8"
    )
    done = subprocess.run(["pdflatex", "-halt-on-error", "t.tex"], capture_output=True, input=b"")
    assert done.returncode == 0, done.stdout[-1000:]
