"""How quickly the explorer answers a click on a six-variable model: python benchmarks/explorer_clicks.py

The local check is that of the same model file, from its text to its headline. The round trip is a request that
does nothing. Times are medians, in milliseconds.
"""

import json
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from http.client import HTTPConnection
from urllib.parse import urlsplit

import numpy as np

import svarid

CLICKS = 200


@contextmanager
def served(*arguments, **keywords):
    """The address of a running explorer."""
    command = [sys.executable, "-c", "from svarid.cli import main; main()", "explore", "--port", "0", "--no-browser"]
    with subprocess.Popen([*command, *map(str, arguments)], stdout=subprocess.PIPE, text=True, **keywords) as process:
        try:
            yield process.stdout.readline().split()[-1]
        finally:
            process.terminate()


def request(address, name, body=None, headers=()):
    """The status, and the answer."""
    parts = urlsplit(address)
    connection = HTTPConnection(parts.hostname, parts.port)
    content = json.dumps(body).encode() if isinstance(body, dict) else body
    connection.request(
        "GET" if body is None else "POST",
        parts.path + name,
        content,
        {"Content-Type": "application/json", **dict(headers)},
    )
    response = connection.getresponse()
    answer = response.read()
    connection.close()
    return response.status, json.loads(answer) if "json" in response.headers["Content-Type"] else answer


def timed(work, *arguments):
    started = time.perf_counter()
    return work(*arguments), time.perf_counter() - started


def measure(address, label, text, key):
    times = []
    for k in range(CLICKS):
        edit = {"do": "cell", "key": key, "row": k // 2 % 5, "column": 5}
        (_, answer), click = timed(request, address, "api/model", {"text": text, "edit": edit})
        text = answer["text"]
        check = timed(lambda own: repr(svarid.check(svarid.loads(own))), text)[1]
        times.append((click, check, timed(request, address, "nothing")[1]))
    (click, check, trip), worst = 1000 * np.median(times, axis=0), 1000 * np.max(times, axis=0)[0]
    print(f"| {label} | {click:.1f} | {check:.1f} | {trip:.1f} | {(click - trip) / check:.1f} | {worst:.0f} |")


if __name__ == "__main__":
    names = ["realgdp", "realcons", "realinv", "infl", "unemp", "tbilrate"]
    forms = {"C": {"C": "cholesky"}, "A": {"A": "cholesky", "B": "diagonal"}}
    texts = {
        key: svarid.dumps(svarid.Model(**own, variables=names, data="svarid:us-macro", lags=4))
        for key, own in forms.items()
    }
    print(
        "| model | click | local check | round trip | (click − trip) / check | slowest click |\n" + "| --- " * 6 + "|"
    )
    with served() as address:
        measure(address, "C", texts["C"], "C")
        measure(address, "AB", texts["A"], "A")
        request(address, "api/details", {"text": texts["C"]})
        slow = {"text": texts["C"] + '\n[responses]\nbands = "calibrated"\nreps = 50000\n'}
        fitting = threading.Thread(target=request, args=(address, "api/charts", slow))
        fitting.start()
        measure(address, "C, during a long fit", texts["C"], "C")
        assert fitting.is_alive()
        request(address, "api/charts", {"text": texts["C"]})
