"""The web server. It answers only on loopback, to its own Host, under a random token."""

import logging
import secrets
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from threading import Lock
from typing import Any

from flask import Flask, Response, abort, request, send_file
from waitress import create_server, wasyncore
from werkzeug.exceptions import HTTPException

from ..model import Model, ModelError, SvaridError, load, loads
from ..model.syntax.decoding import decode
from ..report.formats.web_page import STYLE
from .background import Lanes, Superseded, message_of
from .board import board
from .data_files import Shelf
from .editing import Editor, new_text
from .lessons import case_text, listed_cases, marked

UPLOAD_BYTES, TEXT_BYTES = 20 * 2**20, 2**20
_SECONDS_FOR_LAST_REQUESTS = 2
_PAGE = Path(__file__).with_name("page")
# Named here, as Windows may have another type on record for .js.
_TYPES = {".js": "text/javascript", ".css": "text/css"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src data:; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


@contextmanager
def explorer(model_file: str | None, port: int) -> Iterator[tuple[str, Callable[[], None]]]:
    """Its address, and the call that serves it. Uploads and running jobs go when it ends."""
    start = load(model_file) if model_file else None
    text = decode(Path(model_file).read_bytes() if model_file else (_PAGE / "start.toml").read_bytes())[0]
    token = secrets.token_urlsafe(24)
    logging.getLogger("waitress").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory(prefix="svarid-") as folder:
        lanes = Lanes(Path(folder))
        sockets: dict[int, Any] = {}
        app = Flask(__name__, static_folder=None)
        app.json.sort_keys = False  # type: ignore[attr-defined]
        _guard(app, token)
        _route(app, f"/{token}/", text.removeprefix("\ufeff").replace("\r\n", "\n"), Shelf(Path(folder), start), lanes)
        try:
            server: Any = create_server(
                app, sockets, host="127.0.0.1", port=port, threads=16, max_request_body_size=2 * UPLOAD_BYTES
            )
        except OSError as error:
            raise ModelError(f"port {port} can't be used ({error.strerror}). Choose another, or --port 0.") from None
        # server.run would swallow Ctrl-C, and then wait for the requests while their jobs still run.
        serve = partial(wasyncore.loop, timeout=1, map=sockets)
        try:
            yield f"http://127.0.0.1:{server.effective_port}/{token}/", serve
        finally:
            _stop(server, sockets, lanes)


def _stop(server: Any, sockets: dict[int, Any], lanes: Lanes) -> None:
    """End the jobs, then the threads that wait for them, and only then the sockets that those threads write to."""
    logging.getLogger("waitress").setLevel(logging.CRITICAL)  # a request that is cut off now is no fault
    lanes.close()
    server.task_dispatcher.shutdown(timeout=_SECONDS_FOR_LAST_REQUESTS)
    wasyncore.close_all(sockets)


def _guard(app: Flask, token: str) -> None:
    @app.before_request
    def admit() -> None:
        port = request.environ["SERVER_PORT"]
        hosts = [f"{name}{end}" for name in ("127.0.0.1", "localhost") for end in (f":{port}", *[""] * (port == "80"))]
        given = request.path.split("/")[1].encode()
        if request.headers.get("Host") not in hosts or not secrets.compare_digest(given, token.encode()):
            abort(403, "Open the whole address that `svarid explore` printed.")
        request.max_content_length = limit = UPLOAD_BYTES if request.endpoint == "upload" else TEXT_BYTES
        if (request.content_length or 0) > limit:
            abort(413, f"That is over the explorer's limit of {limit >> 20} MB. Use `svarid run` for it.")

    @app.after_request
    def restrict(response: Response) -> Response:
        response.headers.update(_HEADERS)
        return response

    @app.errorhandler(Exception)
    def explain(error: Exception) -> tuple[dict[str, Any], int]:
        if isinstance(error, Superseded):
            return {"superseded": True}, 200
        if isinstance(error, HTTPException):
            return {"error": error.description}, error.code or 500
        return {"error": message_of(error)}, 422 if isinstance(error, SvaridError) else 500


def _route(app: Flask, root: str, opening: str, shelf: Shelf, lanes: Lanes) -> None:
    editor, checking = Editor(), Lock()  # ball arithmetic sets flint's precision for the whole process
    files = {path.name: path for path in (*_PAGE.iterdir(), STYLE) if path.suffix in _TYPES}

    def shown(text: str, model: Model, hidden: bool) -> dict[str, Any]:
        with checking:
            view = board(model, hidden)
        return {"text": text, "board": view | {"data": model.var.data, "files": list(shelf.files())}}

    @app.get(root)
    def page() -> Response:
        return send_file(_PAGE / "index.html", "text/html")

    @app.get(root + "<name>")
    def asset(name: str) -> Response:
        return send_file(files[name], _TYPES[files[name].suffix]) if name in files else abort(404)

    @app.post(root + "api/start")
    def start() -> dict[str, Any]:
        return {"text": opening, "cases": listed_cases(), "upload_bytes": UPLOAD_BYTES}

    @app.post(root + "api/model")
    def model() -> dict[str, Any]:
        """From its text and an edit, a case, or a form and a size."""
        body = request.get_json()
        if "edit" in body:
            return shown(*editor.apply(body["text"], body["edit"]), body.get("hidden", False))
        if "case" in body:
            body["text"] = case_text(body["case"], body.get("hidden", False))
        elif "kind" in body:
            body["text"] = new_text(body["kind"], body["n"])
        return shown(body["text"], loads(body["text"]), body.get("hidden", False))

    @app.post(root + "api/answer")
    def answer() -> dict[str, Any]:
        with checking:
            return marked(**request.get_json())

    @app.post(root + "api/upload")
    def upload() -> dict[str, Any]:
        return {"name": shelf.add(request.args.get("name", ""), request.get_data())}

    @app.post(root + "api/<any(details, algebra, charts, columns, report):job>")
    def slow(job: str) -> Any:
        body = request.get_json()
        try:
            return lanes.run((body.pop("page", ""), job), job, body.pop("text"), shelf.files(), **body)
        except SvaridError as error:
            raise SvaridError(shelf.without_paths(str(error))) from None
