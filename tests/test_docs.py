"""The commands and examples in the docs, run in the order in which a reader meets them."""

import json
import re
import shlex
import shutil
import zipfile
from pathlib import Path
from typing import get_args
from urllib.request import Request, urlopen

import pytest
from ruamel.yaml import YAML

import simbench
from experiments.recipe_pictures import FIGURES, blocks, follow
from experiments.served import Served
from simbench.cli.arguments import COMMANDS, FLAGS, parser
from simbench.reading import layout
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


# The pages that show their output, or whose pictures are looked at.
AS_SHOWN = {
    "recipes.md": [pytest.mark.pictures, pytest.mark.all_repeats],
    "layouts.md": [pytest.mark.all_repeats],
}


@pytest.fixture
def rough_plans(quick_plans, monkeypatch):
    """How good a plan is, is tested elsewhere."""
    monkeypatch.setattr("simbench.planning.search.MOST_MOVES", 3)
    monkeypatch.setattr("simbench.planning.race.ROUNDS", (100,))


SCREEN = 28  # lines of a Windows terminal, less those of the command and the prompt
# What each command's result must hold, whatever its input.
NUMBER = r"\d[\d.e+-]*"
INTERVAL = rf"{NUMBER}[^()]* \((95 % interval )?{NUMBER}.*? to ({NUMBER}|open)"
RESULTS = {
    "run": r"did best|cannot determine n|The true n that could have given",
    "report": r"did best",
    "simulate": r"^Written to \S+\.csv, \S+\.protocol\.yaml$",
    "read": r"For `\w+`: Read \d+ .* As understood cell ",
    "fit": INTERVAL,
    "weibull": rf"scale .* shape .* {INTERVAL}",
    "plan": rf"Test \d+ specimens.* error of {NUMBER}",
    "advise": r"Put these on the rig next .* \d+ kV|^Start nothing now",
    "qualify": r"years shown .* \d+ kV",
    "size": r"needs \d+ specimens",
    "pea": rf"kmax .* {NUMBER} .* life curve",
    "life": rf"chance of having failed by now .*?{NUMBER}%",
    "loss": rf"tan δ is highest, {NUMBER}",
    "examples": r"^Written to \S+|^adaptive .* xlpe_dc ",
    "schema": r'"properties": \{.*"protocols"',
}


def quickly(cli, arguments):
    command = arguments[0]
    if command == "app":  # it never ends, and has tests of its own
        return parser().parse_args(arguments)
    if command == "plan" and "--deadline" in arguments and "--n" not in arguments:
        arguments = [*arguments, "--n", 10]  # in place of a range, which takes longer
    if "protocols.csv" in arguments:  # enough for the verdict that the recipe shows
        arguments, quicker = [*arguments, "--replicates", 300], ["--jobs", 1, "--no-report"]
    else:
        quicker = QUICKER.get(command, [])
    output = cli(*arguments, *quicker)
    assert re.search(RESULTS[command], output.words), output.out
    assert not re.search(r"\b(nan|inf|None)\b", output.words)
    return output


def assert_shows(output, excerpt):
    """The output opens as the manual shows it. In the manual, … stands for anything."""
    pattern = ".*".join(re.escape(" ".join(part.split())) for part in excerpt.split("…"))
    assert re.match(pattern, output.words), output.out


@pytest.mark.usefixtures("rough_plans")
@pytest.mark.parametrize(
    "page",
    [pytest.param(page, marks=AS_SHOWN.get(page.name, [])) for page in PAGES if blocks(page)],
    ids=lambda page: page.name,
)
def test_the_examples_run(page, cli, capsys):
    if page.name == "README.md":
        shutil.copytree(ROOT / "scenarios", "scenarios")
    text, outputs = page.read_text(encoding="utf-8"), {}

    def carry_out(arguments):
        capsys.readouterr()  # whatever the page's Python printed
        outputs[tuple(arguments)] = quickly(cli, arguments)

    follow(page, carry_out)
    if page.name in ("recipes.md", "layouts.md"):
        shown = re.findall(r"^python -m simbench (.*)\n```\n\n```text\n([^`]*)", text, re.M)
        assert len(shown) == text.count("```text") > 0
        for command, excerpt in shown:
            assert_shows(outputs[tuple(shlex.split(command))], excerpt)
    if page.name == "recipes.md":
        for output in outputs.values():
            assert len(output.out.splitlines()) + output.err.count("note: ") <= SCREEN, output.out
            assert max(map(len, output.out.splitlines())) <= 100
        drawn = [name for name, figure in FIGURES.items() if Path(figure).is_file()]
        assert drawn == [name for name in FIGURES if name not in ("plan", "rivals")]
        assert all(f"(pictures/{name}.png)" in text for name in FIGURES)
    if page.name == "own-estimator.md":
        assert simbench.load("results/mine").summary.failed.sum() == 0


def test_each_help_has_an_example_that_works(cli, capsys, monkeypatch):
    monkeypatch.setattr("simbench.space_charge.network.MOST_FOLDS", 1)
    for name in ("data", "protocols", "minimal", "oip_thermal"):
        simbench.examples(name)
    for command in COMMANDS:
        with pytest.raises(SystemExit):
            cli(command, "--help")
        example = capsys.readouterr().out.splitlines()[-1].partition(" >")[0]
        assert example.startswith(f"  python -m simbench {command}")
        arguments = shlex.split(example)[3:]
        if command == "plan":  # planning.md runs the like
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
    # The manual's shell blocks also hold the flags of other programs.
    ours = re.sub(r"```sh\n.*?```", "", manual, flags=re.S)
    named = set(re.findall(r"(?<![\w-])--[a-z][a-z-]*", ours)) - {"--help", "--version"}
    assert named == set(FLAGS)


def layouts_page():
    return (ROOT / "docs" / "layouts.md").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("part", "model", "required"),
    [
        ("layout", layout.Layout, {"blocks": [{}]}),
        ("block", layout.Block, {}),
        ("set", layout.ColumnSet, {"columns": {"B": "life"}}),
        ("row", layout.Row, {"kind": "note", "text": "Oven"}),
        ("column", layout.Meaning, {}),
    ],
)
def test_every_key_of_a_layout_is_documented_with_a_valid_example(part, model, required):
    section = layouts_page().split(f"## Keys of a {part}\n")[1].split("\n## ")[0]
    rows = re.findall(r"^\| `(\w+)` \| (.*) \| `(.*)` \|$", section, re.M)
    assert sorted(key for key, _, _ in rows) == sorted(model.model_fields)
    for key, meaning, example in rows:
        keys = YAML(typ="safe", pure=True).load(example)
        assert list(keys) == [key]
        model.model_validate(required | keys)
        words = [w for w in get_args(model.model_fields[key].annotation) if isinstance(w, str)]
        assert not [w for w in words if w and not re.search(f'`"?{re.escape(w)}"?`', meaning)]


def test_the_manuals_layout_is_the_saved_one_with_one_line_corrected():
    sheet, corrected = (
        re.search(rf"# file: {name}\n[^`]*", layouts_page())[0]
        for name in ("week1.csv", "week1.layout.yaml")
    )
    Path("week1.csv").write_text(sheet, encoding="utf-8")
    saved = simbench.read("week1.csv").to_yaml()
    before, after = (re.findall(r"^[^#\n].*", text, re.M) for text in (saved, corrected))
    assert [old for old, new in zip(before, after, strict=True) if old != new] == ["  End: {}"]


def test_the_code_cites_every_equation_and_no_other():
    page = (ROOT / "docs" / "mathematics.md").read_text(encoding="utf-8")
    numbered = re.findall(r"^    .* \((\d+)\)$", page, re.M)
    assert numbered == [str(k + 1) for k in range(len(numbered))]
    files = [*ROOT.glob("simbench/**/*.py"), *ROOT.glob("estimators/*.py")]
    code = " ".join(path.read_text(encoding="utf-8") for path in files)
    assert set(re.findall(r"\b[Ee]q\. (\d+)", code)) == set(numbered)


def test_a_wheel_runs_the_main_job_and_the_app_outside_the_checkout(tmp_path):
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
    with Served(tmp_path / "work") as served:  # the current folder comes first on its path
        headers = {"Cookie": f"simbench-{served.port}={served.token}"}
        for path, body in (("api/work", b'{"screen": "life"}'), ("work/life-1", None)):
            urlopen(Request(f"{served.origin}/{path}", body, headers)).close()
        with urlopen(Request(f"{served.origin}/static/screen.js", None, headers)) as script:
            assert script.read() == Path("simbench/web/static/screen.js").read_bytes()
