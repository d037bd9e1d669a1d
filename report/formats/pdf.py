"""LaTeX source as a PDF, by pdflatex in a folder of its own."""

import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from ...model import ReportError


def compiled(source: bytes, pictures: dict[str, bytes]) -> bytes:
    program = shutil.which("pdflatex")
    if program is None:
        raise ReportError(
            "pdflatex is not installed. Install TeX Live (on Debian or Ubuntu: apt install texlive-latex-recommended), "
            "MacTeX or MiKTeX; or write the report as .html."
        )
    with tempfile.TemporaryDirectory() as folder:
        for name, content in (pictures | {"report.tex": source}).items():
            Path(folder, name).write_bytes(content)
        command = [program, "-no-shell-escape", "-interaction=nonstopmode", "-halt-on-error", "report.tex"]
        try:
            run = subprocess.run(command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, timeout=600)
        except (OSError, subprocess.TimeoutExpired) as error:
            raise ReportError(f"pdflatex did not finish ({error}). Run it on the .tex file yourself.") from None
        if run.returncode:
            errors = re.findall(r"^! (.*)", run.stdout.decode(errors="replace"), re.M) or ["no reason given"]
            raise ReportError(
                f"pdflatex failed: {errors[0]} It needs the packages amsmath, booktabs, geometry and graphicx."
            )
        return Path(folder, "report.pdf").read_bytes()
