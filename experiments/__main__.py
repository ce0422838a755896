"""python -m experiments [NAME ...] writes each experiment's tables to results/experiments/."""

import sys
import time
from importlib import import_module

from experiments.common import OUT
from simbench.reporting.table import Table

NAMES = (
    "synthetic_examples",
    "recipe_pictures",
    "main_job",
    "rivals",
    "monte_carlo",
    "liu_comparison",
    "design_sweeps",
    "wrong_models",
    "heat",
    "plans",
    "adaptive",
    "fit_intervals",
    "cautious_life",
    "bends",
    "fading",
    "comparisons",
    "modes",
    "reliability",
    "wrong_ok",
    "calibration",
    "speed",
    "app",
    "against_release",
    "scaling",
)


def cell(value):
    return ("" if value != value else f"{value:.4g}") if isinstance(value, float) else str(value)


def main(names):
    if unknown := set(names) - set(NAMES):
        sys.exit(f"no experiment {min(unknown)}; choose from {', '.join(NAMES)}")
    OUT.mkdir(parents=True, exist_ok=True)
    for name in names or NAMES:
        started, module = time.monotonic(), import_module(f"experiments.{name}")
        parts = [f"# {name}", module.__doc__.strip(), f"From `python -m experiments {name}`."]
        tables = module.tables()
        for title, frame in tables.items():
            rows = [[cell(value) for value in row] for row in frame.itertuples(index=False)]
            table = Table(name, title, list(map(str, frame.columns)), rows)
            parts += [f"## {title}", table.markdown().rstrip() if rows else "None."]
        if tables:
            (OUT / f"{name}.md").write_text("\n\n".join(parts) + "\n", encoding="utf-8")
        print(*parts, f"({time.monotonic() - started:.0f} s)\n", sep="\n\n", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
