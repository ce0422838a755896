"""The commands and examples in the docs, run in the order in which a reader meets them."""

import re
import shlex
import shutil
import zipfile
from pathlib import Path

import pytest

import simbench
from simbench.cli.arguments import FLAGS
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


def blocks(page):
    return re.findall(
        r"^```(console|python|yaml|csv)\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M
    )


@pytest.mark.usefixtures("quick_plans")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name
)
def test_the_examples_run(page, cli):
    if page.name == "README.md":
        shutil.copytree(ROOT / "scenarios", "scenarios")
    for language, text in blocks(page):
        if named := re.match(r"# file: (\S+)", text):
            Path(named[1]).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(text, {})
        elif language == "yaml":
            Path("example.yaml").write_text(text, encoding="utf-8")
            assert "did best" in cli("run", "example.yaml", *QUICKER["run"]).words
        else:
            for command in re.findall(r"^python -m simbench (.*)", text, re.M):
                arguments = shlex.split(command)
                assert cli(*arguments, *QUICKER.get(arguments[0], [])).out
    if page.name == "own-estimator.md":
        assert simbench.load("results/mine").summary.failed.sum() == 0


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
