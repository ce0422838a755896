"""`app`: start the local server, and open the browser."""

import os
import secrets
import socket
import webbrowser
from pathlib import Path

from simbench.errors import InputError, note
from simbench.jobs.options import public
from simbench.store.moves import check_writable

LOOPBACK = "127.0.0.1"
USUAL_PORT = 8731  # so that a tab which is left open works again after a restart


@public()
def app(*, port: int | None = None, browser: bool = True, folder: str | Path | None = None) -> None:
    """Do every job in a browser. It prints the page's address, and serves it until Ctrl-C.

    Only this computer can reach the page, and only with the token in that address.

    Parameters
    ----------
    port : int, optional
        The port to listen on. By default it is 8731, or any free one if that is taken.
    browser : bool, optional
        False leaves it to you to open the address.
    folder : str or Path, optional
        Where your work is kept. By default it is `simbench-work` in your home folder.

    Returns
    -------
    None

    Examples
    --------
    >>> simbench.app(folder="my_study")  # doctest: +SKIP
    http://127.0.0.1:8731/?token=…
    """
    home = Path(folder) if folder is not None else Path.home() / "simbench-work"
    check_writable(home)
    from simbench.web.workers import Jobs

    with _listening(port) as listener, Jobs() as jobs:  # the workers warm up meanwhile
        import uvicorn

        from simbench.web.guard import Guard
        from simbench.web.routes import site
        from simbench.web.workspace import Workspace

        token, port = secrets.token_urlsafe(32), listener.getsockname()[1]
        guarded = Guard(site(Workspace(home.resolve()), jobs), token, port)
        address = f"http://{LOOPBACK}:{port}/?token={token}"
        print(address, flush=True)
        note(f"your work is kept in {home}. Leave this window open. Ctrl-C stops simbench")
        if browser:
            webbrowser.open(address)
        config = uvicorn.Config(
            guarded, log_level="warning", lifespan="off", ws="none", timeout_graceful_shutdown=2
        )
        try:
            uvicorn.Server(config).run([listener])
        except KeyboardInterrupt:  # the usual way to stop
            return


def _listening(port: int | None) -> socket.socket:
    if port is not None and not 0 <= port <= 65535:
        raise InputError(f"{port} is no port", "Use 1024 to 65535", option="port")
    listener = socket.socket()
    if os.name != "nt":  # on Windows this would let two servers share the port
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    try:
        listener.bind((LOOPBACK, USUAL_PORT if port is None else port))
    except OSError as error:
        if port is not None:
            listener.close()
            cause = f"{port} cannot be used ({error.strerror})"
            raise InputError(cause, "Choose another, or leave it out", option="port") from None
        listener.bind((LOOPBACK, 0))
    listener.listen()
    return listener
