"""The workbench has the guard of all Runoff's servers, with a strict policy for its page and a limit on requests."""

from dataclasses import dataclass
from http import HTTPStatus

from starlette.datastructures import Headers
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from tasks.services import guard

LARGEST_REQUEST = 1_000_000  # bytes; a body is read whole into memory, and holds only the unsaved edits
PAGE_POLICY = "default-src 'self'; img-src 'self' data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
SECURITY_HEADERS = {
    "content-security-policy": PAGE_POLICY,  # a report brings a policy of its own
    "x-content-type-options": "nosniff",
    "cache-control": "no-store",
    "cross-origin-resource-policy": "same-origin",
}


class Guard(guard.Guard):
    """ASGI middleware that refuses every request but the page's own, and adds the security headers to each response."""

    def __init__(self, app: ASGIApp, port: int, token: str) -> None:
        super().__init__(_SizeLimit(app), port, token, "runoff workbench", SECURITY_HEADERS)


@dataclass(frozen=True)
class _SizeLimit:
    """ASGI middleware that keeps any request over `LARGEST_REQUEST` from `app`."""

    app: ASGIApp

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        await self._responder(scope)(scope, receive, send)

    def _responder(self, scope: Scope) -> ASGIApp:
        """Choose what answers: the app, or a refusal."""
        headers = Headers(scope=scope)

        # A body of unknown length could not be held to the limit.
        length = headers.get("content-length", "")
        is_post_without_length = scope["method"] == "POST" and not length.isdecimal()
        if "transfer-encoding" in headers or is_post_without_length:
            return PlainTextResponse("A request must give its length.", HTTPStatus.LENGTH_REQUIRED)
        if int(length or 0) > LARGEST_REQUEST:
            return PlainTextResponse("The request is too large.", HTTPStatus.REQUEST_ENTITY_TOO_LARGE)
        return self.app
