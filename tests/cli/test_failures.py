"""Commands that fail or are interrupted: no file of the user's is lost, and each ends with one line and its own code.

Exit code 1 means "not identified" and nothing else. The failures are made here: by a patched function, a closed pipe, a
worker that exits, or a signal to a process that the test started.
"""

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

DEMAND = ROOT / "examples" / "demand.toml"
CHOLESKY = svarid.Model(C="* 0; * *")
on_posix = pytest.mark.skipif(os.name != "posix", reason="it needs POSIX signals and devices")


def contents(folder):
    """The bytes of each file in a folder, under its name."""
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def run_in_new_process(*arguments, stdout=subprocess.PIPE, **environment):
    """Run the command line in a process of its own, with these further variables in its environment."""
    command = [sys.executable, "-m", "svarid", *map(str, arguments)]
    return subprocess.run(command, stdout=stdout, stderr=subprocess.PIPE, env=os.environ | environment, timeout=120)


def test_a_failed_pdf_touches_no_file_that_was_not_named(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")  # so that pdflatex is not found
    for name in ("paper.tex", "paper-2-pattern.pdf", "paper.pdf"):
        (tmp_path / name).write_text("mine")
    before = contents(tmp_path)

    with pytest.raises(svarid.ReportError, match=r"is in .*paper-2\.tex"):
        svarid.write_report(CHOLESKY, tmp_path / "paper.pdf")
    assert before.items() < contents(tmp_path).items()  # files were added, and none was changed


def test_each_report_has_its_own_figures_and_replaces_only_those(tmp_path):
    """Four names that are alike once they are made safe for LaTeX. Two of the reports are written twice."""
    for name in ("модель.tex", "вариант.tex", "a b.tex", "a-b.tex", "a b.tex", "модель.tex"):
        svarid.write_report(CHOLESKY, tmp_path / name)
    reports = [path.read_text() for path in tmp_path.glob("*.tex")]
    figures = [path.name for path in tmp_path.glob("*.pdf")]

    assert len(figures) == 4
    for figure in figures:
        reports_with_figure = [report for report in reports if "{" + figure + "}" in report]
        assert len(reports_with_figure) == 1


@pytest.mark.parametrize(
    ("error", "code", "says_to_close"),
    [(PermissionError(errno.EACCES, "in use"), 2, True), (KeyboardInterrupt(), 130, False)],
    ids=["locked file", "Ctrl-C"],
)
def test_a_folder_is_replaced_whole_or_not_at_all(tmp_path, monkeypatch, error, code, says_to_close):
    model_file = tmp_path / "model.toml"
    model_file.write_text('C = "*"\n[var]\ncovariance = "2"\nnobs = 50')
    folder = tmp_path / "out"
    svarid.fit(model_file, covariance="3").save(folder)
    before = contents(folder)
    real_replace = os.replace

    def fail_on_result_json(source, target):
        if Path(target).name == "result.json":
            raise error
        real_replace(source, target)

    monkeypatch.setattr(os, "replace", fail_on_result_json)
    outcome = run("run", model_file, "--out", folder)

    assert contents(folder) == before
    assert outcome.exit_code == code
    assert ("close it" in outcome.output) == says_to_close


@pytest.mark.parametrize(
    ("error", "code"), [(OSError(errno.ENOSPC, "No space left"), 2), (ZeroDivisionError("a\nb"), 3), (EOFError(), 3)]
)
def test_an_unforeseen_error_is_one_line(monkeypatch, error, code):
    def failing(*arguments, **keywords):
        raise error

    monkeypatch.delenv("SVARID_DEBUG")
    monkeypatch.setattr("svarid.cli.check.check", failing)
    outcome = run("check", "--C", "*")

    assert outcome.exit_code == code
    assert outcome.output.startswith("Error:")
    assert outcome.output.count("\n") == 1


@on_posix
@pytest.mark.parametrize("arguments", [["check", "--C", "* *; * *"], ["--help"]])
def test_a_closed_pipe_is_silent_and_a_full_disk_is_one_line(arguments):
    reading_end, writing_end = os.pipe()
    os.close(reading_end)
    into_closed_pipe = run_in_new_process(*arguments, stdout=writing_end, PYTHONUNBUFFERED="")
    os.close(writing_end)
    assert into_closed_pipe.returncode == 141
    assert into_closed_pipe.stderr == b""

    if os.path.exists("/dev/full"):
        with open("/dev/full", "w") as full_disk:
            onto_full_disk = run_in_new_process(*arguments, stdout=full_disk, PYTHONUNBUFFERED="")
        assert onto_full_disk.returncode == 2
        assert onto_full_disk.stderr.count(b"\n") == 1


def test_output_is_utf8_whatever_the_code_page():
    outcome = run_in_new_process("check", "--C", "*", "--explain", PYTHONIOENCODING="cp1252")
    assert "Σ" in outcome.stdout.decode()


def test_a_report_depends_on_no_backend_and_no_style_of_matplotlib(tmp_path):
    model_file = tmp_path / "model.toml"
    model_file.write_text('C = "a"\nshocks = ["$x$"]')
    without_backend = tmp_path / "without-backend.html"
    with_odd_style = tmp_path / "with-odd-style.html"

    outcome = run_in_new_process("report", model_file, "-o", without_backend, MPLBACKEND="absent")
    with matplotlib.rc_context({"text.usetex": True, "text.parse_math": False, "axes.facecolor": "black"}):
        svarid.write_report(model_file, with_odd_style)

    assert outcome.returncode == 0
    assert without_backend.read_bytes() == with_odd_style.read_bytes()


def test_a_dead_worker_is_an_error_and_the_next_run_works():
    def die(number, count):
        os._exit(1)

    with pytest.raises(svarid.EstimationError, match="worker process died"), runner(2, None, False) as run_chunks:
        list(run_chunks(die, [(0, 1)] * 20))
    with runner(2, None, False) as run_chunks:
        squares = list(run_chunks(pow, [(k, 2) for k in range(20)]))
    assert squares == [k * k for k in range(20)]


@pytest.mark.parametrize("lost", ["worker", "scheduler"])
def test_a_cluster_of_one_thread_does_the_work_and_its_loss_is_noticed(monkeypatch, lost):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr("svarid.numeric.parallel.executors.PATIENCE", 1)
    monkeypatch.setitem(sys.modules["dask"].config.get("distributed.comm.timeouts"), "connect", "1s")
    cluster = distributed.LocalCluster(
        processes=False, n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, protocol="tcp"
    )

    def thread_name(number, count):
        return threading.current_thread().name

    with cluster, runner(None, cluster.scheduler_address, False) as run_chunks:
        assert "Dask" in next(run_chunks(thread_name, [(0, 1)]))

        part_to_lose = cluster.workers[0] if lost == "worker" else cluster.scheduler
        cluster.sync(part_to_lose.close)
        with pytest.raises(svarid.EstimationError, match="Dask cluster"):
            list(run_chunks(pow, [(2, 2)]))


def restore_ctrl_c():
    """In a new process: undo an inherited setting that ignores Ctrl-C, as a job in the background has."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


@on_posix
@pytest.mark.parametrize("seconds_of_work", [0, 2.5], ids=["as the workers start", "while they work"])
def test_ctrl_c_ends_a_parallel_run_in_one_line(tmp_path, seconds_of_work):
    folder = tmp_path / "out"
    long_run = ["run", DEMAND, "--bands=bootstrap", "--reps=900000", "--horizon=1", "--jobs=2", "--out", folder]
    process = subprocess.Popen(
        [sys.executable, "-m", "svarid", *long_run],
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=restore_ctrl_c,
    )
    children = Path(f"/proc/{process.pid}/task/{process.pid}/children")
    if not children.exists():
        process.kill()
        pytest.skip("it finds the workers through Linux's /proc")
    while len(children.read_text().split()) < 3 and process.poll() is None:  # two trackers, and then a worker
        time.sleep(0.002)

    for pause in (seconds_of_work, 0.01):  # an impatient user presses it twice
        time.sleep(pause)
        os.killpg(process.pid, signal.SIGINT)
    _, errors = process.communicate(timeout=60)  # the pipe closes only when the last child has gone

    assert errors.strip() == b"Interrupted. No file was left half written."
    assert process.returncode == 130
    assert not folder.exists()
