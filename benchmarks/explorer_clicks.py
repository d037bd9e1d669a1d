"""How quickly does the explorer answer a click on a cell of a six-variable model?

An explorer is started on this machine, and is sent 200 clicks on each of three occasions: on a C-model, on an AB-model,
and on the C-model while a long fit runs. Each click is set beside two yardsticks. The local check is that of the same
model file in this process, from its text to its headline. The round trip is a request that does nothing.

    python benchmarks/explorer_clicks.py

It prints a table of median times on the clock, in milliseconds, and the slowest click. The tests of the explorer import
`served` and `request`.
"""

import json
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from http.client import HTTPConnection
from typing import Any
from urllib.parse import urlsplit

import numpy as np

import svarid
from rate_tables import print_header, print_row

CLICKS = 200
VARIABLES = ["realgdp", "realcons", "realinv", "infl", "unemp", "tbilrate"]
SLOW_BANDS = '\n[responses]\nbands = "calibrated"\nreps = 50000\n'  # these outlast all the clicks


@contextmanager
def served(*arguments: object, **process_options: Any) -> Iterator[str]:
    """Run `svarid explore` with these arguments on a free port, yield its address, and stop it afterwards."""
    program = [sys.executable, "-c", "from svarid.cli import main; main()"]
    command = [*program, "explore", "--port", "0", "--no-browser", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **process_options) as process:
        try:
            first_line = process.stdout.readline()
            yield first_line.split()[-1]
        finally:
            process.terminate()


def request(address: str, name: str, body: dict | bytes | None = None, headers: dict | None = None) -> tuple[int, Any]:
    """Ask the explorer at `address` for the page `name`, and return the status and the answer, parsed if it is JSON.

    The request is a GET without a body, and otherwise a POST. A dict is sent as JSON.
    """
    url = urlsplit(address)
    method = "GET" if body is None else "POST"
    content = json.dumps(body).encode() if isinstance(body, dict) else body
    connection = HTTPConnection(url.hostname, url.port)
    connection.request(method, url.path + name, content, {"Content-Type": "application/json", **dict(headers or {})})
    response = connection.getresponse()
    answer = response.read()
    connection.close()
    if "json" in response.headers["Content-Type"]:
        answer = json.loads(answer)
    return response.status, answer


def timed(work: Callable, *arguments: object) -> tuple[Any, float]:
    """Return what `work(*arguments)` returns, and the seconds that it took on the clock."""
    started = time.perf_counter()
    answer = work(*arguments)
    return answer, time.perf_counter() - started


def local_check(text: str) -> str:
    """Return the headline of the verdict on a model file's text, with no server."""
    return repr(svarid.check(svarid.loads(text)))


def measure(address: str, label: str, text: str, matrix: str) -> None:
    """Click on cells of one `matrix` of the model with this text, and print the row of the times.

    The clicks go down the last column above the diagonal, twice on each cell, and then start again.
    """
    seconds = []
    for number in range(CLICKS):
        edit = {"do": "cell", "key": matrix, "row": number // 2 % 5, "column": 5}
        (_, answer), click_seconds = timed(request, address, "api/model", {"text": text, "edit": edit})
        text = answer["text"]
        _, check_seconds = timed(local_check, text)
        _, trip_seconds = timed(request, address, "nothing")
        seconds.append((click_seconds, check_seconds, trip_seconds))

    click, check, trip = 1000 * np.median(seconds, axis=0)
    slowest_click, _, _ = 1000 * np.max(seconds, axis=0)
    overhead = (click - trip) / check
    print_row([label, f"{click:.1f}", f"{check:.1f}", f"{trip:.1f}", f"{overhead:.1f}", f"{slowest_click:.0f}"])


def model_text(**patterns: str) -> str:
    """Return the model file of six bundled series with these patterns."""
    return svarid.dumps(svarid.Model(**patterns, variables=VARIABLES, data="svarid:us-macro", lags=4))


def main() -> None:
    c_model = model_text(C="cholesky")
    ab_model = model_text(A="cholesky", B="diagonal")
    print_header(["model", "click", "local check", "round trip", "(click − trip) / check", "slowest click"])
    with served() as address:
        measure(address, "C", c_model, matrix="C")
        measure(address, "AB", ab_model, matrix="A")

        request(address, "api/details", {"text": c_model})
        long_fit = threading.Thread(target=request, args=(address, "api/charts", {"text": c_model + SLOW_BANDS}))
        long_fit.start()
        measure(address, "C, during a long fit", c_model, matrix="C")
        assert long_fit.is_alive()
        request(address, "api/charts", {"text": c_model})  # a newer request for charts ends the long fit


if __name__ == "__main__":
    main()
