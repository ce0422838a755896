"""The figure in the README: xlpe_dc.yaml as it ships."""

import shutil
import tempfile
from pathlib import Path

import simbench
from experiments.common import OUT, SCENARIOS


def tables():
    with tempfile.TemporaryDirectory() as folder:
        simbench.run(SCENARIOS / "xlpe_dc.yaml", out=folder, progress=False)
        shutil.copyfile(Path(folder, "figures", "rivals.png"), OUT / "main_job.png")
    return {}
