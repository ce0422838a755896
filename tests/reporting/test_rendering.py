"""Figures that a second process renders."""

import sys

import pytest

from simbench.reporting import rendering
from simbench.reporting.axes import log_axis
from simbench.reporting.style import panels


def drawer(title):
    def draw():
        figure, (axes,) = panels(1, 1.5)
        axes.plot([1, 100], [1, 2])
        axes.set_title(title)
        log_axis(axes, "x")
        return figure

    return draw


@pytest.mark.parametrize("helper", ["works", "cannot start", "dies"])
def test_the_figures_are_the_same_whatever_becomes_of_the_helper(helper, monkeypatch):
    drawers = [drawer(f"${k}$ <b>") for k in range(2)]
    alone, start, futures = rendering.render_all(drawers), rendering.helper, []
    monkeypatch.setattr(rendering, "helper", lambda _: start(True))
    monkeypatch.setattr(rendering.os, "cpu_count", lambda: 2)
    if helper == "cannot start":
        monkeypatch.setattr(sys, "executable", "no such python")
    elif helper == "dies":
        monkeypatch.setattr(rendering, "__name__", "no_such_module")
    submit = rendering.ThreadPoolExecutor.submit
    monkeypatch.setattr(
        rendering.ThreadPoolExecutor, "submit", lambda *a: futures.append(submit(*a)) or futures[-1]
    )
    shared = rendering.render_all(drawers)
    assert [png for png, _ in shared] == [png for png, _ in alone]
    assert b"$0$ &lt;b&gt;</text>" in shared[0][1]
    due = {"works": [True], "cannot start": [], "dies": [False]}[helper]
    assert [future.exception() is None for future in futures] == due
