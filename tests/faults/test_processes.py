"""However a command is stopped, its workers end and its temporary files go; and no process imports a user's file.

Each command runs in a folder that holds a random.py and a selectors.py, and in a process group of its own, so that a
test can signal it as a terminal does. Its children share its standard error, which closes only when all have ended.
"""

import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import psutil
import pytest

from explorer_clicks import request
from svarid.explorer.background import _LONGEST_FOLDER
from svarid.numeric.parallel.runner import runner
from witnesses import ROOT, run

pytestmark = pytest.mark.skipif(os.name != "posix", reason="these need POSIX signals")

DEMAND = ROOT / "examples" / "demand.toml"
LONG_RUN = ["run", DEMAND, "--bands=bootstrap", "--reps=900000", "--horizon=1", "--jobs=2", "--out", "results"]
ENDLESS_MODEL = DEMAND.read_text(encoding="utf-8") + '[responses]\nbands = "calibrated"\nreps = 100000\n'
PATIENCE = 120  # seconds, after which a test fails instead of hanging


@contextmanager
def svarid_in(folder, *arguments, prefix=()):
    """Start `python -m svarid` in the folder, with its temporary files in folder/tmp, and yield the process.

    `prefix` is a command to start it with, such as nohup. If the test fails, the whole process group is killed. On
    leaving, this checks that no process imported the user's files that have the names of standard modules.
    """
    for name in ("random.py", "selectors.py"):
        (folder / name).write_text("open('imported', 'w')\nraise SystemExit('the user file was run')\n")
    (folder / "tmp").mkdir()
    environment = os.environ | {"TMPDIR": str(folder / "tmp"), "PYTHONSAFEPATH": ""}
    with subprocess.Popen(
        [*prefix, sys.executable, "-m", "svarid", *arguments],
        cwd=folder,
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=hear_the_terminal,
    ) as process:
        try:
            yield process
        except BaseException:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            raise
    assert not (folder / "imported").exists()


def hear_the_terminal():
    """Stop ignoring Ctrl-C and a hang-up, as a child would if the tests run in the background or under nohup."""
    for number in (signal.SIGINT, signal.SIGHUP):
        signal.signal(number, signal.SIG_DFL)


def wait_until(process, condition):
    """Wait until `condition()` is true. Fail if the process ends first, or if that takes too long."""
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert process.poll() is None, process.stderr.read()
        assert time.monotonic() < deadline
        time.sleep(0.02)


def wait_for_descendants(process, count):
    """Wait until the process has at least `count` children, grandchildren and so on."""
    parent = psutil.Process(process.pid)
    wait_until(process, lambda: len(parent.children(recursive=True)) >= count)


def wait_for_workers(process):
    """Wait until a run with two jobs has started all its processes."""
    wait_for_descendants(process, 4)  # two resource trackers, and two workers


def final_stderr(process):
    """Wait until the process and all its descendants have ended, and return what they wrote to standard error."""
    _, stderr = process.communicate(timeout=PATIENCE)
    return stderr.strip()


def most_cpu_seconds(processes):
    """Return the processor time that the busiest of the processes has used."""
    return max(process.cpu_times().user for process in processes)


@pytest.mark.parametrize(("signal_name", "sender_name"), [("SIGTERM", "kill"), ("SIGHUP", "killpg")])
def test_kill_and_a_closed_terminal_end_a_parallel_run_as_ctrl_c_does(tmp_path, signal_name, sender_name):
    # These are looked up by name because Windows, where the test is collected and skipped, lacks some of them.
    number = getattr(signal, signal_name)
    send = getattr(os, sender_name)
    with svarid_in(tmp_path, *LONG_RUN) as process:
        wait_for_workers(process)
        for _ in range(2):  # a terminal and its shell each send one
            send(process.pid, number)
        assert final_stderr(process) == "Interrupted. No file was left half written."
    assert process.returncode == 128 + number
    assert not (tmp_path / "results").exists()


def test_a_run_under_nohup_outlives_its_terminal_and_its_workers_do_not_outlive_it(tmp_path):
    with svarid_in(tmp_path, *LONG_RUN, prefix=["nohup"]) as process:
        wait_for_workers(process)
        os.killpg(process.pid, signal.SIGHUP)
        workers = psutil.Process(process.pid).children()
        seconds_at_hang_up = most_cpu_seconds(workers)
        wait_until(process, lambda: most_cpu_seconds(workers) > seconds_at_hang_up + 0.2)  # the work goes on
        process.kill()
        assert "Interrupted" not in final_stderr(process)
    assert process.returncode == -signal.SIGKILL


@contextmanager
def explorer_with_an_upload(folder):
    """Start the explorer, upload a file to its temporary folder, and yield its process and its address."""
    with svarid_in(folder, "explore", "--no-browser") as process:
        address = process.stdout.readline().split()[-1]
        request(address, "api/upload?name=private.csv", b"a,b\n1,2\n")
        assert list(folder.glob("tmp/**/private.csv"))
        yield process, address


@contextmanager
def explorer_in_a_long_fit(folder):
    """Start the explorer, ask it for a fit that takes very long, and yield its process once that fit has begun.

    Its descendants are then a resource tracker, a fork server where the folder's path is short enough, and the fit.
    """
    has_fork_server = len(os.fsencode(folder / "tmp")) <= _LONGEST_FOLDER
    with ThreadPoolExecutor() as browser, explorer_with_an_upload(folder) as (process, address):
        browser.submit(request, address, "api/charts", {"text": ENDLESS_MODEL})
        wait_for_descendants(process, 2)
        for child in psutil.Process(process.pid).children():  # as Ctrl-C would, while they load their libraries
            child.send_signal(signal.SIGINT)
        wait_for_descendants(process, 3 if has_fork_server else 2)
        yield process


def assert_stopped_cleanly(process, folder):
    """Check that the explorer ends with one line and no error, and leaves no temporary file."""
    assert final_stderr(process) == "The explorer has stopped."
    assert process.returncode == 0
    assert list((folder / "tmp").iterdir()) == []


def test_closing_the_explorers_terminal_removes_the_uploads(tmp_path):
    with explorer_with_an_upload(tmp_path) as (process, _):
        os.killpg(process.pid, signal.SIGHUP)
        assert_stopped_cleanly(process, tmp_path)


def test_ctrl_c_during_a_fit_in_the_explorer_is_one_line(tmp_path_factory):
    folder = tmp_path_factory.mktemp("x")  # a short path, so that the explorer can use a fork server
    with explorer_in_a_long_fit(folder) as process:
        os.killpg(process.pid, signal.SIGINT)
        assert_stopped_cleanly(process, folder)


def test_a_fit_ends_with_an_explorer_that_is_killed_outright(tmp_path_factory):
    with explorer_in_a_long_fit(tmp_path_factory.mktemp("x")) as process:
        process.kill()
        final_stderr(process)  # times out if the fit lives on


def test_the_library_leaves_a_programs_signals_and_environment_alone(monkeypatch):
    changed_signals = set()
    set_handler = signal.signal
    ctrl_c_handler = signal.getsignal(signal.SIGINT)

    def note_and_set_handler(number, handler):
        changed_signals.add(number)
        return set_handler(number, handler)

    monkeypatch.setattr(signal, "signal", note_and_set_handler)
    monkeypatch.delenv("PYTHONSAFEPATH", raising=False)
    blocked = signal.pthread_sigmask(signal.SIG_BLOCK, [])
    with runner(2, None, False) as run_tasks:
        assert list(run_tasks(pow, [(2, 2), (3, 2)])) == [4, 9]
    assert changed_signals <= {signal.SIGINT}  # which is put off while a worker starts
    assert signal.getsignal(signal.SIGINT) is ctrl_c_handler
    assert signal.pthread_sigmask(signal.SIG_BLOCK, []) == blocked
    assert "PYTHONSAFEPATH" not in os.environ


def test_a_command_gives_the_signals_back_and_runs_in_any_thread():
    numbers = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    handlers = [signal.getsignal(number) for number in numbers]
    outcomes = []

    def run_a_command():
        outcomes.append(run("check", "--C", "*"))

    run_a_command()
    thread = threading.Thread(target=run_a_command)
    thread.start()
    thread.join()
    assert [outcome.exit_code for outcome in outcomes] == [0, 0]
    assert [signal.getsignal(number) for number in numbers] == handlers


def test_another_package_that_is_run_with_m_keeps_the_current_folder(tmp_path):
    """The package imports svarid and then a file of the current folder, which must still be on the import path."""
    (tmp_path / "study").mkdir()
    (tmp_path / "study" / "__init__.py").write_text("import svarid\nimport settings\n")
    (tmp_path / "study" / "__main__.py").write_text("")
    (tmp_path / "settings.py").write_text("")
    environment = os.environ | {"PYTHONSAFEPATH": ""}
    subprocess.run([sys.executable, "-m", "study", "svarid"], cwd=tmp_path, env=environment, check=True)
