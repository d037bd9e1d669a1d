"""Blocks as LaTeX for plain pdflatex.

Nothing may run off the page. Anything wider than the line is scaled to fit it, by the macros `\\svaridfit` and
`\\svaridmath`, and a large table is first cut into pieces. Tables, figures and equations count with LaTeX's own
counters, so a fragment goes on from the numbers of the paper that it is put into.

A *block* is a heading, a paragraph, a formula, a table or a figure. A *fragment* is LaTeX with no preamble. A `Math` is
a formula, held as LaTeX (`tex`) and as plain `text`. A `label_command` is the `\\label{…}` by which a block is cited.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from math import ceil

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
from .terminal import column_groups, plain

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
_FIT_MACRO = (
    r"\providecommand{\svaridfit}[1]{\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{#1}}" + "\n"
)
_MATH_MACRO = (
    r"\providecommand{\svaridmath}[1]{\resizebox{\ifdim\width>0.88\linewidth 0.88\linewidth\else\width\fi}{!}{%" + "\n"
    r"  $\displaystyle #1$}}" + "\n"
)
_OPENING = "\\begingroup\n\\tolerance=9999 \\emergencystretch=6em\n"

# By the style of a paragraph, a template for `str.format`.
_PARAGRAPH_FORMS = {
    "lead": r"\noindent{{\bfseries\boldmath {}}}",
    "warning": r"\begin{{quote}}\textbf{{Warning.}} {}\end{{quote}}",
    "note": r"{{\noindent\small {}\par}}",
    "detail": r"{{\leftskip=1.5em\parskip=0.25em\noindent {}\par}}",
}
# A mark of significance hangs outside its column, so that the digits line up.
_MARKS: dict[object, str] = {"*": r"\rlap{$^{*}$}", " ": ""}

_ROWS_ON_A_PAGE = 36
_LINE = 105  # characters
_MATRIX_MARGIN = 8  # characters that a matrix's label and brackets take


def to_latex(
    title: str, blocks: Iterable[Block], figure_files: Mapping[str, str], stem: str, fragment: bool = False
) -> str:
    """The source of a whole document; or of a `fragment`, with no preamble or title, to put into a paper.

    `figure_files` gives the file of each figure by its name. Every label holds `stem`, so that two fragments don't
    clash.
    """
    sources = [_block(block, _label_command(label, stem), figure_files, fragment) for block, label in labelled(blocks)]
    body = _FIT_MACRO + _MATH_MACRO + _OPENING + "\n" + "\n\n".join(sources) + "\n\n\\endgroup\n"
    if fragment:
        return _NEEDS + body
    heading = rf"\begin{{center}}\LARGE {escape(title)}\end{{center}}"
    return f"{_PREAMBLE}\\begin{{document}}\n{heading}\n{body}\\end{{document}}\n"


def lone_table(table: Table, label: Label, notes: Iterable[Block], stem: str) -> str:
    """The source of one table as a float for the user's own paper, with the `notes` below it.

    A large table goes on in further floats. `stem` goes into the table's label, to keep it apart from other reports'.
    """
    first_piece, *later_pieces = _tabulars(table)
    caption = f"\\caption{{{_text(table.caption)}}}{_label_command(label, stem)}"
    below = "".join(
        f"\\par\n{{\\small {_block(note, label_command='', figure_files={}, fragment=True)}}}" for note in notes
    )
    contents = [f"{caption}\\smallskip\n\\svaridfit{{{first_piece}}}{below}"]
    contents += [f"(continued)\\par\\smallskip\n\\svaridfit{{{piece}}}" for piece in later_pieces]
    floats = [f"\\begin{{table}}[htbp]\\centering\n{content}\n\\end{{table}}\n" for content in contents]
    return _NEEDS + _FIT_MACRO + "".join(floats)


def _label_command(label: Label | None, stem: str) -> str:
    """The command by which a block is cited, such as `\\label{tab:stem:impact}`; empty for a block with no label.

    `stem` keeps apart the labels of two reports that are put into one paper.
    """
    return f"\\label{{{label.kind}:{stem}:{label.name}}}" if label else ""


def _block(block: Block, label_command: str, figure_files: Mapping[str, str], fragment: bool) -> str:
    """The source of one block. The headings of a `fragment` are one level lower, as it goes inside a section."""
    match block:
        case Heading(text, level):
            depth = level if fragment else level - 1
            return f"\\{'sub' * min(depth, 2)}section*{{{escape(text)}}}"
        case Paragraph(text, style):
            return _PARAGRAPH_FORMS.get(style, "{}").format(_text(text))
        case Formula(math):
            return _formula(math, label_command)
        case Matrices():
            return _matrices(block, label_command)
        case Table():
            return _table(block, label_command)
        case Figure():
            return _figure(block, figure_files[block.name], label_command)
        case PageBreak():
            return r"\clearpage"


def _text(text: Text) -> str:
    """The LaTeX for running text, with its strings escaped and its formulas between dollar signs."""
    return "".join(escape(part) if isinstance(part, str) else _inline_math(part) for part in parts(text))


def _tex(math: Math) -> str:
    """The LaTeX of a formula, with any characters of users' names that are not ASCII escaped."""
    return "".join(character if character.isascii() else escape(character) for character in math.tex)


def _inline_math(math: Math) -> str:
    """A formula between dollar signs, with brackets of fixed size: TeX breaks no line inside ones that grow."""
    return "$" + re.sub(r"\\(left|right)\b", "", _tex(math)) + "$"


def _equation(lines: Sequence[str], label_command: str) -> str:
    """Displayed lines of mathematics, each scaled to fit. Only the last has a number."""
    *earlier_lines, last_line = [f"\\svaridmath{{{line}}}" for line in lines]
    unnumbered = "".join(f"\\[{line}\\]\n" for line in earlier_lines)
    return f"{unnumbered}\\begin{{equation}}{label_command}\n{last_line}\n\\end{{equation}}"


def _formula(math: Math, label_command: str) -> str:
    """A numbered formula. A long one with no fraction is broken across lines, as scaling would make it too small."""
    if len(math.text) < _LINE or r"\frac" in math.tex:
        return _equation([_tex(math)], label_command)
    number = f"\\refstepcounter{{equation}}{label_command}\\hspace*{{\\fill}}(\\theequation)"
    return f"\\begin{{quote}}\\raggedright {_inline_math(math)} {number}\\end{{quote}}"


def _matrices(block: Matrices, label_command: str) -> str:
    """Labelled matrices as one numbered equation, with as many on each line as fit."""
    widths = [_MATRIX_MARGIN + matrix_width(rows) for _, rows in block.items]
    sources = [_matrix(label, rows) for label, rows in block.items]
    lines = [" \\qquad\n".join(sources[k] for k in group) for group in column_groups(widths, labels=0, room=_LINE)]
    return _equation(lines, label_command)


def _matrix(label: Math, rows: Sequence[Sequence[Math]]) -> str:
    """`label = [ … ]`, as an array, since amsmath's matrices take only ten columns."""
    body = " \\\\\n".join(" & ".join(f"{{{_tex(cell)}}}" for cell in row) for row in rows)
    columns = "c" * len(rows[0])
    return f"{_tex(label)} = \\left[\\begin{{array}}{{@{{}}{columns}@{{}}}}\n{body}\n\\end{{array}}\\right]"


def _figure(figure: Figure, file_name: str, label_command: str) -> str:
    """A numbered figure with its caption. It is no float, so it stays beside the text that it belongs to."""
    return (
        "\\begin{center}\\begin{minipage}{\\linewidth}\\centering\n"
        f"\\svaridfit{{\\includegraphics{{{file_name}}}}}\\par\n"
        f"{{\\small\\refstepcounter{{figure}}{label_command}\\figurename~\\thefigure: {escape(figure.caption)}\\par}}\n"
        "\\end{minipage}\\end{center}"
    )


def _table(table: Table, label_command: str) -> str:
    """A numbered table with its caption, in pieces that each stay on one page. It is no float."""
    sources = []
    caption = f"\\refstepcounter{{table}}{label_command}\\tablename~\\thetable: {_text(table.caption)}"
    for piece in _tabulars(table):
        sources.append(
            "\\begin{center}\\begin{minipage}{\\linewidth}\\centering\\small\n"
            f"{caption}\\par\\smallskip\n\\svaridfit{{{piece}}}\n"
            "\\end{minipage}\\end{center}"
        )
        caption = "\\tablename~\\thetable{} (continued)"
    return "\n".join(sources)


def _tabulars(table: Table) -> list[str]:
    """A table cut into `tabular` environments that each fit a page: first by its columns, then evenly by its rows."""
    widths = [2 + max(len(plain(cell)) for cell in column) for column in zip(table.header, *table.rows)]
    row_count = max(len(table.rows), 1)  # a table with no rows still shows its header
    page_count = ceil(row_count / _ROWS_ON_A_PAGE)
    height = ceil(row_count / page_count)

    pieces = []
    for columns in column_groups(widths, table.labels, _LINE):
        alignment = "l" * table.labels + "r" * (len(columns) - table.labels)
        top = [rf"\begin{{tabular}}{{{alignment}}}\toprule", _row(table.header, columns), r"\midrule"]
        for first in range(0, row_count, height):
            rows = [_row(row, columns) for row in table.rows[first : first + height]]
            pieces.append("\n".join([*top, *rows, r"\bottomrule\end{tabular}"]))
    return pieces


def _row(cells: Sequence[Text], columns: Sequence[int]) -> str:
    """One row of a `tabular`, with only the cells at the positions `columns`, since a wide table is cut into pieces."""
    return " & ".join(_cell(cells[k]).strip() for k in columns) + r" \\"


def _cell(text: Text) -> str:
    """The LaTeX for one cell of a table. A final star of significance takes no room, so that the digits line up."""
    *body, last = parts(text) or [""]
    if body and last in _MARKS:  # "*", or the " " that plain text keeps in its place
        return _text(body) + _MARKS[last]
    return _text(text)
