"""No file of the user's is lost, and exit code 1 means "not identified" and nothing else."""

import errno
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import matplotlib
import pytest

import svarid
from svarid.numeric.parallel.runner import runner
from witnesses import ROOT, run

DEMAND, CHOLESKY = ROOT / "examples" / "demand.toml", svarid.Model(C="* 0; * *")
on_posix = pytest.mark.skipif(os.name != "posix", reason="it needs POSIX signals and devices")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def command(*arguments, stdout=subprocess.PIPE, **environment):
    words, settings = [sys.executable, "-m", "svarid", *map(str, arguments)], os.environ | environment
    return subprocess.run(words, stdout=stdout, stderr=subprocess.PIPE, env=settings, timeout=120)


def test_a_failed_pdf_touches_no_file_that_was_not_named(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    for name in ("paper.tex", "paper-2-pattern.pdf", "paper.pdf"):
        (tmp_path / name).write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(svarid.ReportError, match=r"is in .*paper-2\.tex"):
        svarid.write_report(CHOLESKY, tmp_path / "paper.pdf")
    assert before.items() < contents(tmp_path).items()


def test_each_report_has_its_own_figures_and_replaces_only_those(tmp_path):
    for name in ("модель.tex", "вариант.tex", "a b.tex", "a-b.tex", "a b.tex", "модель.tex"):
        svarid.write_report(CHOLESKY, tmp_path / name)
    sources = [path.read_text() for path in tmp_path.glob("*.tex")]
    assert [sum(f"{{{path.name}}}" in text for text in sources) for path in tmp_path.glob("*.pdf")] == [1] * 4


@pytest.mark.parametrize("error", [PermissionError(errno.EACCES, "in use"), KeyboardInterrupt()], ids=repr)
def test_a_folder_is_replaced_whole_or_not_at_all(tmp_path, monkeypatch, error):
    model, out, replace = tmp_path / "model.toml", tmp_path / "out", os.replace
    model.write_text('C = "*"\n[var]\ncovariance = "2"\nnobs = 50')
    svarid.fit(model, covariance="3").save(out)
    before = contents(out)

    def locked(source, target):
        if Path(target).name == "result.json":
            raise error
        replace(source, target)

    monkeypatch.setattr(os, "replace", locked)
    ended = run("run", model, "--out", out)
    assert contents(out) == before
    assert (ended.exit_code, "close it" in ended.output) == ((2, True) if isinstance(error, OSError) else (130, False))


@pytest.mark.parametrize(
    ("error", "code"), [(OSError(errno.ENOSPC, "No space left"), 2), (ZeroDivisionError("a\nb"), 3), (EOFError(), 3)]
)
def test_an_unforeseen_error_is_one_line(monkeypatch, error, code):
    def failing(*arguments, **keywords):
        raise error

    monkeypatch.delenv("SVARID_DEBUG")
    monkeypatch.setattr("svarid.cli.check.check", failing)
    ended = run("check", "--C", "*")
    assert (ended.exit_code, ended.output.count("\n"), ended.output[:6]) == (code, 1, "Error:")


@on_posix
@pytest.mark.parametrize("arguments", [["check", "--C", "* *; * *"], ["--help"]])
def test_a_closed_pipe_and_a_full_disk(arguments):
    reading, writing = os.pipe()
    os.close(reading)
    ended = command(*arguments, stdout=writing, PYTHONUNBUFFERED="")
    os.close(writing)
    assert (ended.returncode, ended.stderr) == (141, b"")
    if os.path.exists("/dev/full"):
        with open("/dev/full", "w") as full:
            ended = command(*arguments, stdout=full, PYTHONUNBUFFERED="")
        assert (ended.returncode, ended.stderr.count(b"\n")) == (2, 1)


def test_output_is_utf8_and_files_need_no_backend(tmp_path):
    assert "Σ" in command("check", "--C", "*", "--explain", PYTHONIOENCODING="cp1252").stdout.decode()
    (tmp_path / "model.toml").write_text('C = "a"\nshocks = ["$x$"]')
    ended = command("report", tmp_path / "model.toml", "-o", tmp_path / "theirs.html", MPLBACKEND="absent")
    with matplotlib.rc_context({"text.usetex": True, "text.parse_math": False, "axes.facecolor": "black"}):
        svarid.write_report(tmp_path / "model.toml", tmp_path / "ours.html")
    assert ended.returncode == 0 and (tmp_path / "theirs.html").read_bytes() == (tmp_path / "ours.html").read_bytes()


def test_a_dead_worker_is_an_error_and_the_next_run_works():
    with pytest.raises(svarid.EstimationError, match="worker process died"), runner(2, None, False) as spread:
        list(spread(lambda number, count: os._exit(1), [(0, 1)] * 20))
    with runner(2, None, False) as spread:
        assert list(spread(pow, [(k, 2) for k in range(20)])) == [k * k for k in range(20)]


@pytest.mark.parametrize("lost", ["worker", "scheduler"])
def test_a_cluster_of_one_thread_does_the_work_and_its_loss_is_noticed(monkeypatch, lost):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr("svarid.numeric.parallel.executors.PATIENCE", 1)
    monkeypatch.setitem(sys.modules["dask"].config.get("distributed.comm.timeouts"), "connect", "1s")
    keys = dict(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, protocol="tcp")
    cluster = distributed.LocalCluster(processes=False, **keys)
    with cluster, runner(None, cluster.scheduler_address, False) as spread:
        assert "Dask" in next(spread(lambda *_: threading.current_thread().name, [(0, 1)]))
        cluster.sync((cluster.workers[0] if lost == "worker" else cluster.scheduler).close)
        with pytest.raises(svarid.EstimationError, match="Dask cluster"):
            list(spread(pow, [(2, 2)]))


@on_posix
@pytest.mark.parametrize("moment", ["as the workers start", "while they work"])
def test_ctrl_c_ends_a_parallel_run_in_one_line(tmp_path, moment):
    words = [sys.executable, "-m", "svarid", "run", DEMAND, "--reps", "900000", "--horizon", "1", "--jobs", "2"]
    process = subprocess.Popen(
        [*words, "--out", tmp_path / "out"],
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    children = Path(f"/proc/{process.pid}/task/{process.pid}/children")
    if not children.exists():
        process.kill()
        pytest.skip("it finds the workers through Linux's /proc")
    while len(children.read_text().split()) < 3 and process.poll() is None:  # two trackers, and then a worker
        time.sleep(0.002)
    for pause in (0 if "start" in moment else 2.5, 0.01):  # an impatient user presses it twice
        time.sleep(pause)
        os.killpg(process.pid, signal.SIGINT)
    # The pipe closes only when the last child has gone.
    assert process.communicate(timeout=60)[1].strip() == b"Interrupted. No file was left half written."
    assert process.returncode == 130 and not (tmp_path / "out").exists()
