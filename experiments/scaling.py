"""How the time grows with the size of a job, and how quickly a command starts.

One core runs laghari, chen_wang, line_distance and mle. Each time is the best of several tries.
"""

import tempfile
from functools import partial
from pathlib import Path

import pandas as pd

from experiments.speed import STEP, XLPE, best_times, command, experiment_of, python


def growth():
    def work(groups, replicates):
        experiment = experiment_of(groups, ("laghari", "chen_wang", "line_distance", "mle"))
        return lambda: [batch.compute() for batch in experiment.batches(replicates)]

    def finer(parts):
        return {
            name: {
                "specimens": 6,
                "segments": [
                    {"hold": f"{50 + 80 * k / parts} kV", "for": f"{16 * dwell / parts} min"}
                    for k in range(parts)
                ],
            }
            for name, dwell in zip(STEP, (1, 5, 25), strict=True)
        }

    def sized(count):
        return {name: keys | {"specimens": count} for name, keys in STEP.items()}

    pairs = {
        "replicates, 3,000 to 30,000": (work(STEP, 3000), work(STEP, 30_000)),
        "specimens, 18 to 180": (work(STEP, 3000), work(sized(60), 3000)),
        "specimens, 180 to 1,800": (work(sized(60), 1000), work(sized(600), 1000)),
        "segments, 16 to 160": (work(finer(16), 2000), work(finer(160), 2000)),
        "segments, 160 to 1,600": (work(finer(160), 1000), work(finer(1600), 1000)),
    }
    for name, actions in pairs.items():
        small, large = best_times(*actions)
        yield (
            f"ten times the {name}",
            f"{large:.2f} s against {small:.2f} s",
            f"{large / small:.1f} times",
        )


def start_up(folder):
    (wrong := folder / "wrong.yaml").write_text(XLPE.read_text().replace("dwell:", "dwel:"))
    actions = (
        partial(python, "-c", "import numpy"),
        command("--help"),
        command("run", wrong, status=2),
    )
    numpy, *others = best_times(*actions, tries=10)
    for name, own in zip(("--help", "a misspelt key"), others, strict=True):
        yield name, f"{own:.2f} s", f"{own / numpy:.1f} times importing numpy"


def tables():
    with tempfile.TemporaryDirectory() as folder:
        rows = [*growth(), *start_up(Path(folder))]
    return {"Growth and start-up": pd.DataFrame(rows, columns=["what", "time", "ratio"])}
