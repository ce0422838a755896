"""Print each dependency at its lower bound, as requirements for pip."""

import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = project["optional-dependencies"]
for requirement in [*project["dependencies"], *extras["cluster"], *extras["cleaning"]]:
    print(requirement.replace(">=", "=="))
print("pytest", "pytest-xdist", "hypothesis", "psutil", "playwright", sep="\n")
