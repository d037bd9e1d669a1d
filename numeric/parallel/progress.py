"""Telling a person how far a long run of draws has come.

On a terminal, one line on stderr is rewritten as the chunks of draws arrive, and is wiped at the end. A log or a
notebook can't take that, and a program doesn't want it, so by default they get nothing.

The exception is a *wait*: a block of work that is slow because svarid, and not the user, chose its bands. If the first
chunks show that a wait will last over about ten seconds, progress is shown wherever stderr leads, in whole lines if
need be. The wait also says, once, how to get a quicker answer.
"""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

_QUIET_SECONDS = 1.0  # a shorter run shows no progress
_LONG_SECONDS = 10.0  # a wait that will take longer is announced, and a log gets a line this often


@dataclass
class _Wait:
    """A block of work that a person waits for. It may hold several runs of draws."""

    advice: str
    show: Callable[[str], None] | None
    started: float
    is_announced: bool = False


_WAIT: ContextVar[_Wait | None] = ContextVar("wait", default=None)


@contextmanager
def waiting(advice: str, show: Callable[[str], None] | None = None) -> Iterator[None]:
    """Inside this block, show the progress of draws if they take long, with the `advice` on a quicker way.

    `show` takes each line in place of stderr, as the explorer's page does. A block inside another changes nothing.
    """
    token = _WAIT.set(_WAIT.get() or _Wait(advice, show, started=time.monotonic()))
    try:
        yield
    finally:
        _WAIT.reset(token)


def with_progress(
    results: Iterator[Any], counts: list[int], task: str, unit: str, progress: bool | None
) -> Iterator[Any]:
    """Pass on the chunks' results, and say how many draws are done and how long the rest will take.

    `counts` has the number of draws in each chunk. `task` and `unit` are the line's words, such as "Bootstrap" and
    "replications". `progress` is the user's option: False shows nothing, and True treats stderr as a terminal.
    """
    if progress is False or sys.stderr is None:
        yield from results
        return
    display = _Display(_WAIT.get(), rewrites_line=bool(progress) or sys.stderr.isatty())
    started = time.monotonic()
    total = sum(counts)
    done = 0
    try:
        for result, count in zip(results, counts):
            done += count
            seconds_spent = time.monotonic() - started
            if seconds_spent > _QUIET_SECONDS and done < total:
                seconds_left = seconds_spent * (total / done - 1)
                display.update(f"{task}: {done:,} of {total:,} {unit}, about {seconds_left:.0f} s left", seconds_left)
            yield result
    finally:
        display.wipe()


@dataclass
class _Display:
    """Where the progress of one run of draws goes, and what was last written there."""

    wait: _Wait | None
    rewrites_line: bool
    width: int = 0
    """The length of the line that stands on the terminal."""
    next_log_time: float = 0.0

    def update(self, line: str, seconds_left: float) -> None:
        """Show a `line` of progress, if this is the place and the time for one."""
        now = time.monotonic()
        wait = self.wait
        is_long_wait = wait is not None and now - wait.started + seconds_left > _LONG_SECONDS
        if wait is not None and wait.show is not None:
            wait.show(f"{line}. {wait.advice}" if is_long_wait else f"{line}.")
            return
        if wait is not None and is_long_wait and not wait.is_announced:
            wait.is_announced = True
            self.wipe()
            print(wait.advice, file=sys.stderr, flush=True)

        if self.rewrites_line:
            print(f"\r{line:{self.width}}", end="", file=sys.stderr, flush=True)
            self.width = max(self.width, len(line))
        elif is_long_wait and now >= self.next_log_time:
            print(line, file=sys.stderr, flush=True)
            self.next_log_time = now + max(_LONG_SECONDS, seconds_left / 10)  # so that hours give only dozens of lines

    def wipe(self) -> None:
        """Clear the line on the terminal, if there is one."""
        if self.width:
            print("\r" + " " * self.width + "\r", end="", file=sys.stderr, flush=True)
            self.width = 0
