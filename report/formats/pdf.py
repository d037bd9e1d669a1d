"""LaTeX source as a PDF. pdflatex runs in a temporary folder, so that it leaves none of its files with the user's."""

import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from ...model import ReportError

_MOST_SECONDS = 600


def compiled(source: bytes, pictures: dict[str, bytes]) -> bytes:
    """The PDF that pdflatex makes of `source`. `pictures` are the files that the source includes, by name.

    A ReportError says what to do if pdflatex is missing or fails.
    """
    program = shutil.which("pdflatex")
    if program is None:
        raise ReportError(
            "pdflatex is not installed. Install TeX Live (on Debian or Ubuntu: apt install texlive-latex-recommended), "
            "MacTeX or MiKTeX; or write the report as .html."
        )
    command = [program, "-no-shell-escape", "-interaction=nonstopmode", "-halt-on-error", "report.tex"]
    with tempfile.TemporaryDirectory() as folder:
        for name, content in (pictures | {"report.tex": source}).items():
            Path(folder, name).write_bytes(content)
        try:
            run = subprocess.run(
                command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, timeout=_MOST_SECONDS
            )
        except (OSError, subprocess.TimeoutExpired) as error:
            raise ReportError(f"pdflatex did not finish ({error}). Run it on the .tex file yourself.") from None
        if run.returncode:
            reason = _first_error(run.stdout.decode(errors="replace"))
            raise ReportError(
                f"pdflatex failed: {reason} It needs the packages amsmath, booktabs, geometry and graphicx."
            )
        return Path(folder, "report.pdf").read_bytes()


def _first_error(log: str) -> str:
    """The first error message in TeX's output, where each starts a line with an exclamation mark.

    It is quoted to the user if pdflatex fails, since the log is deleted with the temporary folder.
    """
    error = re.search(r"^! (.*)", log, re.MULTILINE)
    return error[1] if error else "no reason given"
