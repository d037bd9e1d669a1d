"""The explorer's own server on loopback: whom it admits, which files it reads, and how it runs slow jobs."""

import io
import os
import shutil
import socket
import time
import zipfile
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

import svarid
from explorer_clicks import request, served
from witnesses import ROOT, assert_close, run

DEMAND = (ROOT / "examples/demand.toml").read_text()


def test_only_the_token_and_its_own_host_are_admitted(address):
    parts = urlsplit(address)
    assert parts.hostname == "127.0.0.1"
    assert len(parts.path) > 30
    for name, body in (("", None), ("main.js", None), ("api/start", {}), ("api/upload", b"1,2")):
        assert request(address, name, body)[0] == 200
        for wrong in ("/", "/x/", parts.path[:-2] + "/", "/%C3%A9/"):
            assert request(address.replace(parts.path, wrong), name, body)[0] == 403
        for host in ("example.org", f"example.org:{parts.port}", "127.0.0.1:1", "127.0.0.1"):
            assert request(address, name, body, {"Host": host})[0] == 403
    assert request(address, "", None, {"Host": f"localhost:{parts.port}"})[0] == 200
    assert request(address, "..%2Fserver.py")[0] == request(address, "start.toml")[0] == 404


def test_it_reads_no_path_that_the_page_names(address, tmp_path):
    path = tmp_path / "private.csv"
    svarid.us_macro().to_csv(path)
    for data in (f"'{path}'", f"['svarid:us-macro', {{ file = '{path}' }}]"):
        text = DEMAND.replace('"svarid:us-macro"', data)
        for job, arguments in (("charts", {}), ("report", {"kind": "html"}), ("columns", {"name": str(path)})):
            status, answer = request(address, f"api/{job}", {"text": text, **arguments})
            assert status == 422
            assert "opens none by its name" in answer["error"]
    assert request(address, "api/upload?name=../../x.csv", b"a,b\n1,2\n")[1] == {"name": "x.csv"}
    status, answer = request(address, "api/upload?name=big.csv", bytes(20 * 2**20 + 1))
    assert status == 413
    assert "20 MB" in answer["error"]


def test_the_given_model_brings_its_data_and_nothing_is_left_behind(tmp_path):
    for name in ("instrument.toml", "instrument.csv"):
        shutil.copy(ROOT / "examples" / name, tmp_path)
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    with served(tmp_path / "instrument.toml", env=os.environ | {"TMPDIR": str(scratch)}) as address:
        text = request(address, "api/start", {})[1]["text"] + "reps = 50\n"  # the file ends in [responses]
        request(address, "api/upload?name=a.csv", b"a,b\n1,2\n")
        chart = request(address, "api/charts", {"text": text})[1]
        archive = request(address, "api/report", {"text": text, "kind": "latex"})[1]
    expected = svarid.fit(tmp_path / "instrument.toml").irf(bands="calibrated", reps=50)
    assert [column["name"] for column in chart["columns"]] == ["policy"]
    assert "1975Q2 to 2024Q4" in chart["caption"]
    assert_close([row[0]["line"] for row in chart["panels"]], expected.values[:, :, 2].T, 1e-9)
    assert_close([row[0]["band"][0][0] for row in chart["panels"]], expected.lower[:, :, 2].T, 1e-9)
    assert {"report.tex", "report-irf.pdf"} <= set(zipfile.ZipFile(io.BytesIO(archive)).namelist())
    assert not list(scratch.glob("svarid-*"))


def first_line_of_progress(address):
    """Ask how far the chart's draws have come, as the page does, until there is something to say."""
    for _ in range(600):
        line = request(address, "api/progress", {"page": "", "job": "charts"})[1]["progress"]
        if line:
            return line
        time.sleep(0.2)
    return ""


def test_a_long_fit_holds_up_no_click_and_gives_way_to_the_next(address):
    quick = DEMAND + '[responses]\nbands = "delta"\n'
    assert "panels" in request(address, "api/charts", {"text": quick})[1]
    with ThreadPoolExecutor() as pool:
        endless = DEMAND + '[responses]\nbands = "calibrated"\nreps = 100000\n'
        slow = pool.submit(request, address, "api/charts", {"text": endless})
        time.sleep(0.5)
        _, answer = request(address, "api/model", {"text": DEMAND})
        assert answer["board"]["verdict"]["status"] == "over-identified"
        assert not slow.done()
        assert "quick bands" in first_line_of_progress(address)
        assert "panels" in request(address, "api/charts", {"text": quick})[1]
        assert slow.result()[1] == {"superseded": True}


def test_a_port_in_use_and_a_missing_file_are_plain_errors():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        outcome = run("explore", "--port", taken.getsockname()[1], "--no-browser")
    assert outcome.exit_code == 2
    assert "--port 0" in outcome.stderr
    assert run("explore", "absent.toml", "--no-browser").exit_code == 2
