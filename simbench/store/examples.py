"""`examples`: the bundled scenarios and data, and copies of them for a user."""

import os
import shutil
from pathlib import Path

from simbench import bundled
from simbench.errors import InputError, quoted, suggest
from simbench.store.moves import check_writable

OTHERS = {
    "data": "Liu's and Ma's tables, and synthetic sheets for weibull, pea, life and loss.",
    "notebook": "A Jupyter notebook, from a pilot test to a life in service.",
}


def examples(name: str | None = None, *, out: str | Path | None = None) -> dict[str, str]:
    """What each example is. With a name, copy that one out: then where each of its files went."""
    home = bundled.folder("scenarios")
    files = {path.stem: path for path in sorted(home.glob("*.yaml"))}
    if name is None:
        firsts = {k: path.read_text(encoding="utf-8").splitlines()[0] for k, path in files.items()}
        return {k: line.lstrip("# ") for k, line in firsts.items()} | OTHERS
    name, out = name.removesuffix(".yaml"), Path(out or "")
    if name not in (*files, *OTHERS):
        raise InputError(f"there is no example {quoted(name)}", suggest(name, [*files, *OTHERS]))
    if name == "data":
        copies = {path: out / "data" / path.name for path in sorted((home / "data").iterdir())}
    elif name == "notebook":
        copies = {
            home / "notebook.ipynb": out if out.suffix == ".ipynb" else out / "notebook.ipynb"
        }
    else:
        copies = {files[name]: out if out.suffix in (".yaml", ".yml") else out / files[name].name}
    for source, target in copies.items():
        same = target.is_file() and target.read_bytes() == source.read_bytes()
        if os.path.lexists(target) and not same:
            raise InputError("exists already", "Move it away, or choose another --out", target)
    for source, target in copies.items():
        check_writable(target.parent)
        if not target.exists():
            shutil.copyfile(source, target)
    return {source.name: str(target) for source, target in copies.items()}
