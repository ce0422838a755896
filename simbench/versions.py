"""The versions of the packages that a result depends on."""

import platform
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version

from simbench import __version__


@cache
def versions() -> dict[str, str]:
    found = {"simbench": __version__, "python": platform.python_version()}
    for name in ("numpy", "scipy", "pandas", "joblib", "pyarrow", "matplotlib", "seaborn"):
        with suppress(PackageNotFoundError):
            found[name] = version(name)
    return found
