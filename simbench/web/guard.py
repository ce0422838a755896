"""One guard over every route: the token, the Host and the Origin."""

import secrets

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

NO_TOKEN = (
    "This page needs the address that simbench printed as it started, with its token. "
    "Copy it from simbench's window, or start simbench again."
)
HEADERS = {
    "content-security-policy": (
        "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'; base-uri 'none'"
    ),
    "x-content-type-options": "nosniff",
    "referrer-policy": "same-origin",
    "cache-control": "no-store",
}


class Guard:
    """The token comes in the address once, and is then kept in a cookie."""

    def __init__(self, site: ASGIApp, token: str, port: int) -> None:
        self._site, self._token = site, token
        self._hosts = {f"127.0.0.1:{port}", f"localhost:{port}"}
        self._cookie = f"simbench-{port}"  # cookies do not tell ports apart

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return
        request = Request(scope)
        if refusal := self._refusal(request):
            await PlainTextResponse(refusal, 403, HEADERS)(scope, receive, send)
            return

        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in HEADERS.items():
                    headers.setdefault(name, value)
                if "token" in request.query_params:
                    cookie = f"{self._cookie}={self._token}; Path=/; HttpOnly; SameSite=Strict"
                    headers.append("set-cookie", cookie)
            await send(message)

        await self._site(scope, receive, with_headers)

    def _refusal(self, request: Request) -> str:
        host = request.headers.get("host", "")
        if host not in self._hosts:  # another name for this address is how DNS rebinding gets in
            return "simbench answers only at the address that it printed."
        is_foreign = request.headers.get("origin", f"http://{host}") != f"http://{host}"
        # Another local server is the same site to a browser, which would send it our cookie.
        if is_foreign or request.headers.get("sec-fetch-site") == "same-site":
            return "simbench answers only its own pages."
        given = request.query_params.get("token") or request.cookies.get(self._cookie, "")
        return "" if secrets.compare_digest(given.encode(), self._token.encode()) else NO_TOKEN
