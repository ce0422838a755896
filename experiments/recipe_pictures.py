"""Follow docs/recipes.md, and keep a figure of each recipe as its picture."""

import re
import shlex
import tempfile
from contextlib import chdir
from pathlib import Path

from PIL import Image

from experiments.common import SCENARIOS
from simbench.cli import main

DOCS = SCENARIOS.parent / "docs"
FIGURES = {
    "rivals": "results/protocols/figures/rivals.png",
    "first": "first/figures/life_line.png",
    "qualify": "cable_tests/figures/life_line.png",
    "plan": "plan/figures/protocols.png",
    "films": "films/figures/weibull.png",
    "materials": "materials/figures/life_line.png",
    "next": "next/figures/progress.png",
    "cable": "cable/figures/life_line.png",
    "pauses": "pauses/figures/against_stress.png",
    "notebook": "notebook.png",
}


def blocks(page):
    text = page.read_text(encoding="utf-8")
    return re.findall(r"^```(console|python|yaml|csv)\n(.*?)^```", text, re.S | re.M)


def follow(page, command):
    """Write the page's files, run its Python, and give `command` the arguments of the rest."""
    for language, text in blocks(page):
        if named := re.match(r"# file: (\S+)", text):
            Path(named[1]).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(text, {})
        elif language == "yaml":
            Path("example.yaml").write_text(text, encoding="utf-8")
            command(["run", "example.yaml"])
        else:
            for line in re.findall(r"^python -m simbench (.*)", text, re.M):
                command(shlex.split(line))


def tables():
    (DOCS / "pictures").mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        follow(DOCS / "recipes.md", main)
        for name, figure in FIGURES.items():
            with Image.open(figure) as image:
                image.convert("RGB").reduce(2).save(
                    DOCS / "pictures" / f"{name}.png", optimize=True
                )
    return {}
