"""Blocks as LaTeX for plain pdflatex. Anything wider than the line is scaled to fit it."""

import re
from collections.abc import Iterable, Mapping, Sequence

from ..document import (
    Block,
    Figure,
    Formula,
    Heading,
    Math,
    Matrices,
    PageBreak,
    Paragraph,
    Table,
    Text,
    matrix_width,
    parts,
)
from ..numbering import Label, labelled
from .latex_escapes import escape
from .terminal import panels, plain

_PREAMBLE = r"""\documentclass[11pt]{article}
\usepackage[utf8]{inputenc}
\IfFileExists{lmodern.sty}{\usepackage[T1]{fontenc}\usepackage{lmodern}}{}
\usepackage[a4paper,margin=25mm]{geometry}
\usepackage{amsmath,booktabs,graphicx}
\setlength{\parindent}{0pt}
\setlength{\parskip}{0.55em}
\setcounter{secnumdepth}{0}
\raggedbottom
"""
_NEEDS = "% Written by svarid. Needs \\usepackage{amsmath,booktabs,graphicx}.\n"
_FIT = r"""\providecommand{\svaridfit}[1]{\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{#1}}
\providecommand{\svaridmath}[1]{\resizebox{\ifdim\width>0.88\linewidth 0.88\linewidth\else\width\fi}{!}{%
  $\displaystyle #1$}}
"""
_OPENING = "\\begingroup\n\\tolerance=9999 \\emergencystretch=6em\n"
_MARKS: dict[object, str] = {"*": r"\rlap{$^{*}$}", " ": ""}
_ROWS_ON_A_PAGE = 36
_LINE = 105  # characters


def to_latex(
    title: str, blocks: Iterable[Block], figure_files: Mapping[str, str], stem: str, fragment: bool = False
) -> str:
    """It counts with LaTeX's own counters, so a fragment goes on from its paper's. Each label starts with `stem`."""
    texts = (_block(block, _key(label, stem), figure_files, fragment) for block, label in labelled(blocks))
    body = _FIT + _OPENING + "\n" + "\n\n".join(texts) + "\n\n\\endgroup\n"
    if fragment:
        return _NEEDS + body
    heading = rf"\begin{{center}}\LARGE {escape(title)}\end{{center}}"
    return f"{_PREAMBLE}\\begin{{document}}\n{heading}\n{body}\\end{{document}}\n"


def lone_table(table: Table, label: Label, notes: Iterable[Block], stem: str) -> str:
    """As a float, with its notes below. A long one takes several."""
    below = "".join(f"\\par\n{{\\small {_block(note, '', {}, True)}}}" for note in notes)
    floats = []
    for k, body in enumerate(_tabulars(table)):
        caption = "(continued)\\par" if k else f"\\caption{{{_text(table.caption)}}}{_key(label, stem)}"
        content = f"{caption}\\smallskip\n\\svaridfit{{{body}}}{'' if k else below}"
        floats.append(f"\\begin{{table}}[htbp]\\centering\n{content}\n\\end{{table}}\n")
    return _NEEDS + _FIT.splitlines(keepends=True)[0] + "".join(floats)


def _key(label: Label | None, stem: str) -> str:
    return f"\\label{{{label.kind}:{stem}:{label.name}}}" if label else ""


def _equation(lines: Sequence[str], key: str) -> str:
    """Only the last of several lines has a number."""
    *first, last = (f"\\svaridmath{{{line}}}" for line in lines)
    return "".join(f"\\[{line}\\]\n" for line in first) + f"\\begin{{equation}}{key}\n{last}\n\\end{{equation}}"


def _tex(math: Math) -> str:
    return "".join(c if c.isascii() else escape(c) for c in math.tex)


def _breakable(math: Math) -> str:
    return "$" + re.sub(r"\\(left|right)\b", "", _tex(math)) + "$"


def _text(text: Text) -> str:
    return "".join(escape(part) if isinstance(part, str) else _breakable(part) for part in parts(text))


def _block(block: Block, key: str, figure_files: Mapping[str, str], fragment: bool) -> str:
    match block:
        case Heading(text, level):
            return f"\\{'sub' * min(level if fragment else level - 1, 2)}section*{{{escape(text)}}}"
        case Paragraph(text, style):
            form = {
                "lead": r"\noindent{{\bfseries\boldmath {}}}",
                "warning": r"\begin{{quote}}\textbf{{Warning.}} {}\end{{quote}}",
                "note": r"{{\noindent\small {}\par}}",
                "detail": r"{{\leftskip=1.5em\parskip=0.25em\noindent {}\par}}",
            }.get(style, "{}")
            return form.format(_text(text))
        case Formula(math):
            if len(math.text) < _LINE or r"\frac" in math.tex:
                return _equation([_tex(math)], key)
            number = f"\\refstepcounter{{equation}}{key}\\hspace*{{\\fill}}(\\theequation)"
            return f"\\begin{{quote}}\\raggedright {_breakable(math)} {number}\\end{{quote}}"
        case Matrices(items):
            lines = panels([8 + matrix_width(rows) for _, rows in items], 0, _LINE)
            return _equation([" \\qquad\n".join(_matrix(*items[k]) for k in own) for own in lines], key)
        case Table():
            first = f"\\refstepcounter{{table}}{key}\\tablename~\\thetable: {_text(block.caption)}"
            return "\n".join(
                "\\begin{center}\\begin{minipage}{\\linewidth}\\centering\\small\n"
                + ("\\tablename~\\thetable{} (continued)" if k else first)
                + f"\\par\\smallskip\n\\svaridfit{{{body}}}\n\\end{{minipage}}\\end{{center}}"
                for k, body in enumerate(_tabulars(block))
            )
        case Figure(name, caption, _):
            return (
                "\\begin{center}\\begin{minipage}{\\linewidth}\\centering\n"
                f"\\svaridfit{{\\includegraphics{{{figure_files[name]}}}}}\\par\n"
                f"{{\\small\\refstepcounter{{figure}}{key}\\figurename~\\thefigure: {escape(caption)}\\par}}\n"
                f"\\end{{minipage}}\\end{{center}}"
            )
        case PageBreak():
            return r"\clearpage"


def _matrix(label: Math, rows: Sequence[Sequence[Math]]) -> str:
    body = " \\\\\n".join(" & ".join(f"{{{_tex(cell)}}}" for cell in row) for row in rows)
    return f"{_tex(label)} = \\left[\\begin{{array}}{{@{{}}{'c' * len(rows[0])}@{{}}}}\n{body}\n\\end{{array}}\\right]"


def _tabulars(table: Table) -> list[str]:
    """The pieces in which it fits on pages."""

    def cell(text: Text) -> str:
        *body, last = parts(text) or [""]
        # A significance mark hangs outside the column, so that the digits line up.
        return _text(body) + _MARKS[last] if body and last in _MARKS else _text(text)

    widths = [2 + max(len(plain(text)) for text in column) for column in zip(table.header, *table.rows)]
    pieces = -(-len(table.rows) // _ROWS_ON_A_PAGE) or 1
    height = -(-len(table.rows) // pieces) or 1
    shown: list[str] = []
    for panel in panels(widths, table.labels, _LINE):
        for first in range(0, max(len(table.rows), 1), height):
            head, *rows = (
                " & ".join(cell(row[k]).strip() for k in panel) + r" \\"
                for row in (table.header, *table.rows[first : first + height])
            )
            columns = "l" * table.labels + "r" * (len(panel) - table.labels)
            top, bottom = rf"\begin{{tabular}}{{{columns}}}\toprule", r"\bottomrule\end{tabular}"
            shown.append("\n".join([top, head, r"\midrule", *rows, bottom]))
    return shown
