"""The workbench's routes, and the server that listens on loopback."""

import json
import secrets
import tempfile
import threading
import webbrowser
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from http import HTTPStatus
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
from runoff_workbench.close_routes import REPORT_MEDIA_TYPES
from runoff_workbench.company_edits import removal_for
from runoff_workbench.guard import Guard
from runoff_workbench.page_request import PageRequest
from runoff_workbench.saving import ChangedOnDiskError
from runoff_workbench.workbench import Workbench
from tasks.services.loopback import listen

STATIC = Path(__file__).with_name("static")
# These are not guessed, as Windows' registry may say otherwise.
STATIC_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
# A report has its own inline script and styles. In a sandbox it cannot call the workbench.
HTML_REPORT_POLICY = (
    "sandbox allow-scripts; default-src 'none'; img-src data:; script-src 'unsafe-inline'; style-src 'unsafe-inline'"
)
OTHER_REPORT_POLICY = "frame-ancestors 'none'"
TOKEN_BYTES = 24  # 192 random bits, which cannot be guessed
SHUTDOWN_SECONDS = 5  # the longest that Ctrl-C waits for open requests

Handler = Callable[[PageRequest], dict[str, Any] | None]


def serve(workbench: Workbench, port: int, browser: bool, announce: Callable[[str], None]) -> None:
    """Serve the page until interrupted, and then end any run that it started.

    Args:
        workbench: What answers the page.
        port: The port to listen on; 0 takes any free one.
        browser: Whether to open the page in the user's browser.
        announce: Is called with the page's address, which holds the secret token.
    """
    listener = listen(port)
    bound_port = listener.getsockname()[1]
    token = secrets.token_urlsafe(TOKEN_BYTES)
    app = Guard(_application(workbench, token), bound_port, token)
    address = f"http://127.0.0.1:{bound_port}/{token}/"
    announce(address)
    try:
        config = uvicorn.Config(
            app,
            log_level="error",
            lifespan="off",
            ws="none",
            proxy_headers=False,
            timeout_graceful_shutdown=SHUTDOWN_SECONDS,
        )
        with _opened_in_a_browser(address) if browser else nullcontext():
            uvicorn.Server(config).run([listener])
    except KeyboardInterrupt:
        pass
    finally:
        workbench.runner.stop()


@contextmanager
def _opened_in_a_browser(address: str) -> Iterator[None]:
    """Open the page through a private file that leads to it, as other users can read a browser's command line."""
    with tempfile.TemporaryDirectory(prefix="runoff-") as folder:
        page = Path(folder) / "workbench.html"
        page.write_text(f'<!doctype html><meta http-equiv="refresh" content="0; url={address}">', encoding="utf-8")
        threading.Thread(target=webbrowser.open, args=[page.as_uri()], daemon=True).start()
        yield


def _application(workbench: Workbench, token: str) -> Starlette:
    """Every route, under the path `/token`. It checks nothing itself, so it must be put behind a Guard."""
    static_files = {path.name: path for path in STATIC.iterdir() if path.suffix in STATIC_MEDIA_TYPES}
    static_file = partial(_static_file, static_files)
    routes = [
        Route("/", static_file),
        Route("/{name}", static_file),
        Route("/results/{name}", partial(_report, workbench)),
        Route("/closes/{close}/{name}", partial(_signed_report, workbench)),
        Route("/api/progress", lambda _: JSONResponse(workbench.runner.progress()), methods=["POST"]),
    ]
    handlers: dict[str, Handler] = {
        "start": workbench.start,
        "read": workbench.read,
        "read/difference": workbench.reading_difference,
        "read/save": workbench.save_reading,
        "view": workbench.view,
        "company": workbench.company,
        "valuation": lambda _: {"valuation": workbench.valuation.view()},
        "valuation/upload": lambda request: workbench.valuation.upload(request.valuation),
        "valuation/save": lambda request: workbench.valuation.save(request.valuation),
        "closes": workbench.closes,
        "closes/compare": lambda request: workbench.closing.compare(request.close),
        "closes/sign": lambda request: workbench.closing.sign(request.close),
        "closes/reopen": lambda request: workbench.closing.reopen(request.close),
        "closes/commentary": lambda request: workbench.closing.save_commentary(request.close),
        "difference": workbench.difference,
        "save": workbench.save,
        "run": workbench.run,
        "make": workbench.make_workspace,
    }
    lock = threading.Lock()
    routes += [_api_route(name, handler, lock) for name, handler in handlers.items()]
    return Starlette(routes=[Mount(f"/{token}", routes=routes)])


def _static_file(static_files: dict[str, Path], request: Request) -> Response:
    """One of the page's own files. It is looked up by name, so no request can spell a path to another."""
    path = static_files.get(request.path_params.get("name", "index.html"))
    if path is None:
        return _not_found()
    return FileResponse(path, media_type=STATIC_MEDIA_TYPES[path.suffix])


def _report(workbench: Workbench, request: Request) -> Response:
    """One of the last run's reports. No other file of results/ is served."""
    name = request.path_params["name"]
    return _report_at(workbench.root / "results" / name) if name in workbench.reports() else _not_found()


def _signed_report(workbench: Workbench, request: Request) -> Response:
    """One of a close's reports. No other file of a close is served."""
    try:
        path = workbench.closing.report(request.path_params["close"], request.path_params["name"])
    except InputError:
        path = None
    return _report_at(path) if path else _not_found()


def _report_at(path: Path) -> Response:
    policy = HTML_REPORT_POLICY if path.suffix == ".html" else OTHER_REPORT_POLICY
    content = path.read_bytes()  # whole, as a run may replace the file at any moment
    return Response(content, media_type=REPORT_MEDIA_TYPES[path.name], headers={"content-security-policy": policy})


def _api_route(name: str, handler: Handler, lock: AbstractContextManager[bool]) -> Route:
    """The route `/api/name`, whose handler runs in a worker thread.

    All handlers share the `lock`, as the workbench can answer only one request at a time.
    """

    def answer(body: bytes) -> Response:
        try:
            with lock:
                page_request = parse(PageRequest, _parse_json(body))
                return JSONResponse(handler(page_request) or {})
        except (InputError, OSError) as error:  # a bad entry is an answer, and no fault of the connection
            return JSONResponse(_refusal(error))

    async def endpoint(request: Request) -> Response:
        body = await request.body()
        return await run_in_threadpool(answer, body)

    return Route(f"/api/{name}", endpoint, methods=["POST"])


def _refusal(error: InputError | OSError) -> dict[str, Any]:
    removal = removal_for(error) if isinstance(error, InputError) else None
    return {"error": str(error), "conflict": isinstance(error, ChangedOnDiskError), "removal": removal}


def _parse_json(body: bytes) -> Any:
    try:
        return json.loads(body)
    except (ValueError, RecursionError):
        raise InputError("the request is not JSON") from None


def _not_found() -> Response:
    return PlainTextResponse("There is no such page.", HTTPStatus.NOT_FOUND)
