"""The workbench's routes, and the server that listens on loopback."""

import json
import secrets
import socket
import threading
import webbrowser
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any

import uvicorn
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import FileResponse, JSONResponse, PlainTextResponse, Response
from starlette.routing import Mount, Route

from runoff.core.settings_base import parse
from runoff.errors import InputError
from runoff_workbench.bench import REPORTS, Asked, Bench, ChangedOnDiskError
from runoff_workbench.guard import Guard

STATIC = Path(__file__).with_name("static")
TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}  # Windows' registry may say otherwise
# A report has its own inline script and styles. In a sandbox it cannot call the workbench.
REPORT_POLICY = (
    "sandbox allow-scripts; default-src 'none'; img-src data:; script-src 'unsafe-inline'; style-src 'unsafe-inline'"
)


def serve(bench: Bench, port: int, browser: bool, announce: Callable[[str], None]) -> None:
    """Until interrupted."""
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        raise InputError(f"cannot listen on port {port} ({error.strerror}); choose another with --port") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    port, token = listener.getsockname()[1], secrets.token_urlsafe(24)
    app, address = Guard(application(bench, token), port, token), f"http://127.0.0.1:{port}/{token}/"
    announce(address)
    if browser:
        threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
    options: dict[str, Any] = {"log_level": "error", "lifespan": "off", "ws": "none", "proxy_headers": False}
    try:
        uvicorn.Server(uvicorn.Config(app, **options, timeout_graceful_shutdown=5)).run([listener])
    except KeyboardInterrupt:
        pass
    finally:
        bench.runner.stop()


def application(bench: Bench, token: str) -> Starlette:
    own, one_at_a_time = {path.name: path for path in STATIC.iterdir() if path.suffix in TYPES}, threading.Lock()

    def static(request: Request) -> Response:
        path = own.get(request.path_params.get("name", "index.html"))
        return FileResponse(path, media_type=TYPES[path.suffix]) if path else _absent()

    def result(request: Request) -> Response:
        name = request.path_params["name"]
        if name not in bench.reports():
            return _absent()
        policy = REPORT_POLICY if name.endswith(".html") else "frame-ancestors 'none'"
        content = (bench.root / "results" / name).read_bytes()  # a run may replace the file at any moment
        return Response(content, media_type=REPORTS[name], headers={"content-security-policy": policy})

    def answering(work: Callable[[Asked], dict[str, Any]]) -> Callable[[Request], Awaitable[Response]]:
        def answer(body: bytes) -> Response:
            try:
                with one_at_a_time:
                    return JSONResponse(work(parse(Asked, _loaded(body))))
            except (InputError, OSError) as error:  # a bad entry is an answer, and no fault of the connection
                return JSONResponse({"error": str(error), "conflict": isinstance(error, ChangedOnDiskError)})

        async def endpoint(request: Request) -> Response:
            return await run_in_threadpool(answer, await request.body())

        return endpoint

    works = (bench.view, bench.difference, bench.save, bench.run, bench.make)
    routes = [
        Route("/", static),
        Route("/{name}", static),
        Route("/results/{name}", result),
        Route("/api/progress", lambda _: JSONResponse(bench.runner.progress()), methods=["POST"]),
        *(Route(f"/api/{work.__name__}", answering(work), methods=["POST"]) for work in works),
    ]
    return Starlette(routes=[Mount(f"/{token}", routes=routes)])


def _loaded(body: bytes) -> Any:
    try:
        return json.loads(body)
    except (ValueError, RecursionError):
        raise InputError("the request is not JSON") from None


def _absent() -> Response:
    return PlainTextResponse("There is no such page.", 404)
