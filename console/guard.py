"""Keeps other web sites and other people out. Every request passes through here, WebSockets included."""

import hashlib
import hmac
from collections.abc import Awaitable, Callable
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse, RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from myotick.console.access import Access

_COOKIE = "myotick_console"
_LOOPBACK = ("localhost", "127.0.0.1", "::1")
_HEADERS = {
    # Nothing loads from elsewhere, and no other site may frame the robot's buttons. Vue needs the two `unsafe`s.
    "Content-Security-Policy": "default-src 'self' data: blob: 'unsafe-inline' 'unsafe-eval'; frame-ancestors 'self'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class Guard:
    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app, self._access = app, access
        self._pass = _digest(access.token or "")

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self._app(scope, receive, send)
        request = HTTPConnection(scope)
        if refusal := self._refusal(request):
            if scope["type"] == "websocket":
                return await send({"type": "websocket.close", "code": 1008})
            return await PlainTextResponse(refusal, 403)(scope, receive, send)
        if scope["type"] == "http" and self._access.token and self._is_pass(_offered(request)):
            # The token moves into a cookie, and out of the address bar.
            welcome = RedirectResponse("/", 303)
            welcome.set_cookie(_COOKIE, self._pass, secure=bool(self._access.certificate), httponly=True)
            return await welcome(scope, receive, send)
        return await self._app(scope, receive, _with_headers(send))

    def _refusal(self, request: HTTPConnection) -> str | None:
        host = request.headers.get("host", "").lower()
        # A site that points its own name at this machine would otherwise count as the console's own origin.
        if _name_in(host) not in (*_LOOPBACK, *self._access.names, request.scope["server"][0]):
            return "The console does not answer to this host name. Use its address, or start it with --name."
        own_origin = f"{'https' if self._access.certificate else 'http'}://{host}"
        if request.headers.get("origin", own_origin).lower() != own_origin or _is_embedded_elsewhere(request):
            return "The console does not answer other web sites."
        if self._access.token and not any(map(self._is_pass, (_offered(request), request.cookies.get(_COOKIE, "")))):
            return "Open the whole address that `myotick console` printed, with its token."
        return None

    def _is_pass(self, text: str) -> bool:
        return hmac.compare_digest(text.encode(), self._pass.encode())


def _offered(request: HTTPConnection) -> str:
    return _digest(request.query_params.get("token", ""))


def _digest(token: str) -> str:
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def _name_in(host: str) -> str | None:
    try:
        return None if set(host) & set("@/?#") else urlsplit(f"//{host}").hostname
    except ValueError:
        return None


def _is_embedded_elsewhere(request: HTTPConnection) -> bool:
    """A request for an image or a script has no Origin. Following a link to the console is fine."""
    foreign = request.headers.get("sec-fetch-site") in ("cross-site", "same-site")
    return foreign and request.headers.get("sec-fetch-dest") != "document"


def _with_headers(send: Send) -> Callable[[Message], Awaitable[None]]:
    async def sending(message: Message) -> None:
        if message["type"] == "http.response.start":
            headers = MutableHeaders(scope=message)
            for name, value in _HEADERS.items():
                headers.setdefault(name, value)
        await send(message)

    return sending
