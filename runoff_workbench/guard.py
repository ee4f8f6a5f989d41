"""Let in only this user's own page: the right Host, Origin and token."""

import secrets
from dataclasses import dataclass

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

LARGEST_REQUEST = 1_000_000  # bytes
POLICY = "default-src 'self'; img-src 'self' data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
HEADERS = {
    "content-security-policy": POLICY,
    "referrer-policy": "same-origin",
    "x-content-type-options": "nosniff",
    "cache-control": "no-store",
    "cross-origin-resource-policy": "same-origin",
}


@dataclass(frozen=True)
class Guard:
    """The token starts every path. A cookie would also be sent to any other server on this machine."""

    app: ASGIApp
    port: int
    token: str

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        refusal = self._refusal(scope)
        await (PlainTextResponse(*refusal) if refusal else self.app)(scope, receive, with_headers)

    def _refusal(self, scope: Scope) -> tuple[str, int] | None:
        headers = Headers(scope=scope)
        host, length = headers.get("host"), headers.get("content-length", "")
        if host not in (f"127.0.0.1:{self.port}", f"localhost:{self.port}"):
            return "This is not the workbench's own address.", 403
        if headers.get("origin", f"http://{host}") != f"http://{host}":
            return "Another site's page cannot use the workbench.", 403
        if not secrets.compare_digest(scope["path"][1:].partition("/")[0].encode(), self.token.encode()):
            return "Open the address that `runoff workbench` printed.", 403
        if "transfer-encoding" in headers or (scope["method"] == "POST" and not length.isdecimal()):
            return "A request must give its length.", 411
        return ("The request is too large.", 413) if int(length or 0) > LARGEST_REQUEST else None
