"""The guard lets in only this user's own page: a request must have the right Host, Origin and token."""

import secrets
from dataclasses import dataclass
from http import HTTPStatus

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

LARGEST_REQUEST = 1_000_000  # bytes; a body is read whole into memory, and holds only the unsaved edits
PAGE_POLICY = "default-src 'self'; img-src 'self' data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
SECURITY_HEADERS = {
    "content-security-policy": PAGE_POLICY,
    "referrer-policy": "same-origin",
    "x-content-type-options": "nosniff",
    "cache-control": "no-store",
    "cross-origin-resource-policy": "same-origin",
}


@dataclass(frozen=True)
class Guard:
    """ASGI middleware that refuses every request but the page's own, and adds the security headers to each response.

    Attributes:
        app: What it guards.
        port: The port that the server listens on, which a request's Host must name.
        token: The secret that starts every path. A cookie would also be sent to any other server on this machine.
    """

    app: ASGIApp
    port: int
    token: str

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in SECURITY_HEADERS.items():
                    headers.setdefault(name, value)  # a report brings a policy of its own
            await send(message)

        refusal = self._refusal(scope)
        responder = self.app if refusal is None else refusal
        await responder(scope, receive, send_with_headers)

    def _refusal(self, scope: Scope) -> PlainTextResponse | None:
        """The response that refuses this request, or None if it may pass."""
        headers = Headers(scope=scope)

        # Another site can point its own name at loopback, but its requests then carry that name.
        host = headers.get("host")
        if host not in (f"127.0.0.1:{self.port}", f"localhost:{self.port}"):
            return PlainTextResponse("This is not the workbench's own address.", HTTPStatus.FORBIDDEN)

        page_origin = f"http://{host}"
        if headers.get("origin", page_origin) != page_origin:
            return PlainTextResponse("Another site's page cannot use the workbench.", HTTPStatus.FORBIDDEN)

        first_segment = scope["path"][1:].partition("/")[0]
        if not secrets.compare_digest(first_segment.encode(), self.token.encode()):
            return PlainTextResponse("Open the address that `runoff workbench` printed.", HTTPStatus.FORBIDDEN)

        # A body of unknown length could not be held to the limit.
        length = headers.get("content-length", "")
        is_post_without_length = scope["method"] == "POST" and not length.isdecimal()
        if "transfer-encoding" in headers or is_post_without_length:
            return PlainTextResponse("A request must give its length.", HTTPStatus.LENGTH_REQUIRED)
        if int(length or 0) > LARGEST_REQUEST:
            return PlainTextResponse("The request is too large.", HTTPStatus.REQUEST_ENTITY_TOO_LARGE)
        return None
