"""The web server of the explorer, the page in the browser on which a user edits a model and sees the results.

It listens only on 127.0.0.1, and answers only requests that have its own Host header and a random token.

Any web page that the user has open could send requests to this machine. The token in the address keeps those out, and
the check of the Host header defeats a site that points its own name at 127.0.0.1. The server keeps no model: each
request brings the text of one. Quick answers are given in the request's thread, and slow ones by background jobs.
"""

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
from .background import JobRunner, Superseded, message_of
from .board import board
from .data_files import AllowedFiles
from .editing import Editor, new_text
from .lessons import case_text, judge_guess, listed_cases

UPLOAD_BYTES = 20 * 2**20  # the largest data file
TEXT_BYTES = 2**20  # the largest body of any other request
_THREADS = 16  # each running job holds one, and some must be left for clicks
_SECONDS_FOR_LAST_REQUESTS = 2
_PAGE = Path(__file__).with_name("page")
# Named here, as Windows may have another type on record for .js.
_MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css"}
# The page may load nothing from elsewhere, be framed by no other, and leak its address, with the token, to none.
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src data:; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


@contextmanager
def explorer(model_file: str | None, port: int) -> Iterator[tuple[str, Callable[[], None]]]:
    """Open the explorer on a port, for `svarid explore`. Yield its address, and a function that serves it until Ctrl-C.

    The page starts with the model in `model_file`, or else with an example. When the block ends, running jobs are
    killed and uploads are deleted.
    """
    start = load(model_file) if model_file else None
    path = Path(model_file) if model_file else _PAGE / "start.toml"
    text = decode(path.read_bytes())[0].removeprefix("\ufeff").replace("\r\n", "\n")
    token = secrets.token_urlsafe(24)
    logging.getLogger("waitress").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory(prefix="svarid-") as folder:
        jobs = JobRunner(Path(folder))
        app = Flask(__name__, static_folder=None)
        app.json.sort_keys = False  # type: ignore[attr-defined]
        _add_guards(app, token)
        _add_page_routes(app, f"/{token}/")
        _add_api_routes(app, f"/{token}/api/", text, AllowedFiles(Path(folder), start), jobs)
        sockets: dict[int, Any] = {}
        try:
            server: Any = create_server(
                app, sockets, host="127.0.0.1", port=port, threads=_THREADS, max_request_body_size=2 * UPLOAD_BYTES
            )
        except OSError as error:
            raise ModelError(f"port {port} can't be used ({error.strerror}). Choose another, or --port 0.") from None
        # server.run would swallow Ctrl-C, and then wait for the requests while their jobs still run.
        serve = partial(wasyncore.loop, timeout=1, map=sockets)
        try:
            yield f"http://127.0.0.1:{server.effective_port}/{token}/", serve
        finally:
            _stop(server, sockets, jobs)


def _stop(server: Any, sockets: dict[int, Any], jobs: JobRunner) -> None:
    """Shut the server down: first the jobs, then the threads that wait for them, then those threads' sockets."""
    logging.getLogger("waitress").setLevel(logging.CRITICAL)  # a request that is cut off now is no fault
    jobs.close()
    server.task_dispatcher.shutdown(timeout=_SECONDS_FOR_LAST_REQUESTS)
    wasyncore.close_all(sockets)


def _add_guards(app: Flask, token: str) -> None:
    """Make the app refuse requests with a wrong token, Host or size, add security headers, and send errors as JSON."""

    @app.before_request
    def admit() -> None:
        """Refuse a request that is not from the explorer's own page, or that is too large."""
        is_own_host = request.headers.get("Host") in _own_hosts(request.environ["SERVER_PORT"])
        given_token = request.path.split("/")[1]
        if not is_own_host or not secrets.compare_digest(given_token.encode(), token.encode()):
            abort(403, "Open the whole address that `svarid explore` printed.")
        limit = UPLOAD_BYTES if request.endpoint == "upload" else TEXT_BYTES
        request.max_content_length = limit
        if (request.content_length or 0) > limit:
            abort(413, f"That is over the explorer's limit of {limit >> 20} MB. Use `svarid run` for it.")

    @app.after_request
    def restrict(response: Response) -> Response:
        """Add the security headers, by which the page can't load from other sites, be framed, or leak its token."""
        response.headers.update(_HEADERS)
        return response

    @app.errorhandler(Exception)
    def explain(error: Exception) -> tuple[dict[str, Any], int]:
        """The body and the status of the answer to a request that raised an error."""
        if isinstance(error, Superseded):  # a newer request has replaced this job, which is no fault
            return {"superseded": True}, 200
        if isinstance(error, HTTPException):
            return {"error": error.description}, error.code or 500
        status = 422 if isinstance(error, SvaridError) else 500
        return {"error": message_of(error)}, status


def _own_hosts(port: str) -> list[str]:
    """The values of the Host header that name this server. A browser leaves out port 80."""
    names = ["127.0.0.1", "localhost"]
    with_port = [f"{name}:{port}" for name in names]
    return with_port + names if port == "80" else with_port


def _add_page_routes(app: Flask, root: str) -> None:
    """Serve the page, its scripts and its styles under `root`, and no other file."""
    assets = {path.name: path for path in (*_PAGE.iterdir(), STYLE) if path.suffix in _MEDIA_TYPES}

    @app.get(root)
    def page() -> Response:
        """Send the explorer's one HTML page."""
        return send_file(_PAGE / "index.html", "text/html")

    @app.get(root + "<name>")
    def asset(name: str) -> Response:
        """Send one of the page's own scripts or style sheets. Any other name is not found."""
        if name not in assets:
            abort(404)
        return send_file(assets[name], _MEDIA_TYPES[assets[name].suffix])


def _add_api_routes(app: Flask, root: str, opening_text: str, files: AllowedFiles, jobs: JobRunner) -> None:
    """Answer the page's requests under `root`. `opening_text` is the model file that a new page starts with.

    `files` are the data files that may be read, and `jobs` runs slow work in other processes.
    """
    editor = Editor()
    one_check_at_a_time = Lock()  # a check of identification sets flint's precision for the whole process

    @app.post(root + "start")
    def start() -> dict[str, Any]:
        """What a newly opened page needs: the opening model file, the example models, and the limit on uploads."""
        return {"text": opening_text, "cases": listed_cases(), "upload_bytes": UPLOAD_BYTES}

    @app.post(root + "model")
    def model() -> dict[str, Any]:
        """The text of the model that the request asks for, and all that the page shows of it at once."""
        body = request.get_json()
        text, requested = _requested_model(body, editor)
        with one_check_at_a_time:
            shown = board(requested, body.get("hidden", False))
        return {"text": text, "board": shown | {"data": requested.var.data, "files": list(files.paths())}}

    @app.post(root + "answer")
    def answer() -> dict[str, Any]:
        """Mark a student's guess, in an exercise, at whether the model is identified."""
        with one_check_at_a_time:
            return judge_guess(**request.get_json())

    @app.post(root + "upload")
    def upload() -> dict[str, Any]:
        """Store a data file that the user dropped on the page, and return the name by which a model can use it."""
        return {"name": files.add_upload(request.args.get("name", ""), request.get_data())}

    @app.post(root + "progress")
    def progress() -> dict[str, Any]:
        """A line on how far the draws of a page's slow job have come, which is empty unless they take a while."""
        body = request.get_json()
        return {"progress": jobs.progress((body["page"], body["job"]))}

    @app.post(root + "<any(details, algebra, charts, columns, report):job>")
    def run_job(job: str) -> Any:
        """Run a slow job, such as the charts or the report, in another process, and return its answer.

        An earlier job of the same name from the same page is killed, since its answer is out of date.
        """
        body = request.get_json()
        slot = (body.pop("page", ""), job)
        text = body.pop("text")
        try:
            return jobs.run(slot, job, text, files.paths(), **body)
        except SvaridError as error:
            raise SvaridError(files.without_paths(str(error))) from None


def _requested_model(body: dict[str, Any], editor: Editor) -> tuple[str, Model]:
    """The text and the model that a request asks for: an edited text, an example, a new model, or a text as it is."""
    if "edit" in body:
        return editor.apply(body["text"], body["edit"])
    if "case" in body:
        text = case_text(body["case"], exercise=body.get("hidden", False))
    elif "kind" in body:
        text = new_text(body["kind"], body["n"])
    else:
        text = body["text"]
    return text, loads(text)
