"""The guard stands before every server that Runoff starts: a request must have the right Host, Origin and token.

Listening on loopback keeps out other machines, but neither this machine's other users nor the pages in a browser.
"""

import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field
from http import HTTPStatus

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from starlette.websockets import WebSocketClose

KEEP_ADDRESS_SECRET = {"referrer-policy": "same-origin"}  # or a link to another site would tell it the token


@dataclass(frozen=True)
class Guard:
    """ASGI middleware that lets in only the requests and websockets of whoever was given the server's address.

    Attributes:
        app: What it guards. It sees each path whole, with the token.
        port: The port that the server listens on, which a request's Host must name.
        token: The secret that starts every path. A cookie would also be sent to any other server on this machine.
        command: The one that prints the address, such as `runoff ui`, for a refusal to name.
        headers: Added to each response that lacks them.
    """

    app: ASGIApp
    port: int
    token: str = field(repr=False)
    command: str
    headers: Mapping[str, str] = field(default_factory=dict)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in {**KEEP_ADDRESS_SECRET, **self.headers}.items():
                    headers.setdefault(name, value)
            await send(message)

        await self._responder(scope)(scope, receive, send_with_headers)

    def _responder(self, scope: Scope) -> ASGIApp:
        """Choose what answers: the guarded app, or a refusal."""
        if scope["type"] == "lifespan":  # the server's own start and end, and no request
            return self.app
        reason = self._reason_to_refuse(scope)
        if reason is None:
            return self.app
        if scope["type"] == "websocket":
            return WebSocketClose()  # before the handshake, this is answered as 403
        return PlainTextResponse(reason, HTTPStatus.FORBIDDEN)

    def _reason_to_refuse(self, scope: Scope) -> str | None:
        """Say why a request may not pass, or return None if it may."""
        headers = Headers(scope=scope)

        # Another site can point its own name at loopback, but its requests then carry that name.
        host = headers.get("host")
        if host not in (f"127.0.0.1:{self.port}", f"localhost:{self.port}"):
            return "This is not the server's own address."

        page_origin = f"http://{host}"
        if headers.get("origin", page_origin) != page_origin:
            return "Another site's page cannot use this server."

        first_segment = scope["path"][1:].partition("/")[0]
        if not secrets.compare_digest(first_segment.encode(), self.token.encode()):
            return f"Open the address that `{self.command}` printed."
        return None
