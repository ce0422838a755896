"""The commands and examples in the docs, run in the order in which a reader meets them."""

import json
import re
import shlex
import shutil
import zipfile
from pathlib import Path

import pytest

import simbench
from experiments.recipe_pictures import FIGURES, blocks, follow
from simbench.cli.arguments import COMMANDS, FLAGS, parser
from simbench.scenario import schema
from simbench.scenario.fields import Block
from tests.helpers import ROOT, python

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# Fewer replicates, and no figures, which other tests draw.
QUICKER = {
    "run": ["--replicates", 20, "--jobs", 1, "--no-report"],
    "plan": ["--jobs", 1, "--no-report"],
    "size": ["--replicates", 200],
}


@pytest.fixture
def rough_plans(quick_plans, monkeypatch):
    """How good a plan is, is tested elsewhere."""
    monkeypatch.setattr("simbench.planning.search.ROUNDS", 1)
    monkeypatch.setattr("simbench.planning.robust.POLISHED", 1)


def quickly(cli, arguments):
    is_ranged = arguments[0] == "plan" and "--deadline" in arguments and "--n" not in arguments
    output = cli(*arguments, *["--n", 10] * is_ranged, *QUICKER.get(arguments[0], [])).words
    assert "did best" in output if arguments[0] == "run" else output


@pytest.mark.usefixtures("rough_plans")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name
)
def test_the_examples_run(page, cli):
    if page.name == "README.md":
        shutil.copytree(ROOT / "scenarios", "scenarios")
    follow(page, lambda arguments: quickly(cli, arguments))
    if page.name == "recipes.md":
        drawn = [name for name, figure in FIGURES.items() if Path(figure).is_file()]
        assert drawn == [name for name in FIGURES if name != "plan"]
        assert all(f"(pictures/{name}.png)" in page.read_text(encoding="utf-8") for name in FIGURES)
    if page.name == "own-estimator.md":
        assert simbench.load("results/mine").summary.failed.sum() == 0


def test_each_help_has_an_example_that_works(cli, capsys, monkeypatch):
    monkeypatch.setattr("simbench.space_charge.network.MOST_FOLDS", 1)
    for name in ("data", "xlpe_dc", "minimal", "oip_thermal"):
        simbench.examples(name)
    for action, *_ in COMMANDS:
        with pytest.raises(SystemExit):
            cli(action.__name__, "--help")
        example = capsys.readouterr().out.splitlines()[-1].partition(" >")[0]
        assert example.startswith(f"  python -m simbench {action.__name__}")
        arguments = shlex.split(example)[3:]
        if action.__name__ == "plan":  # planning.md runs the like
            assert parser().parse_args(arguments).breakdown
        else:
            quickly(cli, arguments)


@pytest.mark.usefixtures("rough_plans")
def test_the_notebook_runs_and_each_result_shows_a_figure():
    notebook = Path(simbench.examples("notebook")["notebook.ipynb"])
    names, pictures = {}, 0
    for cell in json.loads(notebook.read_text(encoding="utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"][:-1]), names)
            pictures += eval(cell["source"][-1], names)._repr_html_().count("<img ")
    assert pictures == 5
    assert Path("life_line.png").is_file()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_every_key_and_flag_is_documented():
    manual = " ".join(page.read_text(encoding="utf-8") for page in PAGES)
    models = [m for m in vars(schema).values() if isinstance(m, type) and issubclass(m, Block)]
    keys = {field.alias or name for model in models for name, field in model.model_fields.items()}
    assert not {key for key in keys if not re.search(rf"`{key}\b|\b{key}:", manual)}
    assert not {flag for flag in FLAGS if flag not in manual}


def test_the_code_cites_every_equation_and_no_other():
    page = (ROOT / "docs" / "mathematics.md").read_text(encoding="utf-8")
    numbered = re.findall(r"^    .* \((\d+)\)$", page, re.M)
    assert numbered == [str(k + 1) for k in range(len(numbered))]
    files = [*ROOT.glob("simbench/**/*.py"), *ROOT.glob("estimators/*.py")]
    code = " ".join(path.read_text(encoding="utf-8") for path in files)
    assert set(re.findall(r"\b[Ee]q\. (\d+)", code)) == set(numbered)


def test_a_wheel_runs_the_main_job_outside_the_checkout(tmp_path):
    build = python("-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path, cwd=ROOT)
    assert build.wait() == 0, build.stderr.read()
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path)
    script = (
        "import simbench; from simbench.cli import main; main(['examples', 'xlpe_dc']); "
        "print(simbench.__file__, simbench.run('xlpe_dc.yaml', replicates=20, jobs=1, "
        "report=False)._repr_html_())"
    )
    output, errors = python("-c", script).communicate()
    assert str(tmp_path) in output and "did best" in output, errors
    assert not Path("estimators").exists()
    assert Path("simbench/py.typed").exists()
