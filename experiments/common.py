"""What the experiments share: Liu's material and protocols, and a run that leaves no folder."""

import io
import tempfile
from pathlib import Path

from PIL import Image

import simbench
from simbench.scenario.document import read

SCENARIOS = Path(__file__).parent.parent / "scenarios"
OUT = Path(__file__).parent.parent / "results" / "experiments"


def scenario(name):
    return read(SCENARIOS / f"{name}.yaml").data


TRUTH = {k: v for k, v in scenario("xlpe_dc")["truth"].items() if k != "space_charge"}
LIU = {k: scenario("xlpe_dc")["protocols"][k] for k in ("constant_step", "constant_ratio")}
HELD = {level: {"specimens": 6, "constant": level} for level in ("68 kV", "75 kV", "82 kV")}
BEST_PLAN = {  # close to what `plan` finds for plan_free.yaml
    "ramps": {"specimens": 11, "ramp": {"rate": "1 kV/s"}},
    "held": {"specimens": 7, "constant": "69.4 kV", "rise": "1 kV/s"},
}
LATE_BEND = 1000  # seconds: a bend at longer lives than the standard rivals have
CLASSIC = ["laghari", "chen_wang", "line_distance", "mle", "mle_corrected"]


def run(estimates=False, **keys):
    keys = {"truth": TRUTH, "protocols": LIU, "estimators": CLASSIC, "intervals": "none"} | keys
    keys.setdefault("rivals", "none")
    with tempfile.TemporaryDirectory() as folder:
        result = simbench.run(keys, out=folder, report=False, progress=False)
        if estimates:
            _ = result.estimates  # read before the folder goes
    return result


def of(result, parameter="n"):
    return result.summary[result.summary.parameter == parameter]


def with_error(value, error, places=2):
    return [f"{v:.{places}f} ± {e:.{places}f}" for v, e in zip(value, error, strict=True)]


def save_figure(name, draw):
    from simbench.reporting.rendering import drawn, rendered

    Image.open(io.BytesIO(rendered(drawn(draw)[0])[0])).reduce(2).save(
        OUT / f"{name}.png", optimize=True
    )
