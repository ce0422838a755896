"""`examples`: the bundled scenarios and data, and copies of them for a user."""

import os
from pathlib import Path

from simbench import bundled
from simbench.choices import Blank, Choice
from simbench.errors import InputError, quoted, suggest
from simbench.files import atomically
from simbench.store.moves import check_writable

SINGLE_FILES = {
    "protocols": "protocols.xlsx",
    "results": "results.xlsx",
    "notebook": "notebook.ipynb",
    "launcher": "Start simbench.cmd",
}
OTHERS = {
    "protocols": "A workbook of protocols to compare with run. Type your own over its rows.",
    "results": "A blank workbook for a test's results, a row for each specimen.",
    "data": "Liu's and Ma's tables, and synthetic sheets for weibull, pea, life and loss.",
    "notebook": "A Jupyter notebook, from a pilot test to a life in service.",
    "launcher": "A file that starts the app on Windows, with a double click.",
}


def examples(name: str | None = None, *, out: str | Path | None = None) -> dict[str, str]:
    """List the bundled scenarios and data, or copy one out.

    Parameters
    ----------
    name : str, optional
        The example to copy: a scenario such as "minimal", or "protocols", "results", "data",
        "notebook" or "launcher".
    out : str or Path, optional
        The folder to copy it to, or the new name of a single file. By default, the current folder.
        No file of yours is replaced.

    Returns
    -------
    dict
        Without a `name`, what each example is. With one, where each of its files went.

    Examples
    --------
    >>> simbench.examples("minimal")
    {'minimal.yaml': 'minimal.yaml'}
    """
    home = bundled.folder("scenarios")
    files = {path.stem: path for path in sorted(home.glob("*.yaml"))}
    if name is None:
        firsts = {k: path.read_text(encoding="utf-8").splitlines()[0] for k, path in files.items()}
        return {k: line.lstrip("# ") for k, line in firsts.items()} | OTHERS
    name, out = name.removesuffix(".yaml").removesuffix(".xlsx"), Path(out or "")
    if name not in (*files, *OTHERS):
        raise InputError(f"there is no example {quoted(name)}", suggest(name, [*files, *OTHERS]))
    if name == "data":
        copies = {path: out / "data" / path.name for path in sorted((home / "data").iterdir())}
    elif name in SINGLE_FILES:
        file = home / SINGLE_FILES[name]
        copies = {file: out if out.suffix == file.suffix else out / file.name}
    else:
        copies = {files[name]: out if out.suffix in (".yaml", ".yml") else out / files[name].name}
    for source, target in copies.items():
        same = target.is_file() and target.read_bytes() == source.read_bytes()
        if os.path.lexists(target) and not same:
            elsewhere = Choice("To copy to another folder", {"out": Blank("FOLDER")})
            raise InputError("exists already", "Move it away", target, choices=[elsewhere])
    for source, target in copies.items():
        check_writable(target.parent)
        if not target.exists():
            with atomically(target) as partial:
                partial.write_bytes(source.read_bytes())
    return {source.name: str(target) for source, target in copies.items()}
